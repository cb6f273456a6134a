"""AMEEGNet: Wu, Chu, Li, Luo, Zhao and Zhao, Frontiers in Neurorobotics 19:1540033, 2025."""

import keras
from keras import layers
from keras.constraints import MaxNorm

from keras_mi.models._blocks import (
    CLIP,
    Names,
    as_image,
    as_in_pytorch,
    classifier,
    efficient_channel_attention,
    require_samples,
    with_softmax,
)
from keras_mi.models.eegnet import separable_block, spatial_block, temporal_block

_FILTERS, _KERNELS = (4, 8, 16), (16, 32, 64)


def AMEEGNet(
    n_channels: int = 22,
    n_times: int = 1125,
    n_classes: int = 4,
    sfreq: float = 250,
    *,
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
        fusion: Fusion transmission, read as concatenation: temporal filters 1 also feed spatial
            filters 2, whose outputs also feed separable convolution 3.
        eca: Whether each branch ends in efficient channel attention.
        pools: The lengths of the two average pools.
        dropout: The dropout of each of the three branches.
        limits: The paper names no weight limits, but EEGNet and MBEEGSE have them. This limits each
            spatial weight to 1, as in MBEEGSE, and the norm of each dense unit to 0.25.
    """
    require_samples("AMEEGNet", n_times, at_least=pools[0] * pools[1])
    spatial_limit, dense_limit = (CLIP, MaxNorm(0.25)) if limits else (None, None)
    fronts = [f"front1_branch{number}" for number in (1, 2, 3)]
    eeg = keras.Input((n_channels, n_times), name="eeg")
    image = as_image(eeg)

    xs = [temporal_block(image, *one) for one in zip(fronts, _FILTERS, _KERNELS, strict=True)]
    if fusion:
        xs[1] = layers.Concatenate(name="front1_branch2_fusion")(xs[:2])
    xs = [
        spatial_block(x, front, pools[0], rate, spatial_limit)
        for x, front, rate in zip(xs, fronts, dropout, strict=True)
    ]
    if fusion:
        xs[2] = layers.Concatenate(name="concat1")(xs[1:])
    for i, name in enumerate(Names(f"branch{number}_") for number in (1, 2, 3)):
        x = separable_block(xs[i], name, 2 * _FILTERS[i], dropout[i], pools[1])
        x = efficient_channel_attention(x, name.prefix) if eca else x
        xs[i] = layers.Flatten(name=name("flatten"))(x)

    x = layers.Concatenate(name="concat2" if fusion else "concat1")(xs)
    x = layers.Dense(32, kernel_constraint=dense_limit, name="dense1")(x)
    logits = classifier(x, n_classes, max_norm=0.25 if limits else None)
    return as_in_pytorch(with_softmax(eeg, logits, "ameegnet"))
