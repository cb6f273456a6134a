"""MSCTANN: Wu, Jin, Daly, Wang and Cichocki 2023."""

from collections.abc import Sequence
from functools import partial

import keras

from keras_mi.layers import GlobalMaxPooling1D, Kit, Tensor
from keras_mi.models._blocks import classify, eeg_input, finish


def MSCTANN(
    n_channels: int = 22,
    n_times: int = 875,
    n_classes: int = 4,
    sfreq: float = 250,
    *,
    fast: bool = True,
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
    """
    net = Kit(fast, torch=True)
    eeg = eeg_input("MSCTANN", n_channels, n_times, n_classes, min_times=1)
    narrow, wide = width * 3 // 2, width * 3

    def unit(x: Tensor) -> Tensor:
        return net.activation(net.norm(x), "relu")

    x = net.swap(eeg)
    x = unit(net.concat([net.conv(x, width, taps) for taps in kernels]))
    x = unit(net.conv(x, narrow, 1))
    x = net.concat([net.max_pool(x, size, 1, padding="same") for size in (7, 19, 31)])
    x = unit(net.conv(x, wide, 1))
    for _ in range(2):
        y = net.norm(net.conv(unit(net.conv(x, narrow, 1)), wide, 3))
        x = net.activation(net.add(x, y), "relu")
    if attention:
        x = net.gate(x, net.mark(_channel_attention(net, x, reduction), "channel_attention"))
        x = net.gate(x, net.mark(_temporal_attention(net, x), "temporal_attention"))
    return finish(
        "msctann", eeg, classify(net, net.dropout(net.mean_over_time(x), dropout), n_classes)
    )


def _channel_attention(net: Kit, x: Tensor, reduction: int) -> Tensor:
    maps = x.shape[-1]
    # Stacked like two time steps, the mean and the maximum share one perceptron.
    pooled = net.concat([net.mean_over_time(x, True), net.max_over_time(x, True)], axis=1)
    hidden = net.dense(pooled, max(maps // reduction, 1), activation="relu", use_bias=False)
    scores = net.dense(hidden, maps, use_bias=False)
    return net.activation(net.add(net.crop(scores, 0, 1), net.crop(scores, 1, 2)), "sigmoid")


def _temporal_attention(net: Kit, x: Tensor) -> Tensor:
    pools = keras.layers.GlobalAveragePooling1D, partial(GlobalMaxPooling1D, fast=net.fast)
    over_maps = [pool("channels_first", True, name=net.name("over_maps"))(x) for pool in pools]
    with net.module("temporal"):
        return net.conv(net.concat(over_maps), 1, 7, use_bias=False, activation="sigmoid")
