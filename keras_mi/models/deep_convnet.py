"""DeepConvNet: Schirrmeister et al. 2017."""

import keras
from keras import layers
from keras.constraints import MaxNorm

from keras_mi.layers import (
    Tensor,
)
from keras_mi.models._blocks import (
    Names,
    as_in_pytorch,
    classifier,
    glorot_as_convolution,
    require_samples,
    with_softmax,
)
from keras_mi.models.shallow_convnet import opening


def DeepConvNet(
    n_channels: int = 22,
    n_times: int = 1000,
    n_classes: int = 4,
    sfreq: float = 250,
    *,
    dropout: float = 0.5,
    pytorch: bool = False,
    first_kernel: int = 10,
) -> keras.Model:
    """Four blocks of convolution and max pooling. Kernels are in samples at any ``sfreq``.

    For trials under 441 samples, the pools and all kernels but the first shrink in proportion,
    as in braindecode.

    Args:
        dropout: The share of values that dropout sets to zero in training.
        pytorch: As EISATC-Fusion's authors ran it: PyTorch's initialisers, no convolution biases,
            and max-norm limits.
        first_kernel: The length of the first temporal convolution.
    """
    require_samples("DeepConvNet", n_times, at_least=45)
    name, shrink = Names(), min(n_times / 441, 1)
    kernel, pool = int(10 * shrink), max(int(3 * shrink), 1)
    limit = MaxNorm(1.0, axis=[0, 1]) if pytorch else None

    def end_block(x: Tensor) -> Tensor:
        x = layers.BatchNormalization(epsilon=1e-5, momentum=0.9, name=name("norm"))(x)
        x = layers.Activation("elu", name=name("elu"))(x)
        return layers.MaxPooling1D(pool, name=name("max_pool"))(x)

    eeg = keras.Input((n_channels, n_times), name="eeg")
    x = opening(
        eeg, 25, first_kernel, biases=(not pytorch, False), max_norm=1.0 if pytorch else None
    )
    x = end_block(x)
    for filters in (50, 100, 200):
        x = layers.Dropout(dropout, name=name("dropout"))(x)
        x = layers.Conv1D(
            filters, kernel, use_bias=False, kernel_constraint=limit, name=name("conv")
        )(x)
        x = end_block(x)
    start = glorot_as_convolution(x, n_classes)
    x = layers.Flatten(name="flatten1")(x)
    logits = classifier(x, n_classes, 0.5 if pytorch else None, kernel_initializer=start)
    model = with_softmax(eeg, logits, "deep_convnet")
    return as_in_pytorch(model) if pytorch else model
