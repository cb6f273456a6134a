"""EISATC-Fusion: Liang, Cao, Wang, Zhang and Wu, IEEE TNSRE, 2024."""

from functools import partial
from typing import Any

import keras

from keras_mi.errors import SettingError
from keras_mi.layers import (
    Attention,
    CosineAttention,
    DecisionFusion,
    Kit,
    Tensor,
    max_norm_of,
)
from keras_mi.models._blocks import (
    classify,
    eeg_input,
    finish,
    temporal_conv_net,
)

ABLATIONS = (
    "cosat",
    "cnncosmsa",
    "tdscn",
    "feature_fusion",
    "decision_fusion",
    "fusion",
    "all_but_edsi",
)


def EISATCFusion(
    n_channels: int = 22,
    n_times: int = 1000,
    n_classes: int = 4,
    sfreq: float = 250,
    *,
    fast: bool = True,
    without: str | None = None,
    dropout: tuple[float, float] = (0.1, 0.3),
    classifier_bias: bool = True,
    ordinary_attention: bool = False,
) -> keras.Model:
    """EDSI, cosine attention and a depthwise-separable TCN, with feature and decision fusion.

    This is the network of the authors' released code, which differs from the paper's text in
    its dropout, its max-norm limits and how queries, keys and values are made.
    Kernels are in samples at any ``sfreq``.

    Args:
        without: An ablation of Table IV, or ``"all_but_edsi"`` for Table III. The code has no
            such switches, so their wiring is inferred.
        dropout: After EDSI's two pools; the text has 0.5 for both.
        classifier_bias: The paper turns it off across subjects.
        ordinary_attention: The block of the authors' earlier code in place of cnnCosMSA, as in
            Figure 8.
    """
    if without not in (None, *ABLATIONS):
        raise SettingError(f"without is one of {', '.join(ABLATIONS)} or None, not {without!r}.")
    net = Kit(fast, torch=True)
    eeg = eeg_input("EISATC-Fusion", n_channels, n_times, n_classes, min_times=128)
    decide: dict[str, Any] = {"max_norm": 0.5, "use_bias": classifier_bias}

    with net.module("edsi"):
        x = edsi = net.mark(_edsi(net, eeg, dropout), "edsi")
    if without == "all_but_edsi":
        return finish("eisatc_fusion", eeg, classify(net, net.flatten(edsi), n_classes, **decide))
    if without != "cnncosmsa":
        with net.module("msa"):
            if ordinary_attention:
                x = _ordinary_attention(net, edsi)
            else:
                x = net.mark(
                    _cosine_attention(net, edsi, modulated=without != "cosat"), "cnncosmsa"
                )
        if without not in ("feature_fusion", "fusion"):
            x = net.mark(net.concat([edsi, x]), "fused")
    if without == "tdscn":
        x = net.flatten(x)
    else:
        x = net.last_step(temporal_conv_net(net, x, x.shape[-1], partial(_separable_causal, net)))

    logits = classify(net, x, n_classes, **decide)
    if without not in ("decision_fusion", "fusion"):
        with net.module("classifier"):
            early = net.mark(net.dense(net.flatten(edsi), n_classes, **decide), "edsi_decision")
            late = net.mark(logits, "tdscn_decision")
            logits = DecisionFusion(name=net.name("fusion"))([early, late])
    return finish("eisatc_fusion", eeg, logits)


def _edsi(net: Kit, eeg: Tensor, dropout: tuple[float, float]) -> Tensor:
    limits = {
        "temporal_limit": max_norm_of(0.5, [0, 1, 2]),
        "spatial_limit": max_norm_of(0.5, [0, 1]),
    }
    x = net.separable_front(eeg, 16, 32, 8, dropout[0], forks=True, **limits)
    paths = [net.conv(x, 8, taps, groups=8, use_bias=False, max_norm=0.5) for taps in (16, 8, 4)]
    paths.append(
        net.conv(net.max_pool(x, 3, 1, padding="same"), 8, 1, use_bias=False, max_norm=0.5)
    )
    x = net.conv(net.concat(paths), 32, 1, use_bias=False, max_norm=1.0)
    return net.unit(x, dropout[1], pool=8)


def _cosine_attention(net: Kit, x: Tensor, modulated: bool) -> Tensor:
    x = net.layer_norm(x, axis=1, epsilon=1e-6)
    x = net.depthwise(x, 3, depth_multiplier=6, max_norm=0.5)
    x = CosineAttention(8, modulated, name=net.name("attention"))(x)
    return net.unit(net.conv(x, 32, 1, use_bias=False, max_norm=0.5), 0.3)


def _ordinary_attention(net: Kit, x: Tensor) -> Tensor:
    x, heads, width = net.layer_norm(x, axis=1, epsilon=1e-6), 8, x.shape[-1]
    projected = [net.dense(x, width, use_bias=False, max_norm=0.25) for _ in "qkv"]
    projected = [keras.layers.ELU(name=net.name("elu"))(one) for one in projected]
    scale = (width / heads) ** -0.5
    x = Attention(heads, scale, fast=net.fast, name=net.name("attention"))(projected)
    return net.dropout(net.dense(x, width, use_bias=False, max_norm=0.25), 0.3)


def _separable_causal(net: Kit, x: Tensor, dilation: int) -> Tensor:
    x = net.depthwise(x, 4, padding="causal", dilation_rate=dilation, max_norm=0.5)
    return net.conv(x, x.shape[-1], 1, use_bias=False, max_norm=1.0)
