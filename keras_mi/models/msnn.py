"""MSNN: Ko et al. 2021."""

import keras

from keras_mi.layers import Kit, Tensor
from keras_mi.models._blocks import classify, eeg_input, finish


def MSNN(
    n_channels: int = 3,
    n_times: int = 1000,
    n_classes: int = 2,
    sfreq: float = 250,
    *,
    fast: bool = True,
) -> keras.Model:
    """A chain of separable temporal convolutions, each tapped by a spatial one.

    The released file never puts its BatchNorm in training mode; here it trains as usual.
    The first kernel lasts half a second; the others are in samples at any ``sfreq``.
    """
    net, taps = Kit(fast), max(int(sfreq / 2), 1)
    eeg = eeg_input("MSNN", n_channels, n_times, n_classes, min_times=taps)

    def unit(x: Tensor) -> Tensor:
        return net.norm(net.activation(x, "leaky_relu"))

    x = unit(net.conv(net.split_electrodes(eeg), 4, taps, padding="valid"))
    features = []
    for filters, taps in ((16, 100), (32, 60), (64, 20)):
        x = unit(net.conv(net.depthwise(x, taps), filters, 1))
        features.append(net.mean_over_time(unit(net.spatial_conv(x, n_channels, filters))))
    return finish("msnn", eeg, classify(net, net.concat(features), n_classes))
