"""EEG Conformer: Song et al., IEEE TNSRE 31:710-719, 2023."""

import keras

from keras_mi.errors import SettingError
from keras_mi.layers import Kit
from keras_mi.models._blocks import classify, eeg_input, finish, pre_norm_encoder


def Conformer(
    n_channels: int = 22,
    n_times: int = 1000,
    n_classes: int = 4,
    sfreq: float = 250,
    *,
    fast: bool = True,
    depth: int = 6,
    heads: int = 10,
    dropout: float = 0.5,
) -> keras.Model:
    """A ShallowConvNet front, ``depth`` transformer blocks and three dense layers.

    The original also declares a head that it never calls, which is left out.
    Kernels are in samples at any ``sfreq``.
    """
    if heads < 1 or 40 % heads:
        raise SettingError(f"Conformer's heads must divide its width of 40; {heads} does not.")
    net = Kit(fast, torch=True)
    eeg = eeg_input("Conformer", n_channels, n_times, n_classes, min_times=99)
    x = net.avg_pool(net.unit(net.dense_front(eeg, 40, 25)), 75, 15)
    x = net.conv(net.dropout(x, dropout), 40, 1)
    for number in range(1, depth + 1):
        with net.module(f"encoder{number}"):
            x = pre_norm_encoder(net, x, heads, dropout)
    x = net.dropout(net.activation(net.dense(net.flatten(x), 256)), dropout)
    x = net.dropout(net.activation(net.dense(x, 32)), 0.3)
    return finish("conformer", eeg, classify(net, x, n_classes))
