"""Pieces that several networks share. Unless said otherwise, a tensor is (batch, time, maps)."""

from collections import Counter
from collections.abc import Callable
from math import prod
from typing import Any

import keras
from keras import layers

from keras_mi.errors import SettingError
from keras_mi.layers import Attention, Tensor

# Several Keras originals take the norm of a spatial kernel over an axis of length one,
# which merely clips each weight to [-1, 1].
CLIP = keras.constraints.MaxNorm(1.0, axis=1)


class Names:
    """Numbers the layers of each kind: ``Names("aux1_")("norm")`` is aux1_norm1, then aux1_norm2.

    Keras's own names would depend on the models that were built before.
    """

    def __init__(self, prefix: str = "") -> None:
        self.prefix, self._used = prefix, Counter[str]()

    def __call__(self, kind: str) -> str:
        self._used[kind] += 1
        return f"{self.prefix}{kind}{self._used[kind]}"


def require_samples(title: str, n_times: int, at_least: int) -> None:
    """Refuse trials that the network's kernels and pools would use up."""
    if n_times < at_least:
        raise SettingError(
            f"{title} needs n_times to be a whole number of at least {at_least}, not {n_times}."
        )


def as_image(eeg: Tensor) -> Tensor:
    """(batch, channels, time) as (batch, channels, time, 1), for 2-D layers."""
    return layers.Reshape((*eeg.shape[1:], 1), name="image")(eeg)


def squeeze(x: Tensor, name: str) -> Tensor:
    """(batch, 1, time, maps) as (batch, time, maps), once the electrodes are mixed."""
    return layers.Reshape(x.shape[2:], name=name)(x)


def with_softmax(eeg: Tensor, logits: Tensor, name: str) -> keras.Model:
    """The model, which ends in the layers ``logits`` and ``probabilities``."""
    logits = layers.Identity(name="logits")(logits)
    return keras.Model(eeg, layers.Softmax(name="probabilities")(logits), name=name)


def classifier(x: Tensor, n_classes: int, max_norm: float | None = None, **options: Any) -> Tensor:
    """The last dense layer, whose input is the layer ``features``."""
    limit = keras.constraints.MaxNorm(max_norm) if max_norm else None
    dense = layers.Dense(n_classes, kernel_constraint=limit, name="classifier_dense1", **options)
    return dense(layers.Identity(name="features")(x))


def as_in_pytorch(model: keras.Model) -> keras.Model:
    """Give a ported network PyTorch's initial weights, and its constants in place of Keras's."""
    for layer in model.layers:
        if isinstance(layer, layers.BatchNormalization) and layer.momentum == 0.99:
            layer.momentum = 0.9
        if getattr(layer, "epsilon", None) == 1e-3:
            layer.epsilon = 1e-5
        if hasattr(layer, "kernel"):
            is_depthwise = hasattr(layer, "depth_multiplier")
            limit = prod(layer.kernel.shape[: -2 if is_depthwise else -1]) ** -0.5
            weights = {"depthwise" if is_depthwise else "kernel": layer.kernel, "bias": layer.bias}
            for kind, weight in weights.items():
                initializer = keras.initializers.RandomUniform(-limit, limit)
                setattr(layer, f"{kind}_initializer", initializer)
                if weight is not None:
                    weight.assign(initializer(weight.shape))
    return model


def glorot_as_convolution(x: Tensor, n_classes: int) -> keras.Initializer:
    """The initialiser of a dense layer that stands in for a convolution over all of ``x``.

    Glorot's rule counts a convolution's places among its outputs too. A layer that gets
    them flattened would not, and would start from larger weights.
    """
    limit = (6 / (x.shape[1] * (x.shape[2] + n_classes))) ** 0.5
    return keras.initializers.RandomUniform(-limit, limit)


def unit(x: Tensor, name: Names, dropout: float = 0.0, pool: int = 1) -> Tensor:
    """Batch normalisation, ELU, average pooling and dropout: the usual end of a block."""
    x = layers.BatchNormalization(name=name("norm"))(x)
    x = layers.Activation("elu", name=name("elu"))(x)
    x = layers.AveragePooling1D(pool, name=name("avg_pool"))(x) if pool > 1 else x
    return layers.Dropout(dropout, name=name("dropout"))(x) if dropout else x


def last_step(x: Tensor, name: Names) -> Tensor:
    """The maps at the last time step, (batch, maps)."""
    x = layers.Cropping1D((x.shape[1] - 1, 0), name=name("crop"))(x)
    return layers.Flatten(name=name("flatten"))(x)


def swap(x: Tensor, name: Names) -> Tensor:
    """Exchanges the two axes after the batch."""
    return layers.Permute((2, 1), name=name("swap"))(x)


def efficient_channel_attention(x: Tensor, prefix: str) -> Tensor:
    """ECA (Wang et al. 2020): gate each map by its own and its two neighbours' means."""
    name = Names(f"{prefix}eca_")
    means = swap(layers.GlobalAveragePooling1D(keepdims=True, name=name("mean"))(x), name)
    weights = layers.Conv1D(1, 3, padding="same", activation="sigmoid", name=name("conv"))(means)
    return layers.Multiply(name=name("gate"))([x, swap(weights, name)])


def squeeze_excite(x: Tensor, name: Names, width: int, activation: str, **options: Any) -> Tensor:
    """Gate each map by a two-layer network of all maps' means."""
    y = layers.GlobalAveragePooling1D(keepdims=True, name=name("mean"))(x)
    y = layers.Dense(width, activation, name=name("dense"), **options)(y)
    y = layers.Dense(x.shape[-1], "sigmoid", name=name("dense"), **options)(y)
    return layers.Multiply(name=name("gate"))([x, y])


def pre_norm_encoder(x: Tensor, name: Names, heads: int, dropout: float) -> Tensor:
    """The transformer block of Conformer and SMTransformer.

    Both originals divide the scores by the root of the full width, not of a head's.
    """
    width = x.shape[-1]

    def dense(y: Tensor, units: int = width) -> Tensor:
        return layers.Dense(units, name=name("dense"))(y)

    def drop(y: Tensor) -> Tensor:
        return layers.Dropout(dropout, name=name("dropout"))(y) if dropout else y

    y = layers.LayerNormalization(name=name("layer_norm"))(x)
    y = Attention(heads, width**-0.5, dropout, name=name("attention"))([dense(y) for _ in "qkv"])
    x = layers.Add(name=name("add"))([x, drop(dense(y))])
    y = layers.LayerNormalization(name=name("layer_norm"))(x)
    y = layers.Activation("gelu", name=name("gelu"))(dense(y, 4 * width))
    return layers.Add(name=name("add"))([x, drop(dense(drop(y)))])


def temporal_conv_net(
    x: Tensor,
    prefix: str,
    filters: int,
    convolve: Callable[..., Tensor] | None = None,
    **options: Any,
) -> Tensor:
    """A TCN: two residual blocks of causal convolutions, with dilations 1 and 2.

    ``convolve(x, name, dilation)`` replaces the convolution of four taps, which takes ``options``.
    """
    name, options = Names(f"{prefix}tcn_"), {"kernel_initializer": "he_uniform"} | options
    for dilation in (1, 2):
        y, causal = x, {"padding": "causal", "dilation_rate": dilation}
        for _ in range(2):
            if convolve:
                y = convolve(y, name, dilation)
            else:
                y = layers.Conv1D(filters, 4, **causal, **options, name=name("conv"))(y)
            y = unit(y, name, 0.3)
        if x.shape[-1] != filters:
            x = layers.Conv1D(filters, 1, name=name("conv"))(x)
        x = layers.Activation("elu", name=name("elu"))(layers.Add(name=name("add"))([y, x]))
    return x
