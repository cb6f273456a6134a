"""MSCTANN: Wu, Jin, Daly, Wang and Cichocki 2023."""

from collections.abc import Sequence

import keras
from keras import layers

from keras_mi.layers import (
    Tensor,
)
from keras_mi.models._blocks import (
    Names,
    as_in_pytorch,
    classifier,
    swap,
    with_softmax,
)


def MSCTANN(
    n_channels: int = 22,
    n_times: int = 875,
    n_classes: int = 4,
    sfreq: float = 250,
    *,
    width: int = 36,
    kernels: Sequence[int] = (3, 11, 19),
    attention: bool = True,
    reduction: int = 16,
    dropout: float = 0.4,
) -> keras.Model:
    """Multi-scale convolutions and pools, two residual blocks, channel then temporal attention.

    The paper gives only shapes and kernels. BatchNorm and ReLU after each convolution, the
    ``reduction`` of the channel attention and the final mean over time are chosen. The temporal
    map multiplies the channel-weighted features, as the text says and Equation 4 does not.
    Kernels are in samples at any ``sfreq``.

    Args:
        width: The number of maps of each multi-scale convolution.
        kernels: The lengths of the multi-scale convolutions.
        attention: Whether it has its channel and temporal attention.
        reduction: By what factor the channel attention narrows its maps.
        dropout: The share of values that dropout sets to zero in training.
    """
    name, narrow, wide = Names(), width * 3 // 2, width * 3

    def conv(x: Tensor, filters: int, kernel: int) -> Tensor:
        return layers.Conv1D(filters, kernel, padding="same", name=name("conv"))(x)

    def relu(x: Tensor) -> Tensor:
        return layers.Activation("relu", name=name("relu"))(x)

    def norm(x: Tensor) -> Tensor:
        return layers.BatchNormalization(name=name("norm"))(x)

    eeg = keras.Input((n_channels, n_times), name="eeg")
    x = swap(eeg, name)
    x = layers.Concatenate(name=name("concat"))([conv(x, width, kernel) for kernel in kernels])
    x = relu(norm(conv(relu(norm(x)), narrow, 1)))
    pools = [layers.MaxPooling1D(size, 1, "same", name=name("max_pool"))(x) for size in (7, 19, 31)]
    x = relu(norm(conv(layers.Concatenate(name=name("concat"))(pools), wide, 1)))
    for _ in range(2):
        y = norm(conv(relu(norm(conv(x, narrow, 1))), wide, 3))
        x = relu(layers.Add(name=name("add"))([x, y]))
    if attention:
        x = layers.Multiply(name="gate1")([x, _channel_attention(x, name, reduction)])
        x = layers.Multiply(name="gate2")([x, _temporal_attention(x)])
    x = layers.GlobalAveragePooling1D(name=name("mean"))(x)
    logits = classifier(layers.Dropout(dropout, name="dropout1")(x), n_classes)
    return as_in_pytorch(with_softmax(eeg, logits, "msctann"))


def _channel_attention(x: Tensor, name: Names, reduction: int) -> Tensor:
    _, times, maps = x.shape
    mean = layers.GlobalAveragePooling1D(keepdims=True, name=name("mean"))(x)
    # Under XLA, the gradient of GlobalMaxPooling1D can divide by zero. This one's cannot.
    peak = layers.MaxPooling1D(times, name="max1")(x)
    # Stacked like two time steps, the mean and the maximum share one perceptron.
    y = layers.Concatenate(axis=1, name=name("concat"))([mean, peak])
    y = layers.Dense(max(maps // reduction, 1), "relu", use_bias=False, name="dense1")(y)
    y = layers.Dense(maps, use_bias=False, name="dense2")(y)
    both = [layers.Cropping1D(cut, name=name("crop"))(y) for cut in ((0, 1), (1, 0))]
    y = layers.Activation("sigmoid", name="sigmoid1")(layers.Add(name=name("add"))(both))
    return layers.Identity(name="channel_attention")(y)


def _temporal_attention(x: Tensor) -> Tensor:
    over_maps = {"data_format": "channels_first"}
    mean = layers.GlobalAveragePooling1D(**over_maps, keepdims=True, name="over_maps1")(x)
    peak = layers.MaxPooling1D(x.shape[-1], **over_maps, name="over_maps2")(x)
    y = layers.Concatenate(name="temporal_concat1")([mean, peak])
    y = layers.Conv1D(
        1, 7, padding="same", activation="sigmoid", use_bias=False, name="temporal_conv1"
    )(y)
    return layers.Identity(name="temporal_attention")(y)
