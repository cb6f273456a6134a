"""FBCNet: Mane et al. 2021."""

import keras

from keras_mi.layers import FilterBankVariance, Kit, max_norm_of
from keras_mi.models._blocks import classify, eeg_input, finish


def FBCNet(
    n_channels: int = 22,
    n_times: int = 1000,
    n_classes: int = 4,
    sfreq: float = 250,
    *,
    fast: bool = True,
    filters: int = 32,
    windows: int = 4,
) -> keras.Model:
    """Nine fixed bands from 4 to 40 Hz, spatial filters for each, and log-variances.

    The original filters beforehand; here the bank is inside, so that the input is plain EEG.
    Samples beyond a whole number of ``windows`` are left out of the variances.
    """
    net = Kit(fast, torch=True)
    eeg = eeg_input("FBCNet", n_channels, n_times, n_classes, min_times=2 * windows)
    spatial = net.initializers(n_channels) | {"kernel_constraint": max_norm_of(2.0, [0, 1])}
    body = FilterBankVariance(
        sfreq, filters, windows, spatial, net.norm_constants, fast=fast, name="front1"
    )
    return finish("fbcnet", eeg, classify(net, net.flatten(body(eeg)), n_classes, max_norm=0.5))
