"""The opening blocks of the networks, from (batch, channels, time) to (batch, time, maps).

They hold the largest tensors, so their fast routes choose their own order of axes.
Each is made of stock Keras layers, which own the weights and are the plain route.
"""

from collections.abc import Sequence
from typing import Any

import keras
import numpy as np
from keras import ops

from keras_mi.layers._base import Composite, Shape, Tensor, register
from keras_mi.layers.elementwise import Dropout, elu
from keras_mi.layers.fast import few_channels
from keras_mi.layers.fast.barrier import barrier, transpose_apart
from keras_mi.layers.fast.blocked import (
    Blocks,
    WindowMoments,
    materialised,
    mix_and_filter_spectrally,
    mix_then_filter,
)
from keras_mi.layers.fast.filtering import convolve, padding_for, project
from keras_mi.layers.normalization import affine_for, normalise

_PER_MAP, _PER_LATER_MAP = (-1, 1, 1, 1, 1, 1), (1, 1, 1, -1, 1, 1)


@register
class SeparableFront(Composite):
    """EEGNet's opening: temporal filters, BatchNorm, spatial filters, then a pooled unit.

    A pooled unit is BatchNorm, ELU, average pooling and dropout. The steps before it
    are linear, so the fast route mixes the electrodes first and the
    (channels, time, filters) tensor never exists. ``temporal``, ``norm`` and ``spatial`` are
    arguments of ``Conv2D``, ``BatchNormalization`` and ``DepthwiseConv2D``.
    ``forks`` says that several layers read the output; it changes only the speed.
    """

    def __init__(
        self,
        temporal: dict[str, Any],
        norm: dict[str, Any],
        spatial: dict[str, Any],
        pool: int,
        dropout: float,
        forks: bool = False,
        **kwargs: Any,
    ) -> None:
        arguments = {"temporal": temporal, "norm": norm, "spatial": spatial, "forks": forks}
        super().__init__(arguments | {"pool": pool, "dropout": dropout}, **kwargs)
        self.dropout = Dropout(dropout, fast=self.fast, name="dropout")
        self.pool, self.forks = pool, forks
        self.temporal = keras.layers.Conv2D(
            padding="same", use_bias=False, name="temporal", **temporal
        )
        self.temporal_norm = keras.layers.BatchNormalization(name="temporal_norm", **norm)
        self.spatial = keras.layers.DepthwiseConv2D(use_bias=False, name="spatial", **spatial)
        self.spatial_norm = keras.layers.BatchNormalization(name="spatial_norm", **norm)
        self.spatial_inputs = self.temporal.filters

    def build(self, input_shape: Shape) -> None:
        _build_in_turn((*input_shape, 1), self.temporal, self.temporal_norm)
        _build_in_turn((*input_shape, self.spatial_inputs), self.spatial, self.spatial_norm)

    def compute_output_shape(self, input_shape: Shape) -> Shape:
        return (
            input_shape[0],
            input_shape[2] // self.pool,
            self.spatial_inputs * self.spatial.depth_multiplier,
        )

    def call(self, inputs: Tensor, training: bool = False) -> Tensor:
        if not self.fast:
            return self.from_filtered(self.filtered(inputs, training), training)
        blocks = Blocks(inputs.shape[2], self.temporal.kernel_size[1], self.pool)
        windows = WindowMoments(inputs, blocks)
        return self.from_filters(windows, *self.filters_for(windows, training), training)

    def filtered(self, eeg: Tensor, training: bool = False) -> Tensor:
        """First half of the plain route: (batch, channels, time, filters), normalised."""
        return self.temporal_norm(self.temporal(eeg[..., None]), training=training)

    def from_filtered(self, x: Tensor, training: bool = False) -> Tensor:
        """Second half of the plain route."""
        x = ops.elu(self.spatial_norm(self.spatial(x), training=training))
        x = ops.average_pool(x[:, 0], self.pool, self.pool, data_format="channels_last")
        return self.dropout(x, training=training)

    def filters_for(self, windows: WindowMoments, training: bool) -> tuple[Tensor, Tensor]:
        """First half of the fast route: the (taps, filters) kernel and bias of :meth:`filtered`."""
        kernel = windows.centre(self.temporal.kernel[0, :, 0])
        scale, offset = affine_for(self.temporal_norm, lambda: windows.of_outputs(kernel), training)
        return kernel * scale, offset + windows.offset * scale * ops.sum(kernel, axis=0)

    def from_filters(
        self,
        windows: WindowMoments,
        kernel: Tensor,
        bias: Tensor,
        training: bool,
        taps: int | None = None,
    ) -> Tensor:
        """Second half of the fast route. ``taps`` is the kernel's length before it was centred."""
        blocks, norm = windows.blocks, self.spatial_norm
        # The spectra pair each block with the next, and a kernel of one tap has no next block.
        if windows.folded.shape[0] <= few_channels.MOST_CHANNELS and blocks.taps > 1:
            taps = taps or blocks.taps
            x, bias = mix_and_filter_spectrally(windows, kernel, bias, self.spatial, taps)
            x = normalise(x, norm, training, _PER_LATER_MAP, blocks.mask(), bias)
            # In the other route's order of axes, a seed drops the same values on both.
            x = transpose_apart(blocks.average(barrier(elu(x))), (2, 1, 0, 3, 4))
        else:
            x, bias = mix_then_filter(windows, kernel, bias, self.spatial)
            x = blocks.average(elu(normalise(x, norm, training, _PER_MAP, blocks.mask(), bias)))
        x = self.dropout(x, training=training)
        x = blocks.unfold(materialised(x) if training else x)
        if training and self.forks:
            # XLA would fuse the sum of their gradients with the transpose, and not vectorise it.
            x = project(x, np.eye(x.shape[-1], dtype="float32"))
        return x


@register
class ParallelFronts(Composite):
    """Several ``SeparableFront`` layers on one input, which share its statistics.

    Args:
        branches: Each one's arguments. All have the same pool.
        sources: For each branch, the branches whose temporal filters feed its spatial ones.
    """

    def __init__(
        self, branches: list[dict[str, Any]], sources: list[list[int]], **kwargs: Any
    ) -> None:
        super().__init__({"branches": branches, "sources": sources}, **kwargs)
        self.sources = sources
        self.branches = [
            SeparableFront(**arguments, fast=self.fast, name=f"branch{number}")
            for number, arguments in enumerate(branches, start=1)
        ]

    def build(self, input_shape: Shape) -> None:
        for branch, sources in zip(self.branches, self.sources, strict=True):
            branch.spatial_inputs = sum(self.branches[i].temporal.filters for i in sources)
            branch.build(input_shape)

    def compute_output_shape(self, input_shape: Shape) -> list[Shape]:
        return [branch.compute_output_shape(input_shape) for branch in self.branches]

    def call(self, inputs: Tensor, training: bool = False) -> list[Tensor]:
        if not self.fast:
            return self.from_filtered(self.filtered(inputs, training), training)
        taps = [branch.temporal.kernel_size[1] for branch in self.branches]
        windows = WindowMoments(inputs, Blocks(inputs.shape[2], max(taps), self.branches[0].pool))
        kernels, biases = zip(
            *(b.filters_for(windows, training) for b in self.branches), strict=True
        )
        return [
            branch.from_filters(
                windows,
                _joined(kernels, sources),
                _joined(biases, sources),
                training,
                max(taps[i] for i in sources),
            )
            for branch, sources in zip(self.branches, self.sources, strict=True)
        ]

    def filtered(self, eeg: Tensor, training: bool = False) -> list[Tensor]:
        """Each branch's :meth:`SeparableFront.filtered`."""
        return [branch.filtered(eeg, training) for branch in self.branches]

    def from_filtered(self, filtered: list[Tensor], training: bool = False) -> list[Tensor]:
        """Second half of the plain route."""
        return [
            branch.from_filtered(_joined(filtered, sources), training)
            for branch, sources in zip(self.branches, self.sources, strict=True)
        ]


def _joined(tensors: Sequence[Tensor], sources: list[int]) -> Tensor:
    return ops.concatenate([tensors[i] for i in sources], axis=-1)


@register
class InceptionFront(Composite):
    """A branch of EEG-Inception's opening: temporal filters, unit, spatial filters, unit, pooling.

    A unit is BatchNorm, ELU and dropout. As in the original, the temporal filters are
    He-normal and each spatial weight is clipped to [-1, 1].
    """

    def __init__(self, filters: int, taps: int, pool: int, dropout: float, **kwargs: Any) -> None:
        arguments = {"filters": filters, "taps": taps, "pool": pool, "dropout": dropout}
        super().__init__(arguments, **kwargs)
        self.filters, self.taps, self.pool = filters, taps, pool
        self.dropout = Dropout(dropout, fast=self.fast, name="dropout")

    def build(self, input_shape: Shape) -> None:
        self.temporal = keras.layers.Conv2D(
            self.filters,
            (1, self.taps),
            padding="same",
            kernel_initializer="he_normal",
            name="temporal",
        )
        self.temporal_norm = keras.layers.BatchNormalization(name="temporal_norm")
        self.spatial = keras.layers.DepthwiseConv2D(
            (input_shape[1], 1),
            depth_multiplier=2,
            use_bias=False,
            depthwise_constraint=keras.constraints.MaxNorm(1.0, axis=1),
            name="spatial",
        )
        self.spatial_norm = keras.layers.BatchNormalization(name="spatial_norm")
        _build_in_turn(
            (*input_shape, 1), self.temporal, self.temporal_norm, self.spatial, self.spatial_norm
        )

    def compute_output_shape(self, input_shape: Shape) -> Shape:
        return input_shape[0], input_shape[2] // self.pool, 2 * self.filters

    def call(self, inputs: Tensor, training: bool = False) -> Tensor:
        if not self.fast:
            x = self.temporal_norm(self.temporal(inputs[..., None]), training=training)
            x = self.dropout(ops.elu(x), training=training)
            x = self.spatial_norm(self.spatial(x), training=training)
            x = self.dropout(ops.elu(x), training=training)
            return ops.average_pool(x[:, 0], self.pool, self.pool, data_format="channels_last")
        channels, filters = inputs.shape[1], self.filters
        blocks = Blocks(inputs.shape[2], self.taps, self.pool)
        hop, mask = blocks.hop, blocks.mask()
        x = blocks.filter_each_channel(self.temporal.kernel[0, :, 0], inputs)
        x = normalise(x, self.temporal_norm, training, _PER_MAP, mask, self.temporal.bias)
        x = self.dropout(elu(x), training=training)
        mixing = ops.tile(ops.transpose(self.spatial.kernel, (2, 1, 3, 0)), (1, hop, 1, 1))
        x = blocks.split(
            ops.matmul(mixing, ops.reshape(x, (filters, hop, channels, -1))), filters, 2
        )
        x = normalise(x, self.spatial_norm, training, (-1, 1, 1, 2, 1, 1), mask)
        return blocks.unfold(blocks.average(self.dropout(elu(x), training=training)))


def _build_in_turn(shape: Shape, *layers: keras.layers.Layer) -> None:
    for layer in layers:
        layer.build(shape)
        shape = layer.compute_output_shape(shape)


@register
class DenseFront(Composite):
    """ShallowConvNet's opening: a temporal ``Conv2D``, then one over all electrodes and maps.

    Nothing lies between the two, so the fast route multiplies their kernels into one.
    """

    def __init__(self, temporal: dict[str, Any], spatial: dict[str, Any], **kwargs: Any) -> None:
        super().__init__({"temporal": temporal, "spatial": spatial}, **kwargs)
        self.temporal = keras.layers.Conv2D(name="temporal", **temporal)
        self.spatial = keras.layers.Conv2D(name="spatial", **spatial)

    def build(self, input_shape: Shape) -> None:
        _build_in_turn((*input_shape, 1), self.temporal, self.spatial)

    def compute_output_shape(self, input_shape: Shape) -> Shape:
        times = self.temporal.compute_output_shape((*input_shape, 1))[2]
        return input_shape[0], times, self.spatial.filters

    def call(self, inputs: Tensor) -> Tensor:
        if not self.fast:
            return self.spatial(self.temporal(ops.expand_dims(inputs, -1)))[:, 0]
        temporal, spatial = self.temporal.kernel[0, :, 0], self.spatial.kernel[:, 0]
        padding = padding_for(self.temporal.padding, inputs.shape[2], temporal.shape[0])
        kernel = ops.einsum("kf,cfo->kco", temporal, spatial)
        y = convolve(ops.transpose(inputs, (0, 2, 1)), kernel, padding)
        bias = self.spatial.bias if self.spatial.use_bias else 0.0
        if self.temporal.use_bias:
            bias = bias + ops.einsum("f,cfo->o", self.temporal.bias, spatial)
        return y + bias
