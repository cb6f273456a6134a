"""ShallowConvNet: Schirrmeister et al. 2017."""

import keras
from keras import layers
from keras.constraints import MaxNorm

from keras_mi.layers import (
    SafeLog,
    Tensor,
)
from keras_mi.models._blocks import (
    as_image,
    as_in_pytorch,
    classifier,
    glorot_as_convolution,
    require_samples,
    squeeze,
    with_softmax,
)


def ShallowConvNet(
    n_channels: int = 22,
    n_times: int = 1000,
    n_classes: int = 4,
    sfreq: float = 250,
    *,
    dropout: float = 0.5,
    pytorch: bool = False,
) -> keras.Model:
    """Learned band powers: filter, square, pool, log. Kernels are in samples at any ``sfreq``.

    Args:
        dropout: The share of values that dropout sets to zero in training.
        pytorch: As EISATC-Fusion's authors ran it: PyTorch's initialisers, no convolution biases,
            and max-norm limits.
    """
    require_samples("ShallowConvNet", n_times, at_least=99)
    eeg = keras.Input((n_channels, n_times), name="eeg")
    x = opening(eeg, 40, 25, biases=(not pytorch, False), max_norm=1.0 if pytorch else None)
    x = layers.BatchNormalization(epsilon=1e-5, momentum=0.1 if pytorch else 0.9, name="norm1")(x)
    x = layers.Multiply(name="square1")([x, x])
    x = layers.AveragePooling1D(75, strides=15, name="avg_pool1")(x)
    x = layers.Dropout(dropout, name="dropout1")(SafeLog(floor=1e-6, name="log1")(x))
    start = glorot_as_convolution(x, n_classes)
    x = layers.Flatten(name="flatten1")(x)
    logits = classifier(x, n_classes, 0.5 if pytorch else None, kernel_initializer=start)
    model = with_softmax(eeg, logits, "shallow_convnet")
    return as_in_pytorch(model) if pytorch else model


def opening(
    eeg: Tensor,
    filters: int,
    kernel: int,
    padding: str = "valid",
    biases: tuple[bool, bool] = (True, True),
    max_norm: float | None = None,
) -> Tensor:
    """Filters along time, then as many over all electrodes and maps; (batch, time, maps)."""
    limit = {"kernel_constraint": MaxNorm(max_norm, axis=[0, 1, 2]) if max_norm else None}
    x = layers.Conv2D(
        filters, (1, kernel), padding=padding, use_bias=biases[0], **limit, name="front1_temporal"
    )(as_image(eeg))
    x = layers.Conv2D(
        filters, (eeg.shape[1], 1), use_bias=biases[1], **limit, name="front1_spatial"
    )(x)
    return squeeze(x, "front1")
