"""MSHCNN: Tang, Yang, Sun, Zou and Wang, IEEE TNSRE 31:1208-1218, 2023."""

from collections.abc import Sequence
from typing import Any

import keras

from keras_mi.errors import SettingError
from keras_mi.layers import (
    Kit,
    Tensor,
)
from keras_mi.models._blocks import (
    classify,
    eeg_input,
    finish,
)


def MSHCNN(
    n_channels: int = 3,
    n_times: int = 1000,
    n_classes: int = 2,
    sfreq: float = 250,
    *,
    fast: bool = True,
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
    """
    if not (kernels := [*kernels_1d, *kernels_2d]):
        raise SettingError("MSHCNN needs at least one kernel.")
    net = Kit(fast, torch=True)
    shortest = max(kernels) + stride * (6 * -(-8 // len(kernels)) + 1)
    eeg = eeg_input("MSHCNN", n_channels, n_times, n_classes, min_times=shortest)
    first: dict[str, Any] = {"strides": stride, "padding": "valid"}

    def unit(x: Tensor) -> Tensor:
        return net.activation(net.dropout(net.norm(x), dropout), "relu")

    branches = []
    for number, taps in enumerate(kernels_1d, start=1):
        with net.module(f"1d{number}"):
            x = unit(net.conv(net.swap(eeg), filters[0], taps, **first))
            branches.append(net.max_pool(unit(net.conv(x, filters[1], 3, padding="valid")), 6))
    for number, taps in enumerate(kernels_2d, start=1):
        with net.module(f"2d{number}"):
            x = unit(net.conv(net.split_electrodes(eeg), filters[0], taps, **first))
            branches.append(net.max_pool(unit(net.spatial_conv(x, n_channels, filters[1])), 6))
    x = net.flatten(net.avg_pool(net.mark(net.concat(branches, axis=1), "joined"), 8))
    x = net.dropout(net.dense(x, 100, activation="relu"), dropout)
    return finish("mshcnn", eeg, classify(net, x, n_classes))
