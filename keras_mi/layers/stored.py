"""The layers that ``.keras`` files of versions 0.1 and 0.2 name. They serve only to open those.

Keras finds a layer's weights by the names of its class and of its attributes, so both must stay.
"""

from typing import Any

import keras
from keras import layers, ops

from keras_mi.layers._base import Shape, Tensor, register
from keras_mi.layers.filter_bank import FilterBank, LogVariance

_MAPS_LAST = {"data_format": "channels_last"}


class _WithoutFast:
    """The files hold an argument ``fast``, which changed only the speed."""

    def __init__(self, fast: bool = True, **kwargs: Any) -> None:
        super().__init__(**kwargs)


_LIKE_STOCK = """Activation AveragePooling1D BatchNormalization Conv1D DepthwiseConv1D Dropout
    GlobalMaxPooling1D LayerNormalization MaxPooling1D Permute"""
for _name in _LIKE_STOCK.split():
    register(type(_name, (_WithoutFast, getattr(layers, _name)), {"__module__": __name__}))


class _Block(_WithoutFast, layers.Layer):
    """A layer that may hold others. Its own arguments are kept in ``given``."""

    def __init__(self, **kwargs: Any) -> None:
        of_keras = {k: kwargs.pop(k) for k in ("name", "trainable", "dtype", "fast") if k in kwargs}
        super().__init__(**of_keras)
        self.given = kwargs

    def build(self, input_shape: Any) -> None:
        self.make(input_shape, **self.given)
        for layer in self._layers:
            layer.trainable = self.trainable

    def make(self, input_shape: Any, **given: Any) -> None:
        """Create and build the layers in it."""

    def get_config(self) -> dict[str, Any]:
        return layers.Layer.get_config(self) | self.given


def _built(shape: Shape, *chain: layers.Layer) -> tuple[layers.Layer, ...]:
    for layer in chain:
        layer.build(shape)
        shape = layer.compute_output_shape(shape)
    return chain


def _pooled(x: Tensor, pool: int) -> Tensor:
    return ops.average_pool(x[:, 0], pool, pool, **_MAPS_LAST)


@register
class SplitElectrodes(_Block):
    def call(self, inputs: Tensor) -> Tensor:
        return ops.reshape(inputs, (-1, inputs.shape[2], 1))


@register
class JoinElectrodes(_Block):
    def call(self, inputs: Tensor) -> Tensor:
        channels, (_, times, maps) = self.given["channels"], inputs.shape
        by_time = ops.transpose(ops.reshape(inputs, (-1, channels, times, maps)), (0, 2, 1, 3))
        return ops.reshape(by_time, (-1, times, channels * maps))


@register
class ElectrodeConv(_WithoutFast, layers.DepthwiseConv2D):
    def build(self, input_shape: Shape) -> None:
        layers.DepthwiseConv2D.build(self, (None, self.kernel_size[0], *input_shape[1:]))
        self.input_spec = None

    def compute_output_shape(self, input_shape: Shape) -> Shape:
        return None, input_shape[1], input_shape[-1] * self.depth_multiplier

    def call(self, inputs: Tensor) -> Tensor:
        x = ops.reshape(inputs, (-1, self.kernel_size[0], *inputs.shape[1:]))
        return ops.depthwise_conv(x, self.kernel, **_MAPS_LAST)[:, 0]


@register
class ConvBank(_Block):
    def make(self, input_shape: Shape, **given: Any) -> None:
        options = {"padding": "same"} | _MAPS_LAST | dict(given["options"])
        branches = (layers.Conv1D(given["filters"], k, **options) for k in given["kernel_sizes"])
        self.branches = [_built(input_shape, branch)[0] for branch in branches]

    def call(self, inputs: Tensor) -> Tensor:
        return ops.concatenate([branch(inputs) for branch in self.branches], axis=-1)


@register
class DenseFront(_Block):
    def make(self, input_shape: Shape, **given: Any) -> None:
        both = (layers.Conv2D(**given[name], **_MAPS_LAST) for name in ("temporal", "spatial"))
        self.temporal, self.spatial = _built((*input_shape, 1), *both)

    def call(self, inputs: Tensor) -> Tensor:
        return self.spatial(self.temporal(inputs[..., None]))[:, 0]


@register
class SeparableFront(_Block):
    def make(self, input_shape: Shape, **given: Any) -> None:
        self.dropout = layers.Dropout(given["dropout"])
        self.temporal, self.temporal_norm = _built(
            (*input_shape, 1),
            layers.Conv2D(padding="same", use_bias=False, **given["temporal"], **_MAPS_LAST),
            layers.BatchNormalization(**given["norm"]),
        )
        self.spatial, self.spatial_norm = _built(
            (*input_shape, given.get("maps", self.temporal.filters)),
            layers.DepthwiseConv2D(use_bias=False, **given["spatial"], **_MAPS_LAST),
            layers.BatchNormalization(**given["norm"]),
        )

    def filtered(self, eeg: Tensor, training: bool) -> Tensor:
        return self.temporal_norm(self.temporal(eeg[..., None]), training=training)

    def from_filtered(self, x: Tensor, training: bool) -> Tensor:
        x = ops.elu(self.spatial_norm(self.spatial(x), training=training))
        return self.dropout(_pooled(x, self.given["pool"]), training=training)

    def call(self, inputs: Tensor, training: bool = False) -> Tensor:
        return self.from_filtered(self.filtered(inputs, training), training)


@register
class ParallelFronts(_Block):
    def make(self, input_shape: Shape, **given: Any) -> None:
        filters = [branch["temporal"]["filters"] for branch in given["branches"]]
        fronts = (
            SeparableFront(**branch, maps=sum(filters[i] for i in sources))
            for branch, sources in zip(given["branches"], given["sources"], strict=True)
        )
        self.branches = list(fronts)
        for branch in self.branches:
            branch.build(input_shape)

    def call(self, inputs: Tensor, training: bool = False) -> list[Tensor]:
        filtered = [branch.filtered(inputs, training) for branch in self.branches]
        return [
            branch.from_filtered(ops.concatenate([filtered[i] for i in sources], -1), training)
            for branch, sources in zip(self.branches, self.given["sources"], strict=True)
        ]


@register
class InceptionFront(_Block):
    def make(self, input_shape: Shape, **given: Any) -> None:
        self.dropout = layers.Dropout(given["dropout"])
        clip = keras.constraints.MaxNorm(1.0, axis=1)
        spatial = {"depth_multiplier": 2, "use_bias": False, "depthwise_constraint": clip}
        self.temporal, self.temporal_norm, self.spatial, self.spatial_norm = _built(
            (*input_shape, 1),
            layers.Conv2D(given["filters"], (1, given["taps"]), padding="same", **_MAPS_LAST),
            layers.BatchNormalization(),
            layers.DepthwiseConv2D((input_shape[1], 1), **spatial, **_MAPS_LAST),
            layers.BatchNormalization(),
        )

    def call(self, inputs: Tensor, training: bool = False) -> Tensor:
        x = inputs[..., None]
        for filters, norm in (self.temporal, self.temporal_norm), (self.spatial, self.spatial_norm):
            x = self.dropout(ops.elu(norm(filters(x), training=training)), training=training)
        return _pooled(x, self.given["pool"])


@register
class FilterBankVariance(_Block):
    def make(self, input_shape: Shape, **given: Any) -> None:
        self.bank, self.variance = FilterBank(given["sfreq"]), LogVariance(given["windows"])
        bands = self.bank.n_bands
        self.spatial, self.norm = _built(
            self.bank.compute_output_shape(input_shape),
            layers.Conv1D(
                bands * given["filters"], 1, groups=bands, **given["spatial"], **_MAPS_LAST
            ),
            layers.BatchNormalization(**given["norm"]),
        )

    def call(self, inputs: Tensor, training: bool = False) -> Tensor:
        x = self.norm(self.spatial(self.bank(inputs)), training=training)
        return self.variance(ops.silu(x))
