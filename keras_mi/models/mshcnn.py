"""MSHCNN: Tang, Yang, Sun, Zou and Wang, IEEE TNSRE 31:1208-1218, 2023."""

from collections.abc import Sequence

import keras
from keras import layers

from keras_mi.errors import SettingError
from keras_mi.layers import (
    Tensor,
)
from keras_mi.models._blocks import (
    Names,
    as_image,
    as_in_pytorch,
    classifier,
    require_samples,
    squeeze,
    swap,
    with_softmax,
)


def MSHCNN(
    n_channels: int = 3,
    n_times: int = 1000,
    n_classes: int = 2,
    sfreq: float = 250,
    *,
    kernels_1d: Sequence[int] = (40, 70, 85),
    kernels_2d: Sequence[int] = (45, 60, 90),
    filters: tuple[int, int] = (10, 10),
    stride: int = 3,
    dropout: float = 0.25,
) -> keras.Model:
    """Parallel 1-D and 2-D convolutional branches, joined along time, then two dense layers.

    There is one branch per kernel, so the paper's variants are lists: M1DCNN has no
    ``kernels_2d``, and DM1DCNN has its ``kernels_1d`` twice. Kernels are in samples at any
    ``sfreq``. The sum-difference coding is a step of the pipeline, ``signal.SumDifference``.

    Args:
        kernels_1d: The kernel's length in each 1-D branch.
        kernels_2d: The kernel's length in each 2-D branch.
        filters: The number of filters in a branch's first and second convolution.
        stride: The stride of the temporal convolutions, in samples.
        dropout: The share of values that dropout sets to zero in training.
    """
    if not (kernels := [*kernels_1d, *kernels_2d]):
        raise SettingError("MSHCNN needs at least one kernel.")
    require_samples("MSHCNN", n_times, max(kernels) + stride * (6 * -(-8 // len(kernels)) + 1))

    def activated(x: Tensor, name: Names) -> Tensor:
        x = layers.BatchNormalization(name=name("norm"))(x)
        x = layers.Dropout(dropout, name=name("dropout"))(x)
        return layers.Activation("relu", name=name("relu"))(x)

    eeg = keras.Input((n_channels, n_times), name="eeg")
    image, branches = as_image(eeg), []
    for number, kernel in enumerate(kernels_1d, start=1):
        name = Names(f"1d{number}_")
        x = layers.Conv1D(filters[0], kernel, stride, name=name("conv"))(swap(eeg, name))
        x = layers.Conv1D(filters[1], 3, name=name("conv"))(activated(x, name))
        branches.append(layers.MaxPooling1D(6, name=name("max_pool"))(activated(x, name)))
    for number, kernel in enumerate(kernels_2d, start=1):
        name = Names(f"2d{number}_")
        x = layers.Conv2D(filters[0], (1, kernel), (1, stride), name=name("conv"))(image)
        x = layers.Conv2D(filters[1], (n_channels, 1), name=name("spatial_conv"))(
            activated(x, name)
        )
        x = activated(squeeze(x, name("squeeze")), name)
        branches.append(layers.MaxPooling1D(6, name=name("max_pool"))(x))

    x = layers.Identity(name="joined")(layers.Concatenate(axis=1, name="concat1")(branches))
    x = layers.Flatten(name="flatten1")(layers.AveragePooling1D(8, name="avg_pool1")(x))
    x = layers.Dropout(dropout, name="dropout1")(layers.Dense(100, "relu", name="dense1")(x))
    return as_in_pytorch(with_softmax(eeg, classifier(x, n_classes), "mshcnn"))
