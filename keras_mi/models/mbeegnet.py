"""MBEEGNet: Altuwaijri and Muhammad 2022."""

import keras

from keras_mi.layers import Kit
from keras_mi.models._blocks import classify, eeg_input, finish, three_eegnets


def MBEEGNet(
    n_channels: int = 22,
    n_times: int = 1125,
    n_classes: int = 4,
    sfreq: float = 250,
    *,
    fast: bool = True,
) -> keras.Model:
    """Three EEGNets side by side. With no official code, it is read as MBEEGSE without gates."""
    net = Kit(fast)
    eeg = eeg_input("MBEEGNet", n_channels, n_times, n_classes, min_times=64)
    features = net.concat([net.flatten(x) for x in three_eegnets(net, eeg)])
    return finish("mbeegnet", eeg, classify(net, features, n_classes, max_norm=0.25))
