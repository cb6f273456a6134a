"""EISATC-Fusion: Liang, Cao, Wang, Zhang and Wu, IEEE TNSRE, 2024."""

from typing import Any

import keras
from keras import layers
from keras.constraints import MaxNorm

from keras_mi.errors import SettingError
from keras_mi.layers import (
    Attention,
    CosineAttention,
    DecisionFusion,
    Split,
    Tensor,
)
from keras_mi.models._blocks import (
    Names,
    as_image,
    as_in_pytorch,
    classifier,
    last_step,
    require_samples,
    temporal_conv_net,
    unit,
    with_softmax,
)
from keras_mi.models.eegnet import spatial_block, temporal_block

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
        without: An ablation of Table IV, or ``"all_but_edsi"`` for Table III. The code has no such
            switches, so their wiring is inferred.
        dropout: After EDSI's two pools; the text has 0.5 for both.
        classifier_bias: The paper turns it off across subjects.
        ordinary_attention: The block of the authors' earlier code in place of cnnCosMSA, as in
            Figure 8.
    """
    if without not in (None, *ABLATIONS):
        raise SettingError(f"without is one of {', '.join(ABLATIONS)} or None, not {without!r}.")
    require_samples("EISATC-Fusion", n_times, at_least=128)
    name = Names()
    eeg = keras.Input((n_channels, n_times), name="eeg")
    x = edsi = layers.Identity(name="edsi")(_edsi(eeg, dropout))
    if without not in ("cnncosmsa", "all_but_edsi"):
        x = _ordinary_attention(x) if ordinary_attention else _cnn_cos_msa(x, without != "cosat")
        if without not in ("feature_fusion", "fusion"):
            x = layers.Identity(name="fused")(layers.Concatenate(name="concat1")([edsi, x]))
    if without in ("tdscn", "all_but_edsi"):
        x = layers.Flatten(name="flatten1")(x)
    else:
        x = last_step(temporal_conv_net(x, "", x.shape[-1], _separable_causal), name)
    if without in ("decision_fusion", "fusion", "all_but_edsi"):
        logits = classifier(x, n_classes, max_norm=0.5, use_bias=classifier_bias)
    else:
        logits = _decision_fusion(edsi, x, n_classes, classifier_bias)
    return as_in_pytorch(with_softmax(eeg, logits, "eisatc_fusion"))


def _conv(
    x: Tensor, name: Names, filters: int, kernel: int, max_norm: float, groups: int = 1
) -> Tensor:
    options = {"padding": "same", "use_bias": False, "kernel_constraint": MaxNorm(max_norm, [0, 1])}
    return layers.Conv1D(filters, kernel, groups=groups, **options, name=name("conv"))(x)


def _depthwise(x: Tensor, name: Names, kernel: int, **options: Any) -> Tensor:
    options |= {"use_bias": False, "depthwise_constraint": MaxNorm(0.5)}
    return layers.DepthwiseConv1D(kernel, **options, name=name("depthwise"))(x)


def _edsi(eeg: Tensor, dropout: tuple[float, float]) -> Tensor:
    """EEGNet's opening, then an inception block of depthwise-separable convolutions."""
    name = Names("edsi_")
    x = temporal_block(as_image(eeg), "edsi_front1", 16, 32, MaxNorm(0.5, [0, 1, 2]))
    x = spatial_block(x, "edsi_front1", 8, dropout[0], MaxNorm(0.5, [0, 1]))
    paths = [_conv(x, name, 8, kernel, max_norm=0.5, groups=8) for kernel in (16, 8, 4)]
    pooled = layers.MaxPooling1D(3, 1, "same", name=name("max_pool"))(x)
    paths.append(_conv(pooled, name, 8, 1, max_norm=0.5))
    x = _conv(layers.Concatenate(name=name("concat"))(paths), name, 32, 1, max_norm=1.0)
    return unit(x, name, dropout[1], pool=8)


def _cnn_cos_msa(x: Tensor, modulated: bool) -> Tensor:
    name = Names("msa_")
    x = layers.LayerNormalization(axis=1, epsilon=1e-6, name=name("layer_norm"))(x)
    x = _depthwise(x, name, 3, padding="same", depth_multiplier=6)
    x = CosineAttention(8, modulated, name=name("attention"))(x)
    return layers.Identity(name="cnncosmsa")(unit(_conv(x, name, 32, 1, max_norm=0.5), name, 0.3))


def _ordinary_attention(x: Tensor) -> Tensor:
    name, heads, width = Names("msa_"), 8, x.shape[-1]

    def dense(y: Tensor) -> Tensor:
        limit = MaxNorm(0.25)
        return layers.Dense(width, use_bias=False, kernel_constraint=limit, name=name("dense"))(y)

    x = layers.LayerNormalization(axis=1, epsilon=1e-6, name=name("layer_norm"))(x)
    projected = [layers.ELU(name=name("elu"))(dense(x)) for _ in "qkv"]
    x = Attention(heads, (width / heads) ** -0.5, name=name("attention"))(projected)
    return layers.Dropout(0.3, name=name("dropout"))(dense(x))


def _separable_causal(x: Tensor, name: Names, dilation: int) -> Tensor:
    x = layers.ZeroPadding1D((3 * dilation, 0), name=name("pad"))(x)
    x = _depthwise(x, name, 4, dilation_rate=dilation)
    return _conv(x, name, x.shape[-1], 1, max_norm=1.0)


def _decision_fusion(edsi: Tensor, tdscn: Tensor, n_classes: int, use_bias: bool) -> Tensor:
    """A classifier on each of the two, and a learned blend. ``features`` is what both see."""
    both = [layers.Flatten(name="classifier_flatten1")(edsi), tdscn]
    features = layers.Concatenate(name="features")(both)
    early, late = Split([x.shape[-1] for x in both], name="split")(features)
    options = {"use_bias": use_bias, "kernel_constraint": MaxNorm(0.5)}
    late = layers.Dense(n_classes, **options, name="classifier_dense1")(late)
    early = layers.Dense(n_classes, **options, name="classifier_dense2")(early)
    decisions = (
        layers.Identity(name="edsi_decision")(early),
        layers.Identity(name="tdscn_decision")(late),
    )
    return DecisionFusion(name="classifier_fusion1")(list(decisions))
