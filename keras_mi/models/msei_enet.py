"""MSEI-ENet: Wu, Fei, Chen and Pan, Brain Sciences 15(2):129, 2025."""

import keras

from keras_mi.errors import SettingError
from keras_mi.layers import Kit, Tensor
from keras_mi.models._blocks import (
    classify,
    eeg_input,
    efficient_channel_attention,
    finish,
)

Kernels = tuple[int, int, int]
AUX1_KERNELS, AUX2_KERNELS = (125, 64, 32), (32, 16, 8)
MAIN_KERNELS = (500, 250, 125)


def MSEIENet(
    n_channels: int = 3,
    n_times: int = 1000,
    n_classes: int = 4,
    sfreq: float = 250,
    *,
    fast: bool = True,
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
        variant: An ablation of Table 8. 1: the Main scale alone, no encoder. 2: no encoder.
            3, 4: the Main scale's kernels exchanged with those of Aux 1, or of Aux 2.
        expansion: The feed-forward width, as a multiple of the encoder's.
    """
    if variant not in (None, 1, 2, 3, 4):
        raise SettingError(f"MSEI-ENet's variant is 1, 2, 3, 4 or None, not {variant!r}.")
    net = Kit(fast)
    eeg = eeg_input("MSEI-ENet", n_channels, n_times, n_classes, min_times=32)

    first, second = tuple(main_kernels), (125, 62, 31)
    aux_kernels: list[tuple[int, ...]] = [] if variant == 1 else [AUX1_KERNELS, AUX2_KERNELS]
    if variant == 3:
        first, second, aux_kernels[0] = AUX1_KERNELS, (32, 16, 8), MAIN_KERNELS
    if variant == 4:
        first, second, aux_kernels[1] = AUX2_KERNELS, (8, 4, 2), MAIN_KERNELS

    with net.module("main"):
        x = net.inception_front(eeg, 8, first, pool=4, dropout=dropout)
        x = net.conv_bank(x, 8, second, use_bias=False, kernel_initializer="he_normal")
        x = net.avg_pool(net.unit(x, dropout), 2)
        scales = [efficient_channel_attention(net, x, use_bias=True)]
    for number, kernels in enumerate(aux_kernels, start=1):
        with net.module(f"aux{number}"):
            x = net.inception_front(eeg, 4, kernels, pool=8, dropout=dropout)
            scales.append(efficient_channel_attention(net, x, use_bias=True))
    x = net.mark(net.concat(scales), "msei")

    if variant not in (1, 2):
        with net.module("encoder"):
            tokens = net.swap(x)
            for _ in range(2):
                tokens = _encoder_layer(net, tokens, heads, expansion, encoder_dropout)
            x = net.mark(net.swap(tokens), "encoder")

    with net.module("output"):
        for filters, taps in ((36, 8), (18, 4)):
            x = net.conv(x, filters, taps, use_bias=False, kernel_initializer="he_normal")
            x = net.avg_pool(net.unit(x, dropout), 2)
        return finish("msei_enet", eeg, classify(net, net.flatten(x), n_classes))


def _encoder_layer(net: Kit, x: Tensor, heads: int, expansion: int, dropout: float) -> Tensor:
    width = x.shape[-1]
    # Both published widths divide by five; for others, the heads are rounded up and cut back.
    head_width = -(-width // heads)
    attended = net.attention(x, heads, head_width**-0.5, width=heads * head_width)
    if attended.shape[-1] != width:
        attended = net.swap(net.crop(net.swap(attended), 0, width))
    x = net.layer_norm(net.add(x, net.dropout(attended, dropout)), center=False, scale=False)
    fed = net.dense(net.dense(x, expansion * width, activation="relu"), width)
    return net.layer_norm(net.add(x, net.dropout(fed, dropout)), center=False, scale=False)
