"""Shallow mirror transformer: Luo et al., Computers in Biology and Medicine 164:107254, 2023."""

import keras

from keras_mi.layers import Kit
from keras_mi.models._blocks import classify, eeg_input, finish, pre_norm_encoder


def SMTransformer(
    n_channels: int = 3,
    n_times: int = 1125,
    n_classes: int = 2,
    sfreq: float = 250,
    *,
    fast: bool = True,
    dropout: float = 0.5,
) -> keras.Model:
    """ShallowConvNet with one transformer block over every sample, before the pooling.

    The mirror is no layer: ``MIClassifier`` trains on mirrored trials too, and averages
    over both when it predicts. Kernels are in samples at any ``sfreq``.
    """
    net = Kit(fast, torch=True)
    eeg = eeg_input("SMTransformer", n_channels, n_times, n_classes, min_times=99)
    x = net.norm(net.dense_front(eeg, 40, 25))
    x = net.dropout(net.position_table(x), 0.2)
    with net.module("encoder"):
        x = pre_norm_encoder(net, x, heads=8, dropout=0.0)
    x = net.dropout(net.log(net.avg_pool(net.square(x), 75, 15)), dropout)
    x = net.activation(x, "log_softmax")
    return finish("smtransformer", eeg, classify(net, net.flatten(x), n_classes))
