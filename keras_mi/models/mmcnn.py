"""MMCNN: Jia et al., ECML-PKDD 2020."""

from typing import NamedTuple

import keras

from keras_mi.layers import Kit, Tensor
from keras_mi.models._blocks import classify, eeg_input, finish, squeeze_excite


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
    fast: bool = True,
    dropout: float = 0.8,
) -> keras.Model:
    """Five branches of inception, residual and squeeze-excite blocks; electrodes are features.

    The released code ends in two sigmoids; a softmax serves any number of classes.
    Kernels are in samples at any ``sfreq``.
    """
    net = Kit(fast)
    eeg = eeg_input("MMCNN", n_channels, n_times, n_classes, min_times=1)
    x = net.swap(eeg)
    features = []
    for name, branch in _BRANCHES.items():
        with net.module(name):
            y = net.max_pool(_inception(net, x, branch), 4, padding="same")
            y = _residual(net, net.dropout(net.norm(y), dropout), branch.residual_kernel)
            y = squeeze_excite(net, net.dropout(y, dropout), 2, "elu")
            features.append(net.flatten(net.max_pool(y, branch.last_pool, padding="same")))
    return finish(
        "mmcnn", eeg, classify(net, net.dropout(net.concat(features), dropout), n_classes)
    )


def _inception(net: Kit, x: Tensor, branch: _Branch) -> Tensor:
    penalty = keras.regularizers.L2(0.01)
    paths = [
        net.conv(x, 16, taps, strides=branch.stride, kernel_regularizer=penalty)
        for taps in branch.kernels
    ]
    paths.append(net.conv(net.max_pool(x, branch.pool, branch.stride, padding="same"), 16, 1))
    return net.unit(net.concat(paths))


def _residual(net: Kit, x: Tensor, taps: int) -> Tensor:
    penalty = keras.regularizers.L2(0.002)
    y = net.unit(net.conv(x, 16, taps, kernel_regularizer=penalty))
    y = net.unit(net.conv(y, 16, taps, kernel_regularizer=penalty))
    y = net.norm(net.conv(y, 16, taps, kernel_regularizer=penalty))
    return net.activation(net.add(y, net.norm(net.conv(x, 16, 1))))
