"""Convolutions of (batch, time, maps), each by the route that suits its shape."""

from collections.abc import Sequence

import numpy as np
from keras import ops

from keras_mi.acceleration.fast.filtering import (
    convolve,
    convolve_each_map,
    fit_length,
    padding_for,
    project,
)
from keras_mi.layers import Tensor

# Up to this many taps, a depthwise kernel is cheapest as a sum of shifted slices.
_SHORT_KERNEL = 4


def block_diagonal(kernel: Tensor, groups: int) -> Tensor:
    """The ungrouped kernel that equals a grouped one of (taps, maps per group, filters)."""
    _, maps, filters = kernel.shape
    mask = np.kron(np.eye(groups), np.ones((maps, filters // groups))).astype("float32")
    return ops.tile(kernel, (1, groups, 1)) * mask


def convolve_all_maps(
    x: Tensor, kernel: Tensor, mode: str, dilation: int, stride: int, groups: int
) -> Tensor:
    """Compute ``Conv1D`` without its bias, with the padding ``mode``."""
    padding = padding_for(mode, x.shape[1], dilation * (kernel.shape[0] - 1) + 1, stride)
    kernel = block_diagonal(kernel, groups) if groups > 1 else kernel
    return convolve(x, kernel, padding, stride, dilation)


def convolve_depthwise(x: Tensor, kernel: Tensor, mode: str, dilation: int) -> Tensor:
    """Compute ``DepthwiseConv1D`` without its bias, for a stride of 1."""
    taps, length = kernel.shape[0], x.shape[1]
    span = dilation * (taps - 1) + 1
    padding = padding_for(mode, length, span)
    x, kernel = repeat_maps(x, kernel.shape[2]), ops.reshape(kernel, (taps, -1))
    if taps > _SHORT_KERNEL and dilation == 1:
        return convolve_each_map(ops.transpose(x, (2, 0, 1)), kernel, padding)
    x = fit_length(x, padding[0], length + sum(padding))
    n_out = x.shape[1] - span + 1
    return sum(x[:, i * dilation : i * dilation + n_out] * kernel[i] for i in range(taps))


def repeat_maps(x: Tensor, times: int) -> Tensor:
    """Repeat each entry of the last axis, in the order of a depthwise layer's outputs."""
    if times == 1:
        return x
    repeated = ops.expand_dims(x, -1) * np.ones(times, "float32")
    leading = [-1 if size is None else size for size in x.shape[:-1]]
    return ops.reshape(repeated, (*leading, x.shape[-1] * times))


def convolve_bank(x: Tensor, kernels: Sequence[Tensor]) -> Tensor:
    """Same-padded convolutions side by side, as one whose shorter kernels are padded with zeros."""
    paddings = [padding_for("same", x.shape[1], kernel.shape[0]) for kernel in kernels]
    before, after = max(paddings)
    padded = [
        ops.pad(kernel, [(before - own[0], after - own[1]), (0, 0), (0, 0)])
        for kernel, own in zip(kernels, paddings, strict=True)
    ]
    return convolve(x, ops.concatenate(padded, axis=-1), (before, after))


def mix_rows(x: Tensor, kernel: Tensor, is_depthwise: bool) -> Tensor:
    """(batch x rows, time, maps) to (batch, time, maps), by a kernel of (rows, maps, filters)."""
    (rows, maps, _), times = kernel.shape, x.shape[1]
    by_time = ops.transpose(ops.reshape(x, (-1, rows, times, maps)), (0, 2, 1, 3))
    kernel = block_diagonal(ops.reshape(kernel, (rows, 1, -1)), maps) if is_depthwise else kernel
    joined = ops.reshape(by_time, (-1, times, rows * maps))
    return project(joined, ops.reshape(kernel, (rows * maps, -1)))
