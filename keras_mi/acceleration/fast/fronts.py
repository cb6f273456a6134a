"""The blocks with which EEG networks open, from (batch, channels, time) to (batch, time, maps).

They hold the largest tensors, so they choose their own order of axes.
"""

from typing import Any, NamedTuple

import keras
from keras import ops

from keras_mi.acceleration.fast import few_channels
from keras_mi.acceleration.fast.barrier import barrier, transpose_apart
from keras_mi.acceleration.fast.blocked import (
    Blocks,
    WindowMoments,
    materialised,
    mix_and_filter_spectrally,
    mix_then_filter,
)
from keras_mi.acceleration.fast.elementwise import activated, drop, dropped
from keras_mi.acceleration.fast.filtering import convolve, padding_for
from keras_mi.acceleration.fast.normalization import affine_for, normalise
from keras_mi.layers import Shape, Tensor

_PER_MAP, _PER_LATER_MAP = (-1, 1, 1, 1, 1, 1), (1, 1, 1, -1, 1, 1)


class Unit(NamedTuple):
    """What follows a convolution: BatchNorm, an activation, an average pool and dropout."""

    norm: keras.layers.BatchNormalization
    activation: Any = keras.activations.linear
    pool: int = 1
    dropout: keras.layers.Dropout | None = None


def _taps_of(temporal: keras.layers.Conv2D) -> Tensor:
    """A temporal convolution's kernel as (taps, filters), along whichever axis it lies."""
    return ops.reshape(temporal.kernel, (-1, temporal.filters))


def normalised_filters(
    windows: WindowMoments,
    temporal: keras.layers.Conv2D,
    norm: keras.layers.BatchNormalization,
    training: bool,
) -> tuple[Tensor, Tensor]:
    """The (taps, filters) kernel and the bias of temporal filters with the BatchNorm after them."""
    kernel = windows.centre(_taps_of(temporal))

    def moments() -> tuple[Tensor, Tensor]:
        mean, variance = windows.of_outputs(kernel)
        return mean + temporal.bias if temporal.use_bias else mean, variance

    scale, offset = affine_for(norm, moments, training)
    offset = offset + scale * temporal.bias if temporal.use_bias else offset
    return kernel * scale, offset + windows.offset * scale * ops.sum(kernel, axis=0)


def separable_unit(
    windows: WindowMoments,
    kernel: Tensor,
    bias: Tensor,
    taps: int,
    spatial: keras.layers.DepthwiseConv2D,
    unit: Unit,
    training: bool,
) -> Tensor:
    """Apply the temporal filters, the spatial ones, and a unit whose pool is that of the blocks.

    All before the unit is linear, so the electrodes are mixed first, and the tensor of
    (channels, time, filters) never exists. ``taps`` is the kernel's length before it was centred.
    """
    norm, activation, _, dropout = unit
    blocks = windows.blocks
    # The spectra pair each block with the next, and a kernel of one tap has no next block.
    if windows.folded.shape[0] <= few_channels.MOST_CHANNELS and blocks.taps > 1:
        x, bias = mix_and_filter_spectrally(windows, kernel, bias, spatial, taps)
        x = normalise(x, norm, training, _PER_LATER_MAP, blocks.mask(), bias)
        # In the other route's order of axes, a seed drops the same values on both.
        x = transpose_apart(blocks.average(barrier(activated(activation, x))), (2, 1, 0, 3, 4))
    else:
        x, bias = mix_then_filter(windows, kernel, bias, spatial)
        x = normalise(x, norm, training, _PER_MAP, blocks.mask(), bias)
        x = blocks.average(activated(activation, x))
    x = drop(x, dropout, training)
    return blocks.unfold(materialised(x) if training else x)


def filter_and_project(
    eeg: Tensor, temporal: keras.layers.Conv2D, spatial: keras.layers.Conv2D
) -> Tensor:
    """Temporal filters and then spatial ones over all maps, as one kernel; (batch, time, maps)."""
    taps, mixing = _taps_of(temporal), ops.reshape(spatial.kernel, (-1, *spatial.kernel.shape[2:]))
    padding = padding_for(temporal.padding, eeg.shape[2], taps.shape[0])
    y = convolve(ops.transpose(eeg, (0, 2, 1)), ops.einsum("kf,cfo->kco", taps, mixing), padding)
    bias = spatial.bias if spatial.use_bias else 0.0
    if temporal.use_bias:
        bias = bias + ops.einsum("f,cfo->o", temporal.bias, mixing)
    return y + bias


def inception_branch(
    eeg: Tensor,
    temporal: keras.layers.Conv2D,
    first: Unit,
    spatial: keras.layers.DepthwiseConv2D,
    second: Unit,
    pool: int,
    training: bool,
) -> Tensor:
    """Temporal filters, a unit, spatial filters, a unit, and only then the pool."""
    kernel, channels, depth = _taps_of(temporal), eeg.shape[1], spatial.depth_multiplier
    blocks, filters = Blocks(eeg.shape[2], kernel.shape[0], pool), temporal.filters
    mask = blocks.mask()
    dropouts = [unit.dropout for unit in (first, second) if unit.dropout and unit.dropout.rate]

    def finished(x: Tensor, unit: Unit, shape: Shape, before: Any) -> Tensor:
        x = normalise(x, unit.norm, training, shape, mask, before.bias)
        x = activated(unit.activation, x)
        # One stream serves both, as it did for the recorded fits.
        rate = unit.dropout.rate if training and unit.dropout else 0
        return dropped(x, rate, dropouts[-1].seed_generator) if rate else x

    x = finished(blocks.filter_each_channel(kernel, eeg), first, _PER_MAP, temporal)
    mixing = ops.transpose(ops.reshape(spatial.kernel, (1, channels, filters, depth)), (2, 0, 3, 1))
    x = ops.reshape(x, (filters, blocks.hop, channels, -1))
    x = blocks.split(ops.matmul(ops.tile(mixing, (1, blocks.hop, 1, 1)), x), filters, depth)
    return blocks.unfold(blocks.average(finished(x, second, (-1, 1, 1, depth, 1, 1), spatial)))
