"""MBEEGSE: Altuwaijri et al. 2022."""

import keras
from keras import layers

from keras_mi.models._blocks import (
    Names,
    classifier,
    require_samples,
    squeeze_excite,
    with_softmax,
)
from keras_mi.models.mbeegnet import three_eegnets


def MBEEGSE(
    n_channels: int = 22,
    n_times: int = 1125,
    n_classes: int = 4,
    sfreq: float = 250,
) -> keras.Model:
    """Three EEGNets side by side, each with a squeeze-excite gate."""
    require_samples("MBEEGSE", n_times, at_least=64)
    name, flat = Names(), []
    eeg = keras.Input((n_channels, n_times), name="eeg")
    for x, width in zip(three_eegnets(eeg, name), (2, 4, 16), strict=True):
        x = squeeze_excite(x, name, width, "relu", kernel_initializer="he_normal")
        flat.append(layers.Flatten(name=name("flatten"))(x))
    features = layers.Concatenate(name="concat1")(flat)
    return with_softmax(eeg, classifier(features, n_classes, max_norm=0.25), "mbeegse")
