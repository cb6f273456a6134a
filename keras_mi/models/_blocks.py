"""Pieces that several networks share."""

from collections.abc import Callable
from numbers import Integral
from typing import Any

import keras

from keras_mi.errors import SettingError
from keras_mi.layers import Kit, Tensor, max_norm_of

# Several Keras originals take the norm of a spatial kernel over an axis of length one,
# which merely clips each weight to [-1, 1].
CLIP = max_norm_of(1.0, axis=1)


def eeg_input(model: str, n_channels: int, n_times: int, n_classes: int, min_times: int) -> Tensor:
    """The (batch, channels, times) input, once the sizes are known to suit the network."""
    sizes = [("n_channels", n_channels, 1), ("n_times", n_times, min_times)]
    for name, value, least in [*sizes, ("n_classes", n_classes, 2)]:
        if not isinstance(value, Integral) or value < least:
            raise SettingError(
                f"{model} needs {name} to be a whole number of at least {least}, not {value!r}."
            )
    return keras.Input((int(n_channels), int(n_times)), name="eeg")


def classify(net: Kit, features: Tensor, n_classes: int, **options: Any) -> Tensor:
    """The final dense layer, giving logits."""
    with net.module("classifier"):
        return net.dense(net.mark(features, "features"), int(n_classes), **options)


def finish(name: str, eeg: Tensor, logits: Tensor) -> keras.Model:
    """Close a network with a softmax."""
    logits = keras.layers.Identity(name="logits")(logits)
    model = keras.Model(eeg, keras.layers.Softmax(name="probabilities")(logits), name=name)
    # Keras constrains only after an update; PyTorch originals do so before the first pass.
    for weight in model.trainable_weights:
        if weight.constraint is not None:
            weight.assign(weight.constraint(weight))
    return model


def efficient_channel_attention(net: Kit, x: Tensor, use_bias: bool) -> Tensor:
    """ECA (Wang et al. 2020): gate each map by its own and its two neighbours' means."""
    with net.module("eca"):
        means = net.swap(net.mean_over_time(x, keepdims=True))
        weights = net.conv(means, 1, 3, use_bias=use_bias, activation="sigmoid")
        return net.gate(x, net.swap(weights))


def squeeze_excite(net: Kit, x: Tensor, width: int, activation: str, **options: Any) -> Tensor:
    """Gate each map by a two-layer network of all maps' means."""
    hidden = net.dense(net.mean_over_time(x, True), width, activation=activation, **options)
    return net.gate(x, net.dense(hidden, x.shape[-1], activation="sigmoid", **options))


def pre_norm_encoder(net: Kit, x: Tensor, heads: int, dropout: float) -> Tensor:
    """The transformer block of Conformer and SMTransformer.

    Both originals divide the scores by the root of the full width, not of a head's.
    """
    width = x.shape[-1]
    attended = net.attention(net.layer_norm(x), heads, width**-0.5, dropout=dropout)
    x = net.add(x, net.dropout(net.dense(attended, width), dropout))
    hidden = net.activation(net.dense(net.layer_norm(x), 4 * width), "gelu")
    return net.add(x, net.dropout(net.dense(net.dropout(hidden, dropout), width), dropout))


def separable_block(
    net: Kit, x: Tensor, filters: int, dropout: float, pool: int = 8, taps: int = 16
) -> Tensor:
    """EEGNet's second half: a depthwise and a pointwise convolution, then a pooled unit."""
    return net.unit(net.conv(net.depthwise(x, taps), filters, 1, use_bias=False), dropout, pool)


def temporal_conv_net(
    net: Kit, x: Tensor, filters: int, convolve: Callable[[Tensor, int], Tensor] | None = None
) -> Tensor:
    """Two residual blocks of causal convolutions, with dilations 1 and 2.

    ``convolve(x, dilation)`` replaces the ordinary convolution of four taps.
    """
    keras_init: dict[str, Any] = {} if net.torch else {"kernel_initializer": "he_uniform"}

    def ordinary(x: Tensor, dilation: int) -> Tensor:
        causal: dict[str, Any] = {
            "padding": "causal",
            "dilation_rate": dilation,
            "use_bias": not net.torch,
        }
        return net.conv(x, filters, 4, **causal | keras_init)

    with net.module("tcn"):
        for dilation in (1, 2):
            y = x
            for _ in range(2):
                y = net.unit((convolve or ordinary)(y, dilation), 0.3)
            x = net.activation(net.add(y, x if x.shape[-1] == filters else net.conv(x, filters, 1)))
    return x


# Filters, taps and dropout of the three EEGNets in MBEEGNet, MBEEGSE and AMEEGNet.
THREE_BRANCHES = ((4, 16, 0.0), (8, 32, 0.1), (16, 64, 0.2))


def three_eegnets(net: Kit, eeg: Tensor) -> list[Tensor]:
    """The branches of MBEEGNet and MBEEGSE."""
    fronts = net.parallel_fronts(eeg, THREE_BRANCHES, pool=8, spatial_limit=CLIP)
    return [
        separable_block(net, x, 2 * filters, dropout)
        for x, (filters, _, dropout) in zip(fronts, THREE_BRANCHES, strict=True)
    ]
