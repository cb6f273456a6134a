"""Convolutions along time: drop-in Keras layers, and a bank of parallel kernels."""

from collections.abc import Sequence
from typing import Any

import keras
import numpy as np
from keras import ops

from keras_mi.layers._base import Shape, Switchable, Tensor, register
from keras_mi.layers.fast.filtering import convolve, convolve_each_map, fit_length, padding_for

# Up to this many taps, a depthwise kernel is cheapest as a sum of shifted slices.
_SHORT_KERNEL = 4


def block_diagonal(kernel: Tensor, groups: int) -> Tensor:
    """The ungrouped kernel that equals a grouped one of (taps, maps per group, filters)."""
    _, maps, filters = kernel.shape
    mask = np.kron(np.eye(groups), np.ones((maps, filters // groups))).astype("float32")
    return ops.tile(kernel, (1, groups, 1)) * mask


@register
class Conv1D(Switchable, keras.layers.Conv1D):
    """``keras.layers.Conv1D`` on (batch, time, maps), with a route chosen by its shape."""

    def call(self, inputs: Tensor) -> Tensor:
        if not self.fast or self.data_format != "channels_last" or inputs.shape[1] is None:
            return keras.layers.Conv1D.call(self, inputs)
        (taps,), (stride,), (dilation,) = self.kernel_size, self.strides, self.dilation_rate
        kernel = ops.convert_to_tensor(self.kernel)
        if self.groups > 1:
            kernel = block_diagonal(kernel, self.groups)
        padding = padding_for(self.padding, inputs.shape[1], dilation * (taps - 1) + 1, stride)
        y = convolve(inputs, kernel, padding, stride, dilation)
        return self.activation(y + self.bias if self.use_bias else y)


@register
class DepthwiseConv1D(Switchable, keras.layers.DepthwiseConv1D):
    """``keras.layers.DepthwiseConv1D`` on (batch, time, maps), without its slow gradient."""

    def call(self, inputs: Tensor) -> Tensor:
        (taps,), (stride,), (dilation,) = self.kernel_size, self.strides, self.dilation_rate
        length = inputs.shape[1]
        if not self.fast or self.data_format != "channels_last" or stride > 1 or length is None:
            return keras.layers.DepthwiseConv1D.call(self, inputs)
        span = dilation * (taps - 1) + 1
        padding = padding_for(self.padding, length, span)
        kernel = ops.reshape(self.kernel, (taps, -1))
        x = repeat_maps(inputs, self.depth_multiplier)
        if taps <= _SHORT_KERNEL or dilation > 1:
            x = fit_length(x, padding[0], length + sum(padding))
            n_out = x.shape[1] - span + 1
            y = sum(x[:, i * dilation : i * dilation + n_out] * kernel[i] for i in range(taps))
        else:
            y = convolve_each_map(ops.transpose(x, (2, 0, 1)), kernel, padding)
        return self.activation(y + self.bias if self.use_bias else y)


def repeat_maps(x: Tensor, times: int) -> Tensor:
    """Repeat each entry of the last axis, in the order of a depthwise layer's outputs."""
    if times == 1:
        return x
    repeated = ops.expand_dims(x, -1) * np.ones(times, "float32")
    leading = [-1 if size is None else size for size in x.shape[:-1]]
    return ops.reshape(repeated, (*leading, x.shape[-1] * times))


@register
class ConvBank(Switchable):
    """Parallel same-padded convolutions of one input, concatenated along the maps.

    ``options`` are passed to each branch's ``Conv1D``.
    """

    def __init__(
        self,
        filters: int,
        kernel_sizes: Sequence[int],
        options: dict[str, Any] | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.filters, self.kernel_sizes = filters, tuple(kernel_sizes)
        self.options = dict(options or {})
        self.branches = [
            keras.layers.Conv1D(filters, taps, padding="same", name=f"branch{i}", **self.options)
            for i, taps in enumerate(self.kernel_sizes, start=1)
        ]

    def build(self, input_shape: Shape) -> None:
        for branch in self.branches:
            branch.build(input_shape)

    def compute_output_shape(self, input_shape: Shape) -> Shape:
        return (*input_shape[:-1], self.filters * len(self.branches))

    def call(self, inputs: Tensor) -> Tensor:
        if not self.fast:
            return ops.concatenate([branch(inputs) for branch in self.branches], axis=-1)
        # One product serves all branches once the shorter kernels are padded with zeros.
        paddings = [padding_for("same", inputs.shape[1], taps) for taps in self.kernel_sizes]
        before, after = max(paddings)
        kernels = [
            ops.pad(branch.kernel, [(before - own[0], after - own[1]), (0, 0), (0, 0)])
            for branch, own in zip(self.branches, paddings, strict=True)
        ]
        y = convolve(inputs, ops.concatenate(kernels, axis=-1), (before, after))
        if self.branches[0].use_bias:
            y += ops.concatenate([branch.bias for branch in self.branches])
        return self.branches[0].activation(y)

    def get_config(self) -> dict[str, Any]:
        own = {"filters": self.filters, "kernel_sizes": self.kernel_sizes, "options": self.options}
        return {**super().get_config(), **own}
