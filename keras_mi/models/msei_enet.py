"""MSEI-ENet: Wu, Fei, Chen and Pan, Brain Sciences 15(2):129, 2025."""

from collections.abc import Sequence

import keras
from keras import layers

from keras_mi.errors import SettingError
from keras_mi.layers import (
    Tensor,
)
from keras_mi.models._blocks import (
    CLIP,
    Names,
    as_image,
    efficient_channel_attention,
    require_samples,
    squeeze,
    swap,
    unit,
    with_softmax,
)

Kernels = tuple[int, int, int]
AUX1_KERNELS, AUX2_KERNELS = (125, 64, 32), (32, 16, 8)
MAIN_KERNELS = (500, 250, 125)
# The convolutions after the first block, as EEG-Inception has them.
BARE = {"padding": "same", "use_bias": False, "kernel_initializer": "he_normal"}


def MSEIENet(
    n_channels: int = 3,
    n_times: int = 1000,
    n_classes: int = 4,
    sfreq: float = 250,
    *,
    variant: int | None = None,
    main_kernels: Kernels = (500, 250, 62),
    dropout: float = 0.25,
    encoder_dropout: float = 0.3,
    heads: int = 5,
    expansion: int = 4,
) -> keras.Model:
    """Three scales of EEG-Inception, a transformer encoder over their maps, and a small CNN.

    The paper's Tables 2 and 4 contradict each other. The default ``main_kernels`` give Table
    4's 463,866 parameters; Table 2's, ``(500, 250, 125)``, give 464,370. The encoder has no
    output projection and no LayerNorm weights, which is one way to its published count.
    Kernels are in samples at any ``sfreq``, as in the paper.

    Args:
        variant: An ablation of Table 8. 1: the Main scale alone, no encoder. 2: no encoder. 3, 4:
            the Main scale's kernels exchanged with those of Aux 1, or of Aux 2.
        main_kernels: The lengths of the Main scale's three temporal kernels.
        dropout: The share of values that dropout sets to zero in training.
        encoder_dropout: The dropout within the encoder.
        heads: The number of attention heads.
        expansion: The feed-forward width, as a multiple of the encoder's.
    """
    if variant not in (None, 1, 2, 3, 4):
        raise SettingError(f"MSEI-ENet's variant is 1, 2, 3, 4 or None, not {variant!r}.")
    require_samples("MSEI-ENet", n_times, at_least=32)
    first, second = tuple(main_kernels), (125, 62, 31)
    aux_kernels: list[tuple[int, ...]] = [] if variant == 1 else [AUX1_KERNELS, AUX2_KERNELS]
    if variant == 3:
        first, second, aux_kernels[0] = AUX1_KERNELS, (32, 16, 8), MAIN_KERNELS
    if variant == 4:
        first, second, aux_kernels[1] = AUX2_KERNELS, (8, 4, 2), MAIN_KERNELS

    eeg = keras.Input((n_channels, n_times), name="eeg")
    image, name = as_image(eeg), Names("main_")

    # The MSEI module: the Main scale of Table 2, and the auxiliary scales of Table 3.
    x = first_inception(image, name, 8, first, pool=4, dropout=dropout)
    scales = [efficient_channel_attention(second_inception(x, name, second, dropout), "main_")]
    for number, kernels in enumerate(aux_kernels, start=1):
        x = first_inception(image, Names(f"aux{number}_"), 4, kernels, pool=8, dropout=dropout)
        scales.append(efficient_channel_attention(x, f"aux{number}_"))
    x = layers.Identity(name="msei")(layers.Concatenate(name="concat1")(scales))

    # The encoder module, in which each map is a token.
    if variant not in (1, 2):
        name = Names("encoder_")
        x = swap(x, name)
        for _ in range(2):
            x = _encoder_layer(x, name, heads, expansion, encoder_dropout)
        x = layers.Identity(name="encoder")(swap(x, name))

    # The output module.
    name = Names("output_")
    for filters, kernel in ((36, 8), (18, 4)):
        x = unit(layers.Conv1D(filters, kernel, **BARE, name=name("conv"))(x), name, dropout)
        x = layers.AveragePooling1D(2, name=name("avg_pool"))(x)
    x = layers.Identity(name="features")(layers.Flatten(name=name("flatten"))(x))
    logits = layers.Dense(n_classes, name="output_classifier_dense1")(x)
    return with_softmax(eeg, logits, "msei_enet")


def first_inception(
    image: Tensor, name: Names, filters: int, kernels: Sequence[int], pool: int, dropout: float
) -> Tensor:
    """For each kernel: filters along time, then two over the electrodes for each of them."""
    branches = []
    for kernel in kernels:
        block = name("front")
        x = layers.Conv2D(
            filters,
            (1, kernel),
            padding="same",
            kernel_initializer="he_normal",
            name=f"{block}_temporal",
        )(image)
        x = layers.BatchNormalization(name=f"{block}_temporal_norm")(x)
        x = layers.Activation("elu", name=f"{block}_temporal_elu")(x)
        x = layers.Dropout(dropout, name=f"{block}_temporal_dropout")(x)
        x = layers.DepthwiseConv2D(
            (image.shape[1], 1),
            depth_multiplier=2,
            use_bias=False,
            depthwise_constraint=CLIP,
            name=f"{block}_spatial",
        )(x)
        x = layers.BatchNormalization(name=f"{block}_spatial_norm")(x)
        x = layers.Activation("elu", name=f"{block}_elu")(x)
        x = layers.Dropout(dropout, name=f"{block}_dropout")(x)
        x = layers.AveragePooling2D((1, pool), name=f"{block}_pool")(x)
        branches.append(squeeze(x, block))
    return layers.Concatenate(name=name("concat"))(branches)


def second_inception(x: Tensor, name: Names, kernels: Sequence[int], dropout: float) -> Tensor:
    """Eight filters along time for each kernel."""
    block = name("bank")
    branches = [
        layers.Conv1D(8, kernel, **BARE, name=f"{block}_branch{number}")(x)
        for number, kernel in enumerate(kernels, start=1)
    ]
    x = unit(layers.Concatenate(name=block)(branches), name, dropout)
    return layers.AveragePooling1D(2, name=name("avg_pool"))(x)


def _encoder_layer(x: Tensor, name: Names, heads: int, expansion: int, dropout: float) -> Tensor:
    def add_and_norm(x: Tensor, y: Tensor) -> Tensor:
        x = layers.Add(name=name("add"))([x, layers.Dropout(dropout, name=name("dropout"))(y)])
        return layers.LayerNormalization(center=False, scale=False, name=name("layer_norm"))(x)

    x = add_and_norm(x, _self_attention(x, name, heads))
    y = layers.Dense(expansion * x.shape[-1], "relu", name=name("dense"))(x)
    return add_and_norm(x, layers.Dense(x.shape[-1], name=name("dense"))(y))


def _self_attention(x: Tensor, name: Names, heads: int) -> Tensor:
    """``MultiHeadAttention`` without its output projection."""
    # Both published widths divide by five; for others, the heads are rounded up and cut back.
    (_, tokens, width), block = x.shape, name("attention")
    size, parts = -(-width // heads), {}
    for part in ("query", "key", "value"):
        y = layers.Dense(heads * size, name=name("dense"))(x)
        y = layers.Rescaling(size**-0.5, name=f"{block}_scale")(y) if part == "query" else y
        y = layers.Reshape((tokens, heads, size), name=f"{block}_{part}_heads")(y)
        parts[part] = layers.Permute((2, 1, 3), name=f"{block}_{part}")(y)
    y = layers.Attention(name=f"{block}_heads")([parts["query"], parts["value"], parts["key"]])
    y = layers.Permute((2, 1, 3), name=f"{block}_by_token")(y)
    y = layers.Reshape((tokens, heads * size), name=block)(y)
    if heads * size == width:
        return y
    return swap(
        layers.Cropping1D((0, heads * size - width), name=name("crop"))(swap(y, name)), name
    )
