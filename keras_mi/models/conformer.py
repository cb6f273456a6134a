"""EEG Conformer: Song et al., IEEE TNSRE 31:710-719, 2023."""

import keras
from keras import layers

from keras_mi.errors import SettingError
from keras_mi.models._blocks import (
    Names,
    as_in_pytorch,
    classifier,
    pre_norm_encoder,
    require_samples,
    unit,
    with_softmax,
)
from keras_mi.models.shallow_convnet import opening


def Conformer(
    n_channels: int = 22,
    n_times: int = 1000,
    n_classes: int = 4,
    sfreq: float = 250,
    *,
    depth: int = 6,
    heads: int = 10,
    dropout: float = 0.5,
) -> keras.Model:
    """A ShallowConvNet front, ``depth`` transformer blocks and three dense layers.

    The original also declares a head that it never calls, which is left out.
    Kernels are in samples at any ``sfreq``.

    Args:
        depth: The number of transformer blocks.
        heads: The number of attention heads.
        dropout: The share of values that dropout sets to zero in training.
    """
    if heads < 1 or 40 % heads:
        raise SettingError(f"Conformer's heads must divide its width of 40; {heads} does not.")
    require_samples("Conformer", n_times, at_least=99)
    name = Names()
    eeg = keras.Input((n_channels, n_times), name="eeg")
    x = unit(opening(eeg, 40, 25), name)
    x = layers.AveragePooling1D(75, strides=15, name="avg_pool1")(x)
    x = layers.Conv1D(40, 1, name="conv1")(layers.Dropout(dropout, name=name("dropout"))(x))
    for number in range(1, depth + 1):
        x = pre_norm_encoder(x, Names(f"encoder{number}_"), heads, dropout)
    x = layers.Flatten(name="flatten1")(x)
    for units, rate in ((256, dropout), (32, 0.3)):
        x = layers.Activation("elu", name=name("elu"))(layers.Dense(units, name=name("dense"))(x))
        x = layers.Dropout(rate, name=name("dropout"))(x)
    return as_in_pytorch(with_softmax(eeg, classifier(x, n_classes), "conformer"))
