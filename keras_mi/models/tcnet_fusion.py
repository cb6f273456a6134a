"""TCNet-Fusion: Musallam et al. 2021."""

import keras

from keras_mi.layers import Kit
from keras_mi.models._blocks import (
    CLIP,
    classify,
    eeg_input,
    finish,
    separable_block,
    temporal_conv_net,
)


def TCNetFusion(
    n_channels: int = 22,
    n_times: int = 1125,
    n_classes: int = 4,
    sfreq: float = 250,
    *,
    fast: bool = True,
    dropout: float = 0.3,
) -> keras.Model:
    """A wider EEG-TCNet classified from both halves. Kernels are in samples at any ``sfreq``."""
    net = Kit(fast)
    eeg = eeg_input("TCNet-Fusion", n_channels, n_times, n_classes, min_times=64)
    x = net.separable_front(eeg, 24, 32, 8, dropout, spatial_limit=CLIP)
    x = separable_block(net, x, 48, dropout)
    both = net.flatten(net.concat([x, temporal_conv_net(net, x, 12)]))
    features = net.concat([both, net.flatten(x)])
    return finish("tcnet_fusion", eeg, classify(net, features, n_classes, max_norm=0.25))
