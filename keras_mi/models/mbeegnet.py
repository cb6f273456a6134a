"""MBEEGNet: Altuwaijri and Muhammad 2022."""

import keras
from keras import layers

from keras_mi.layers import (
    Tensor,
)
from keras_mi.models._blocks import (
    CLIP,
    Names,
    as_image,
    classifier,
    require_samples,
    with_softmax,
)
from keras_mi.models.eegnet import separable_block, spatial_block, temporal_block

# The filters, kernel and dropout of each EEGNet.
BRANCHES = ((4, 16, 0.0), (8, 32, 0.1), (16, 64, 0.2))


def MBEEGNet(
    n_channels: int = 22,
    n_times: int = 1125,
    n_classes: int = 4,
    sfreq: float = 250,
) -> keras.Model:
    """Three EEGNets side by side. With no official code, it is read as MBEEGSE without gates."""
    require_samples("MBEEGNet", n_times, at_least=64)
    name = Names()
    eeg = keras.Input((n_channels, n_times), name="eeg")
    flat = [layers.Flatten(name=name("flatten"))(x) for x in three_eegnets(eeg, name)]
    features = layers.Concatenate(name="concat1")(flat)
    return with_softmax(eeg, classifier(features, n_classes, max_norm=0.25), "mbeegnet")


def three_eegnets(eeg: Tensor, name: Names) -> list[Tensor]:
    """The outputs of three EEGNets side by side, each of (batch, time, maps)."""
    image, outputs = as_image(eeg), []
    for number, (filters, kernel, dropout) in enumerate(BRANCHES, start=1):
        x = temporal_block(image, f"front1_branch{number}", filters, kernel)
        x = spatial_block(x, f"front1_branch{number}", 8, dropout, CLIP)
        outputs.append(separable_block(x, name, 2 * filters, dropout))
    return outputs
