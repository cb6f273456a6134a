"""MBEEGSE: Altuwaijri et al. 2022."""

import keras

from keras_mi.layers import Kit
from keras_mi.models._blocks import classify, eeg_input, finish, squeeze_excite, three_eegnets


def MBEEGSE(
    n_channels: int = 22,
    n_times: int = 1125,
    n_classes: int = 4,
    sfreq: float = 250,
    *,
    fast: bool = True,
) -> keras.Model:
    """Three EEGNets side by side, each with a squeeze-excite gate."""
    net = Kit(fast)
    eeg = eeg_input("MBEEGSE", n_channels, n_times, n_classes, min_times=64)
    features = [
        net.flatten(squeeze_excite(net, x, width, "relu", kernel_initializer="he_normal"))
        for x, width in zip(three_eegnets(net, eeg), (2, 4, 16), strict=True)
    ]
    return finish("mbeegse", eeg, classify(net, net.concat(features), n_classes, max_norm=0.25))
