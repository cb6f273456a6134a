"""Shallow mirror transformer: Luo et al., Computers in Biology and Medicine 164:107254, 2023."""

import keras
from keras import layers

from keras_mi.layers import (
    PositionTable,
    SafeLog,
)
from keras_mi.models._blocks import (
    Names,
    as_in_pytorch,
    classifier,
    pre_norm_encoder,
    require_samples,
    with_softmax,
)
from keras_mi.models.shallow_convnet import opening


def SMTransformer(
    n_channels: int = 3,
    n_times: int = 1125,
    n_classes: int = 2,
    sfreq: float = 250,
    *,
    dropout: float = 0.5,
) -> keras.Model:
    """ShallowConvNet with one transformer block over every sample, before the pooling.

    The mirror is no layer: ``MIClassifier`` trains on mirrored trials too, and averages
    over both when it predicts. Kernels are in samples at any ``sfreq``.

    Args:
        dropout: The share of values that dropout sets to zero in training.
    """
    require_samples("SMTransformer", n_times, at_least=99)
    eeg = keras.Input((n_channels, n_times), name="eeg")
    x = layers.BatchNormalization(name="norm1")(opening(eeg, 40, 25))
    x = layers.Dropout(0.2, name="dropout1")(PositionTable(name="positions1")(x))
    x = pre_norm_encoder(x, Names("encoder_"), heads=8, dropout=0.0)
    x = layers.Multiply(name="square1")([x, x])
    x = layers.AveragePooling1D(75, strides=15, name="avg_pool1")(x)
    x = layers.Dropout(dropout, name="dropout2")(SafeLog(name="log1")(x))
    x = layers.Activation("log_softmax", name="log_softmax1")(x)
    logits = classifier(layers.Flatten(name="flatten1")(x), n_classes)
    return as_in_pytorch(with_softmax(eeg, logits, "smtransformer"))
