"""EEGNeX: Chen et al. 2024."""

import keras

from keras_mi.errors import SettingError
from keras_mi.layers import ElectrodeConv, Kit, Tensor, max_norm_of
from keras_mi.models._blocks import classify, eeg_input, finish


def EEGNeX(
    n_channels: int = 22,
    n_times: int = 1000,
    n_classes: int = 4,
    sfreq: float = 250,
    *,
    fast: bool = True,
    release: int = 2023,
    dropout: float = 0.5,
) -> keras.Model:
    """Two temporal convolutions, spatial filters, and two dilated convolutions.

    Both official releases normalise along time, not along the maps; braindecode's does not.
    Kernels are in samples at any ``sfreq``.

    Args:
        release: 2023 has kernels of 64 and BatchNorm; 2022 has kernels of 32, LayerNorm, more
            activations and no last pool.
    """
    if release not in (2022, 2023):
        raise SettingError(f"EEGNeX's release is 2022 or 2023, not {release!r}.")
    net, old = Kit(fast), release == 2022
    eeg = eeg_input("EEGNeX", n_channels, n_times, n_classes, min_times=16)
    taps = 32 if old else 64

    def unit(x: Tensor, activate: bool = True) -> Tensor:
        x = net.layer_norm(x, axis=1) if old else net.norm(x, axis=1)
        return net.activation(x) if activate else x

    x = unit(net.conv(net.split_electrodes(eeg), 8, taps, use_bias=False))
    x = unit(net.conv(x, 32, taps, use_bias=False), activate=old)
    spatial = {"depth_multiplier": 2, "depthwise_constraint": max_norm_of(1.0, [0, 1])}
    x = unit(ElectrodeConv((n_channels, 1), **spatial, fast=fast, name="spatial")(x))
    x = net.dropout(net.avg_pool(x, 4, padding="same"), dropout)
    x = unit(net.conv(x, 32, 16, dilation_rate=2, use_bias=False), activate=old)
    x = unit(net.conv(x, 8, 16, dilation_rate=4, use_bias=False))
    x = net.dropout(x if old else net.avg_pool(x, 4, padding="same"), dropout)
    return finish("eegnex", eeg, classify(net, net.flatten(x), n_classes, max_norm=0.25))
