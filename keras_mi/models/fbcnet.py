"""FBCNet: Mane et al. 2021."""

import keras
from keras import layers
from keras.constraints import MaxNorm

from keras_mi.layers import (
    FilterBank,
    LogVariance,
)
from keras_mi.models._blocks import (
    as_in_pytorch,
    classifier,
    require_samples,
    with_softmax,
)


def FBCNet(
    n_channels: int = 22,
    n_times: int = 1000,
    n_classes: int = 4,
    sfreq: float = 250,
    *,
    filters: int = 32,
    windows: int = 4,
) -> keras.Model:
    """Nine fixed bands from 4 to 40 Hz, spatial filters for each, and log-variances.

    The original filters beforehand; here the bank is inside, so that the input is plain EEG.
    Samples beyond a whole number of ``windows`` are left out of the variances.

    Args:
        filters: The number of spatial filters for each band.
        windows: Into how many stretches a trial is cut for the variances.
    """
    require_samples("FBCNet", n_times, at_least=2 * windows)
    bank, limit = FilterBank(sfreq, name="front1_bands"), MaxNorm(2.0, axis=[0, 1])
    eeg = keras.Input((n_channels, n_times), name="eeg")
    x = layers.Conv1D(
        bank.n_bands * filters,
        1,
        groups=bank.n_bands,
        kernel_constraint=limit,
        name="front1_spatial",
    )(bank(eeg))
    x = layers.BatchNormalization(name="front1_norm")(x)
    x = LogVariance(windows, name="front1")(layers.Activation("silu", name="front1_swish")(x))
    logits = classifier(layers.Flatten(name="flatten1")(x), n_classes, max_norm=0.5)
    return as_in_pytorch(with_softmax(eeg, logits, "fbcnet"))
