"""EEGNet: Lawhern et al., Journal of Neural Engineering 15(5):056013, 2018."""

from typing import Any

import keras
from keras import layers
from keras.constraints import MaxNorm

from keras_mi.layers import (
    Tensor,
)
from keras_mi.models._blocks import (
    CLIP,
    Names,
    as_image,
    as_in_pytorch,
    classifier,
    require_samples,
    squeeze,
    unit,
    with_softmax,
)


def EEGNet(
    n_channels: int = 22,
    n_times: int = 1000,
    n_classes: int = 4,
    sfreq: float = 250,
    *,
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
        filters: The number of temporal filters.
        kernel: Their length.
        separable_kernel: The length of the separable convolution.
        pools: The lengths of the two average pools.
        dropout: The share of values that dropout sets to zero in training.
        pytorch: PyTorch's initialisers and constants, as where a paper ran it in PyTorch.
        clip: Keep each spatial weight within -1 and 1, as Altaheri/EEG-ATCNet's EEGNet does. The
            original limits each spatial filter's norm to 1 instead.
    """
    require_samples("EEGNet", n_times, at_least=pools[0] * pools[1])
    name, limit = Names(), CLIP if clip else MaxNorm(1.0, axis=[0, 1])
    eeg = keras.Input((n_channels, n_times), name="eeg")
    x = temporal_block(as_image(eeg), "front1", filters, kernel)
    x = spatial_block(x, "front1", pools[0], dropout, limit)
    x = separable_block(x, name, 2 * filters, dropout, pools[1], separable_kernel)
    logits = classifier(layers.Flatten(name="flatten1")(x), n_classes, max_norm=0.25)
    model = with_softmax(eeg, logits, "eegnet")
    return as_in_pytorch(model) if pytorch else model


def temporal_block(x: Tensor, block: str, filters: int, kernel: int, limit: Any = None) -> Tensor:
    """Filters along time for each electrode of (batch, channels, time, 1), and BatchNorm."""
    x = layers.Conv2D(
        filters,
        (1, kernel),
        padding="same",
        use_bias=False,
        kernel_constraint=limit,
        name=f"{block}_temporal",
    )(x)
    return layers.BatchNormalization(name=f"{block}_temporal_norm")(x)


def spatial_block(x: Tensor, block: str, pool: int, dropout: float, limit: Any) -> Tensor:
    """Two filters over all electrodes for each temporal one. It gives (batch, time, maps)."""
    x = layers.DepthwiseConv2D(
        (x.shape[1], 1),
        depth_multiplier=2,
        use_bias=False,
        depthwise_constraint=limit,
        name=f"{block}_spatial",
    )(x)
    x = layers.BatchNormalization(name=f"{block}_spatial_norm")(x)
    x = layers.Activation("elu", name=f"{block}_elu")(x)
    x = layers.AveragePooling2D((1, pool), name=f"{block}_pool")(x)
    return squeeze(layers.Dropout(dropout, name=f"{block}_dropout")(x), block)


def separable_block(
    x: Tensor, name: Names, filters: int, dropout: float, pool: int = 8, kernel: int = 16
) -> Tensor:
    """A separable convolution: first along time for each map, then across the maps."""
    x = layers.DepthwiseConv1D(kernel, padding="same", use_bias=False, name=name("depthwise"))(x)
    x = layers.Conv1D(filters, 1, use_bias=False, name=name("conv"))(x)
    return unit(x, name, dropout, pool)
