"""MMCNN: Jia et al., ECML-PKDD 2020."""

from typing import NamedTuple

import keras
from keras import layers

from keras_mi.layers import (
    Tensor,
)
from keras_mi.models._blocks import (
    Names,
    classifier,
    squeeze_excite,
    swap,
    unit,
    with_softmax,
)


class _Branch(NamedTuple):
    kernels: tuple[int, int, int]
    pool: int
    stride: int
    residual_kernel: int
    last_pool: int


_BRANCHES = {
    "a": _Branch((5, 10, 15), 10, 2, 8, 4),
    "b": _Branch((40, 45, 50), 100, 4, 7, 3),
    "c": _Branch((60, 65, 70), 100, 4, 7, 3),
    "d": _Branch((80, 85, 90), 100, 4, 7, 3),
    "e": _Branch((160, 180, 200), 180, 16, 6, 2),
}


def MMCNN(
    n_channels: int = 3,
    n_times: int = 1000,
    n_classes: int = 2,
    sfreq: float = 250,
    *,
    dropout: float = 0.8,
) -> keras.Model:
    """Five branches of inception, residual and squeeze-excite blocks; electrodes are features.

    The released code ends in two sigmoids; a softmax serves any number of classes.
    Kernels are in samples at any ``sfreq``.

    Args:
        dropout: The share of values that dropout sets to zero in training.
    """
    eeg = keras.Input((n_channels, n_times), name="eeg")
    by_time, flat = swap(eeg, Names()), []
    for letter, branch in _BRANCHES.items():
        name = Names(f"{letter}_")
        x = _inception(by_time, name, branch)
        x = layers.MaxPooling1D(4, padding="same", name=name("max_pool"))(x)
        x = layers.BatchNormalization(name=name("norm"))(x)
        x = _residual(
            layers.Dropout(dropout, name=name("dropout"))(x), name, branch.residual_kernel
        )
        x = squeeze_excite(layers.Dropout(dropout, name=name("dropout"))(x), name, 2, "elu")
        x = layers.MaxPooling1D(branch.last_pool, padding="same", name=name("max_pool"))(x)
        flat.append(layers.Flatten(name=name("flatten"))(x))
    x = layers.Dropout(dropout, name="dropout1")(layers.Concatenate(name="concat1")(flat))
    return with_softmax(eeg, classifier(x, n_classes), "mmcnn")


def _inception(x: Tensor, name: Names, branch: _Branch) -> Tensor:
    options = {"padding": "same", "kernel_regularizer": keras.regularizers.L2(0.01)}
    paths = [
        layers.Conv1D(16, kernel, branch.stride, **options, name=name("conv"))(x)
        for kernel in branch.kernels
    ]
    pooled = layers.MaxPooling1D(branch.pool, branch.stride, "same", name=name("max_pool"))(x)
    paths.append(layers.Conv1D(16, 1, name=name("conv"))(pooled))
    return unit(layers.Concatenate(name=name("concat"))(paths), name)


def _residual(x: Tensor, name: Names, kernel: int) -> Tensor:
    options = {"padding": "same", "kernel_regularizer": keras.regularizers.L2(0.002)}
    y = unit(layers.Conv1D(16, kernel, **options, name=name("conv"))(x), name)
    y = unit(layers.Conv1D(16, kernel, **options, name=name("conv"))(y), name)
    y = layers.Conv1D(16, kernel, **options, name=name("conv"))(y)
    y = layers.BatchNormalization(name=name("norm"))(y)
    x = layers.BatchNormalization(name=name("norm"))(layers.Conv1D(16, 1, name=name("conv"))(x))
    return layers.Activation("elu", name=name("elu"))(layers.Add(name=name("add"))([y, x]))
