"""EEGNet: Lawhern et al., Journal of Neural Engineering 15(5):056013, 2018."""

import keras

from keras_mi.layers import Kit, max_norm_of
from keras_mi.models._blocks import CLIP, classify, eeg_input, finish, separable_block


def EEGNet(
    n_channels: int = 22,
    n_times: int = 1000,
    n_classes: int = 4,
    sfreq: float = 250,
    *,
    fast: bool = True,
    filters: int = 8,
    kernel: int = 64,
    separable_kernel: int = 16,
    pools: tuple[int, int] = (4, 8),
    dropout: float = 0.5,
    pytorch: bool = False,
    clip: bool = False,
) -> keras.Model:
    """EEGNet-8,2 (``filters=16`` for EEGNet-16,2). Kernels are in samples at any ``sfreq``.

    Args:
        pytorch: PyTorch's initialisers and constants, as where a paper ran it in PyTorch.
        clip: Keep each spatial weight within -1 and 1, as Altaheri/EEG-ATCNet's EEGNet does.
            The original limits each spatial filter's norm to 1 instead.
    """
    net = Kit(fast, torch=pytorch)
    eeg = eeg_input("EEGNet", n_channels, n_times, n_classes, min_times=pools[0] * pools[1])
    limit = CLIP if clip else max_norm_of(1.0, [0, 1])
    x = net.separable_front(eeg, filters, kernel, pools[0], dropout, spatial_limit=limit)
    x = separable_block(net, x, 2 * filters, dropout, pools[1], separable_kernel)
    return finish("eegnet", eeg, classify(net, net.flatten(x), n_classes, max_norm=0.25))
