"""EEG-TCNet: Ingolfsson et al., IEEE SMC 2020."""

from functools import partial

import keras

from keras_mi.layers import Kit, Tensor, max_norm_of
from keras_mi.models._blocks import (
    CLIP,
    classify,
    eeg_input,
    finish,
    separable_block,
    temporal_conv_net,
)


def EEGTCNet(
    n_channels: int = 22,
    n_times: int = 1125,
    n_classes: int = 4,
    sfreq: float = 250,
    *,
    fast: bool = True,
    dropout: float = 0.2,
    pytorch: bool = False,
    separable: bool = False,
) -> keras.Model:
    """EEGNet followed by a temporal convolutional network. Kernels are in samples at any ``sfreq``.

    Args:
        pytorch: As EISATC-Fusion's authors ran it: PyTorch's initialisers, a true spatial
            max-norm, and no biases in the causal convolutions.
        separable: That paper's EEG+TDSCN. Grouped then pointwise convolutions are inferred from
            its parameter count, and are not the only way to it.
    """
    net = Kit(fast, torch=pytorch)
    eeg = eeg_input("EEG-TCNet", n_channels, n_times, n_classes, min_times=64)
    limit = max_norm_of(1.0, [0, 1]) if pytorch else CLIP
    x = net.separable_front(eeg, 8, 32, 8, dropout, spatial_limit=limit)
    x = separable_block(net, x, 16, dropout)
    x = temporal_conv_net(net, x, 12, partial(_grouped_causal, net) if separable else None)
    return finish("eeg_tcnet", eeg, classify(net, net.last_step(x), n_classes, max_norm=0.25))


def _grouped_causal(net: Kit, x: Tensor, dilation: int) -> Tensor:
    x = net.conv(x, 12, 4, padding="causal", dilation_rate=dilation, groups=4, use_bias=False)
    return net.conv(x, 12, 1, use_bias=False)
