"""ATCNet: Altaheri, Muhammad and Alsulaiman."""

import keras
from keras import layers
from keras.constraints import MaxNorm

from keras_mi.layers import (
    Attention,
    Split,
    Tensor,
)
from keras_mi.models._blocks import (
    CLIP,
    Names,
    as_image,
    last_step,
    require_samples,
    temporal_conv_net,
    unit,
    with_softmax,
)
from keras_mi.models.eegnet import spatial_block, temporal_block


def ATCNet(
    n_channels: int = 22,
    n_times: int = 1125,
    n_classes: int = 4,
    sfreq: float = 250,
    *,
    windows: int = 5,
    dropout: float = 0.3,
) -> keras.Model:
    """A convolutional front, then attention and a TCN on each of several sliding windows.

    The constraints are those of the first release. Kernels are in samples at any ``sfreq``.

    Args:
        windows: The number of sliding windows.
        dropout: The share of values that dropout sets to zero in training.
    """
    require_samples("ATCNet", n_times, at_least=56 * windows)
    eeg = keras.Input((n_channels, n_times), name="eeg")
    x = spatial_block(temporal_block(as_image(eeg), "front1", 16, 64), "front1", 8, dropout, CLIP)
    x = layers.Conv1D(32, 16, padding="same", use_bias=False, name="conv1")(x)
    x = unit(x, Names(), dropout, pool=7)

    ends = [_window(x, start, windows) for start in range(windows)]
    features = layers.Concatenate(name="features")(ends)
    decisions = [
        layers.Dense(
            n_classes, kernel_constraint=MaxNorm(0.25), name=f"window{i}_classifier_dense1"
        )(end)
        for i, end in enumerate(Split([32] * windows, name="split")(features), start=1)
    ]
    logits = layers.Average(name="vote")(decisions) if windows > 1 else decisions[0]
    return with_softmax(eeg, logits, "atcnet")


def _window(x: Tensor, start: int, windows: int) -> Tensor:
    name = Names(f"window{start + 1}_")
    x = layers.Cropping1D((start, windows - start - 1), name=name("crop"))(x)
    y = layers.LayerNormalization(epsilon=1e-6, name=name("layer_norm"))(x)
    projected = [layers.Dense(16, name=name("dense"))(y) for _ in "qkv"]
    y = Attention(2, scale=8**-0.5, dropout=0.5, name=name("attention"))(projected)
    y = layers.Dropout(0.3, name=name("dropout"))(layers.Dense(32, name=name("dense"))(y))
    x = layers.Add(name=name("add"))([x, y])
    return last_step(temporal_conv_net(x, name.prefix, 32), name)
