"""AMEEGNet: Wu, Chu, Li, Luo, Zhao and Zhao, Frontiers in Neurorobotics 19:1540033, 2025."""

import keras

from keras_mi.layers import Kit
from keras_mi.models._blocks import (
    CLIP,
    THREE_BRANCHES,
    classify,
    eeg_input,
    efficient_channel_attention,
    finish,
    separable_block,
)


def AMEEGNet(
    n_channels: int = 22,
    n_times: int = 1125,
    n_classes: int = 4,
    sfreq: float = 250,
    *,
    fast: bool = True,
    fusion: bool = True,
    eca: bool = True,
    pools: tuple[int, int] = (8, 8),
    dropout: tuple[float, float, float] = (0.0, 0.1, 0.2),
    limits: bool = False,
) -> keras.Model:
    """Three EEGNets of different scales that feed one another, each ending in channel attention.

    The paper gives no pools or dropout; these are MBEEGSE's, whose branches it shares.
    Kernels are in samples at any ``sfreq``.

    Args:
        fusion: Fusion transmission, read as concatenation: temporal filters 1 also feed
            spatial filters 2, whose outputs also feed separable convolution 3.
        limits: The paper names no weight limits, but EEGNet and MBEEGSE have them. This limits
            each spatial weight to 1, as in MBEEGSE, and the norm of each dense unit to 0.25.
    """
    net = Kit(fast, torch=True)
    eeg = eeg_input("AMEEGNet", n_channels, n_times, n_classes, min_times=pools[0] * pools[1])
    branches = [(f, taps, rate) for (f, taps, _), rate in zip(THREE_BRANCHES, dropout, strict=True)]
    sources = [[0], [0, 1], [2]] if fusion else None
    spatial_limit, dense_limit = (CLIP, 0.25) if limits else (None, None)
    fronts = net.parallel_fronts(eeg, branches, pools[0], sources, spatial_limit=spatial_limit)
    if fusion:
        fronts = [*fronts[:2], net.concat(fronts[1:])]
    features = []
    for number, (x, (filters, _, rate)) in enumerate(zip(fronts, branches, strict=True), start=1):
        with net.module(f"branch{number}"):
            x = separable_block(net, x, 2 * filters, rate, pools[1])
            features.append(net.flatten(efficient_channel_attention(net, x, True) if eca else x))
    hidden = net.dense(net.concat(features), 32, max_norm=dense_limit)
    return finish("ameegnet", eeg, classify(net, hidden, n_classes, max_norm=dense_limit))
