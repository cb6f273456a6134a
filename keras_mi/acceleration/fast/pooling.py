"""Pooling along time from reshapes and shifted slices, whose gradients are cheap."""

from math import gcd
from typing import Any

import numpy as np
from keras import ops

from keras_mi.acceleration.fast.barrier import barrier
from keras_mi.acceleration.fast.filtering import padding_for, project
from keras_mi.layers import Tensor

_FEW_MAPS = 64
# Values within this share of the maximum count as equal to it.
_ROUNDING = 1e-5


def _blocks(x: Tensor, size: int, stride: int) -> tuple[Tensor, int, int]:
    """Cut time into the largest blocks that no window splits; count windows in those blocks."""
    block = gcd(size, stride)
    used = (x.shape[1] - size) // stride * stride + size
    blocks = ops.reshape(x[:, :used], (-1, used // block, block, x.shape[2]))
    return blocks, size // block, stride // block


def average_pool(inputs: Tensor, size: int, stride: int, mode: str) -> Tensor:
    """Average pooling along the time of (batch, time, maps), with the padding ``mode``."""
    length = inputs.shape[1]
    padding = padding_for(mode, length, size, stride)
    blocks, span, step = _blocks(ops.pad(inputs, [(0, 0), padding, (0, 0)]), size, stride)
    _, count, block, maps = blocks.shape
    if count * block < length and maps <= _FEW_MAPS:
        # XLA does not vectorise the gradient of a sum that follows a cut; a product it does.
        adding = np.tile(np.eye(maps, dtype="float32"), (block, 1))
        sums = project(ops.reshape(blocks, (-1, count, block * maps)), adding)
    else:
        sums = ops.sum(blocks, axis=2)
    starts = sums.shape[1] - span + 1
    # Without the barrier, XLA computes the next layer's gradient anew for each shift.
    total = barrier(sum(sums[:, i : i + starts : step] for i in range(span)))
    # Keras averages over the real samples of a window, not over its padding.
    real = np.convolve(np.pad(np.ones(length), padding), np.ones(size), "valid")[::stride]
    return total * (1 / real[:, None]).astype("float32")


@ops.custom_gradient
def _largest_of_each(blocks: Tensor) -> tuple[Tensor, Any]:
    """The maximum over the third axis. Its gradient is one pass, not one for each sample."""
    largest, place = blocks[:, :, 0], 0.0
    for i in range(1, blocks.shape[2]):
        place = ops.where(blocks[:, :, i] > largest, float(i), place)
        largest = ops.maximum(largest, blocks[:, :, i])

    def gradient(upstream: Tensor) -> Tensor:
        places = np.arange(blocks.shape[2], dtype="float32")[:, None]
        chosen = (place + ops.zeros_like(largest))[:, :, None] == places
        return ops.where(chosen, upstream[:, :, None], 0.0)

    return largest, gradient


def maximum(inputs: Tensor, axis: int) -> Tensor:
    """The maximum over an axis, which is kept, with a gradient that rounding cannot spoil.

    The stock gradient looks for the values that equal the maximum. XLA may compute them anew,
    with another rounding, and it then finds none and divides by zero.
    """

    @ops.custom_gradient
    def largest(x: Tensor) -> tuple[Tensor, Any]:
        peak = ops.max(x, axis, keepdims=True)

        def gradient(upstream: Tensor) -> Tensor:
            is_peak = ops.cast(x >= peak - _ROUNDING * ops.abs(peak), x.dtype)
            return is_peak * (upstream / ops.maximum(ops.sum(is_peak, axis, keepdims=True), 1))

        return peak, gradient

    return largest(barrier(inputs))


def max_pool(inputs: Tensor, size: int, stride: int, mode: str) -> Tensor:
    """Max pooling along the time of (batch, time, maps). Ties go to the earlier sample.

    ``mode`` is the padding, as Keras names it.
    """
    padding = padding_for(mode, inputs.shape[1], size, stride)
    padded = ops.pad(inputs, [(0, 0), padding, (0, 0)], constant_values=-np.inf)
    blocks, span, step = _blocks(padded, size, stride)
    largest, covered = _largest_of_each(blocks), 1
    while covered < span:  # each round doubles the window
        shift = min(covered, span - covered)
        largest = ops.maximum(largest[:, :-shift], largest[:, shift:])
        covered += shift
    return barrier(largest[:, ::step])
