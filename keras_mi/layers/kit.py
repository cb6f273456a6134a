"""The vocabulary that model files are written in."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import keras

from keras_mi.layers._base import Tensor
from keras_mi.layers.attention import Attention, PositionTable
from keras_mi.layers.convolution import Conv1D, ConvBank, DepthwiseConv1D
from keras_mi.layers.electrodes import JoinElectrodes, SplitElectrodes
from keras_mi.layers.elementwise import Activation, Dropout, SafeLog
from keras_mi.layers.fronts import DenseFront, InceptionFront, ParallelFronts, SeparableFront
from keras_mi.layers.normalization import BatchNormalization, LayerNormalization
from keras_mi.layers.permute import Permute
from keras_mi.layers.pooling import AveragePooling1D, GlobalMaxPooling1D, MaxPooling1D
from keras_mi.layers.precision import require_full_precision


def max_norm_of(limit: float | None, axis: int | list[int]) -> dict[str, Any] | None:
    """A serialised max-norm constraint, or none."""
    if limit is None:
        return None
    return keras.constraints.serialize(keras.constraints.MaxNorm(limit, axis))


class Kit:
    """Applies layers to symbolic tensors, in one framework's conventions and with stable names.

    Tensors are (batch, time, maps); only the fronts take EEG, (batch, channels, time).
    A layer is named after the enclosing :meth:`module`, its kind and its rank among those:
    ``aux1_norm2``.

    Args:
        fast: Use the CPU rewrites. The weights and the function are the same either way.
        torch: Follow PyTorch's initialisers and normalisation constants, for ported networks.
    """

    def __init__(self, fast: bool, torch: bool = False) -> None:
        require_full_precision()
        self.fast, self.torch = fast, torch
        self._module = ""
        self._used: Counter[str] = Counter()

    @contextmanager
    def module(self, name: str) -> Iterator[None]:
        """Prefix the names of the layers made inside the block."""
        outer, self._module = self._module, f"{self._module}{name}_"
        try:
            yield
        finally:
            self._module = outer

    def name(self, kind: str) -> str:
        """The next free name for a layer of this kind."""
        stem = self._module + kind
        self._used[stem] += 1
        return f"{stem}{self._used[stem]}"

    def _own(self, kind: str) -> dict[str, Any]:
        return {"name": self.name(kind), "fast": self.fast}

    def initializers(self, fan_in: int, weight: str = "kernel") -> dict[str, Any]:
        """Keras arguments for the default initialisers of a layer with this many inputs."""
        if not self.torch:
            return {}
        uniform = {
            "class_name": "RandomUniform",
            "config": {"minval": -(fan_in**-0.5), "maxval": fan_in**-0.5},
        }
        return {f"{weight}_initializer": uniform, "bias_initializer": uniform}

    def as_convolution(self, places: int, maps: int, filters: int) -> dict[str, Any]:
        """Keras arguments for a layer that stands in for a convolution over so many places.

        Glorot's rule counts a convolution's places among its outputs too. A layer that gets
        them flattened would not, and would start from larger weights.
        """
        if self.torch:  # PyTorch's rule counts only the inputs
            return {}
        limit = (6 / (places * (maps + filters))) ** 0.5
        config = {"minval": -limit, "maxval": limit}
        return {"kernel_initializer": {"class_name": "RandomUniform", "config": config}}

    @property
    def norm_constants(self) -> dict[str, Any]:
        """Keras arguments for the framework's batch normalisation."""
        return {"epsilon": 1e-5, "momentum": 0.9} if self.torch else {}

    # Convolutions

    def conv(
        self,
        x: Tensor,
        filters: int,
        taps: int,
        *,
        padding: str = "same",
        max_norm: float | None = None,
        **options: Any,
    ) -> Tensor:
        """A convolution along time; ``max_norm`` limits each filter."""
        options = self.initializers(taps * x.shape[-1] // options.get("groups", 1)) | options
        limit = max_norm_of(max_norm, [0, 1])
        return Conv1D(
            filters, taps, padding=padding, kernel_constraint=limit, **options, **self._own("conv")
        )(x)

    def conv_bank(self, x: Tensor, filters: int, taps: Sequence[int], **options: Any) -> Tensor:
        """Parallel convolutions along time, concatenated."""
        return ConvBank(filters, taps, options, **self._own("bank"))(x)

    def depthwise(
        self,
        x: Tensor,
        taps: int,
        *,
        padding: str = "same",
        max_norm: float | None = None,
        **options: Any,
    ) -> Tensor:
        """A convolution of each map on its own, without a bias unless asked for."""
        if padding == "causal":
            before = (taps - 1) * options.get("dilation_rate", 1)
            x, padding = keras.layers.ZeroPadding1D((before, 0), name=self.name("pad"))(x), "valid"
        options = {"use_bias": False} | self.initializers(taps, "depthwise") | options
        limit = max_norm_of(max_norm, 0)
        return DepthwiseConv1D(
            taps, padding=padding, depthwise_constraint=limit, **options, **self._own("depthwise")
        )(x)

    def inception_front(
        self, eeg: Tensor, filters: int, kernels: Sequence[int], pool: int, dropout: float
    ) -> Tensor:
        """Per kernel: temporal filters, unit, two spatial filters for each, unit, pooling."""
        return self.concat(
            [
                InceptionFront(filters, taps, pool, dropout, **self._own("front"))(eeg)
                for taps in kernels
            ]
        )

    def _front_arguments(
        self,
        channels: int,
        filters: int,
        taps: int,
        dropout: float,
        temporal_limit: dict[str, Any] | None = None,
        spatial_limit: dict[str, Any] | None = None,
    ) -> dict[str, Any]:
        temporal = {"filters": filters, "kernel_size": (1, taps)} | self.initializers(taps)
        spatial = {"kernel_size": (channels, 1), "depth_multiplier": 2}
        spatial |= self.initializers(channels, "depthwise")
        return {
            "temporal": temporal | {"kernel_constraint": temporal_limit},
            "norm": self.norm_constants,
            "spatial": spatial | {"depthwise_constraint": spatial_limit},
            "dropout": dropout,
        }

    def separable_front(
        self,
        eeg: Tensor,
        filters: int,
        taps: int,
        pool: int,
        dropout: float,
        *,
        forks: bool = False,
        **limits: Any,
    ) -> Tensor:
        """Temporal filters, normalisation, two spatial filters for each, a pooled unit.

        ``temporal_limit`` and ``spatial_limit`` are constraints from :func:`max_norm_of`.
        ``forks`` speeds up training where several layers read the output.
        """
        arguments = self._front_arguments(eeg.shape[1], filters, taps, dropout, **limits)
        return SeparableFront(**arguments, pool=pool, forks=forks, **self._own("front"))(eeg)

    def parallel_fronts(
        self,
        eeg: Tensor,
        branches: Sequence[tuple[int, int, float]],
        pool: int,
        sources: list[list[int]] | None = None,
        **limits: Any,
    ) -> list[Tensor]:
        """A :meth:`separable_front` for each (filters, taps, dropout); see ``ParallelFronts``."""
        arguments = [
            self._front_arguments(eeg.shape[1], *branch, **limits) | {"pool": pool}
            for branch in branches
        ]
        sources = sources or [[i] for i in range(len(branches))]
        return ParallelFronts(arguments, sources, **self._own("front"))(eeg)

    def split_electrodes(self, eeg: Tensor) -> Tensor:
        """Make each electrode a one-map signal of its own, for 2-D layers with one-row kernels."""
        return SplitElectrodes(name=self.name("split"))(eeg)

    def spatial_conv(self, x: Tensor, channels: int, filters: int, **options: Any) -> Tensor:
        """A convolution over all electrodes and maps, which ends :meth:`split_electrodes`."""
        with self.module("spatial"):
            joined = JoinElectrodes(channels, name=self.name("join"))(x)
            options = self.as_convolution(channels, x.shape[-1], filters) | options
            return self.conv(joined, filters, 1, **options)

    def dense_front(
        self,
        eeg: Tensor,
        filters: int,
        taps: int,
        *,
        padding: str = "valid",
        biases: tuple[bool, bool] = (True, True),
        max_norm: float | None = None,
        **options: Any,
    ) -> Tensor:
        """Temporal filters, then as many over all electrodes and maps, on raw EEG."""
        channels = eeg.shape[1]
        options |= {"filters": filters, "kernel_constraint": max_norm_of(max_norm, [0, 1, 2])}
        temporal = {"kernel_size": (1, taps), "padding": padding, "use_bias": biases[0]}
        spatial = {"kernel_size": (channels, 1), "use_bias": biases[1]}
        return DenseFront(
            temporal | self.initializers(taps) | options,
            spatial | self.initializers(channels * filters) | options,
            **self._own("front"),
        )(eeg)

    # Normalisation, activations and pooling

    def norm(self, x: Tensor, **options: Any) -> Tensor:
        """Batch normalisation of each map."""
        return BatchNormalization(**self.norm_constants | options, **self._own("norm"))(x)

    def layer_norm(self, x: Tensor, **options: Any) -> Tensor:
        """Layer normalisation, by default over the last axis."""
        options = ({"epsilon": 1e-5} if self.torch else {}) | options
        return LayerNormalization(**options, **self._own("layer_norm"))(x)

    def activation(self, x: Tensor, kind: str = "elu") -> Tensor:
        """A Keras activation, by name."""
        return Activation(kind, **self._own(kind))(x)

    def dropout(self, x: Tensor, rate: float) -> Tensor:
        """Dropout; a rate of zero adds no layer."""
        return Dropout(rate, **self._own("dropout"))(x) if rate else x

    def unit(self, x: Tensor, dropout: float = 0.0, pool: int = 1) -> Tensor:
        """Batch normalisation, ELU, average pooling and dropout: the usual end of a block."""
        x = self.activation(self.norm(x))
        return self.dropout(self.avg_pool(x, pool) if pool > 1 else x, dropout)

    def avg_pool(self, x: Tensor, size: int, stride: int | None = None, **options: Any) -> Tensor:
        """Average pooling along time."""
        return AveragePooling1D(size, stride, **options, **self._own("avg_pool"))(x)

    def max_pool(self, x: Tensor, size: int, stride: int | None = None, **options: Any) -> Tensor:
        """Max pooling along time."""
        return MaxPooling1D(size, stride, **options, **self._own("max_pool"))(x)

    def mean_over_time(self, x: Tensor, keepdims: bool = False) -> Tensor:
        """Each map's mean."""
        return keras.layers.GlobalAveragePooling1D(keepdims=keepdims, name=self.name("mean"))(x)

    def max_over_time(self, x: Tensor, keepdims: bool = False) -> Tensor:
        """Each map's maximum."""
        return GlobalMaxPooling1D(keepdims=keepdims, fast=self.fast, name=self.name("max"))(x)

    def square(self, x: Tensor) -> Tensor:
        """The elementwise square."""
        return keras.layers.Multiply(name=self.name("square"))([x, x])

    def log(self, x: Tensor, floor: float = 0.0) -> Tensor:
        """The logarithm of ``x``, raised to ``floor`` first."""
        return SafeLog(floor, name=self.name("log"))(x)

    # Dense layers and attention

    def dense(self, x: Tensor, units: int, max_norm: float | None = None, **options: Any) -> Tensor:
        """A dense layer on the last axis; ``max_norm`` limits each unit."""
        options = self.initializers(x.shape[-1]) | options
        limit = max_norm_of(max_norm, 0)
        layer = keras.layers.Dense(
            units, kernel_constraint=limit, name=self.name("dense"), **options
        )
        return layer(x)

    def attention(
        self,
        x: Tensor,
        heads: int,
        scale: float,
        *,
        width: int | None = None,
        dropout: float = 0.0,
        use_bias: bool = True,
    ) -> Tensor:
        """Query, key and value projections and multi-head attention; no output projection."""
        projected = [self.dense(x, width or x.shape[-1], use_bias=use_bias) for _ in "qkv"]
        return Attention(heads, scale, dropout, **self._own("attention"))(projected)

    def position_table(self, x: Tensor, initializer: Any = "zeros") -> Tensor:
        """Add a learned value to every position."""
        return PositionTable(initializer, name=self.name("positions"))(x)

    # Wiring

    def add(self, *xs: Tensor) -> Tensor:
        """The elementwise sum."""
        return keras.layers.Add(name=self.name("add"))(list(xs))

    def gate(self, x: Tensor, weights: Tensor) -> Tensor:
        """The elementwise product, with broadcasting."""
        return keras.layers.Multiply(name=self.name("gate"))([x, weights])

    def concat(self, xs: Sequence[Tensor], axis: int = -1) -> Tensor:
        """Concatenation, by default along the maps."""
        if len(xs) == 1:
            return xs[0]
        return keras.layers.Concatenate(axis, name=self.name("concat"))(list(xs))

    def swap(self, x: Tensor) -> Tensor:
        """Exchange the two axes after the batch."""
        return Permute((2, 1), **self._own("swap"))(x)

    def crop(self, x: Tensor, start: int, stop: int) -> Tensor:
        """Keep the time steps from ``start`` up to ``stop``."""
        return keras.layers.Cropping1D((start, x.shape[1] - stop), name=self.name("crop"))(x)

    def last_step(self, x: Tensor) -> Tensor:
        """The maps at the last time step."""
        return self.flatten(self.crop(x, x.shape[1] - 1, x.shape[1]))

    def reshape(self, x: Tensor, *shape: int) -> Tensor:
        """Reshape the axes after the batch."""
        return keras.layers.Reshape(shape, name=self.name("reshape"))(x)

    def flatten(self, x: Tensor) -> Tensor:
        """Flatten the axes after the batch."""
        return keras.layers.Flatten(name=self.name("flatten"))(x)

    def mark(self, x: Tensor, name: str) -> Tensor:
        """Give a tensor a name by which users can fetch it: ``model.get_layer(name).output``."""
        return keras.layers.Identity(name=name)(x)
