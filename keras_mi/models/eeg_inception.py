"""EEG-Inception: Santamaría-Vázquez et al., IEEE TNSRE 28(12):2773-2782, 2020."""

from typing import Any

import keras

from keras_mi.layers import Kit
from keras_mi.models._blocks import classify, eeg_input, finish


def EEGInception(
    n_channels: int = 8,
    n_times: int = 128,
    n_classes: int = 2,
    sfreq: float = 128,
    *,
    fast: bool = True,
    scales_ms: tuple[float, ...] = (500, 250, 125),
    dropout: float = 0.25,
) -> keras.Model:
    """Two inception blocks and a narrowing tail. Kernels last ``scales_ms`` at any ``sfreq``."""
    net = Kit(fast)
    eeg = eeg_input("EEG-Inception", n_channels, n_times, n_classes, min_times=32)
    kernels = tuple(max(4, int(scale * sfreq / 1000)) for scale in scales_ms)
    plain: dict[str, Any] = {"use_bias": False, "kernel_initializer": "he_normal"}

    x = net.inception_front(eeg, 8, kernels, pool=4, dropout=dropout)
    x = net.conv_bank(x, 8, [taps // 4 for taps in kernels], **plain)
    x = net.avg_pool(net.unit(x, dropout), 2)
    for filters, taps in ((4 * len(kernels), 8), (2 * len(kernels), 4)):
        x = net.unit(net.conv(x, filters, taps, **plain), dropout, pool=2)
    return finish("eeg_inception", eeg, classify(net, net.flatten(x), n_classes))
