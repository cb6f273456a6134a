"""Treating each electrode as a signal of its own, and bringing the electrodes together again."""

from typing import Any

import keras
from keras import ops

from keras_mi.layers._base import Shape, Switchable, Tensor, register
from keras_mi.layers.convolution import block_diagonal
from keras_mi.layers.fast.filtering import project


@register
class SplitElectrodes(keras.layers.Layer):
    """(batch, channels, time) to (batch x channels, time, 1).

    A ``Conv1D`` or ``BatchNormalization`` on this equals the 2-D layer with a kernel of one row.
    """

    def compute_output_shape(self, input_shape: Shape) -> Shape:
        return None, input_shape[2], 1

    def call(self, inputs: Tensor) -> Tensor:
        return ops.reshape(inputs, (-1, inputs.shape[2], 1))


def _join(x: Tensor, channels: int) -> Tensor:
    _, times, maps = x.shape
    by_time = ops.transpose(ops.reshape(x, (-1, channels, times, maps)), (0, 2, 1, 3))
    return ops.reshape(by_time, (-1, times, channels * maps))


@register
class JoinElectrodes(keras.layers.Layer):
    """(batch x channels, time, maps) to (batch, time, channels x maps)."""

    def __init__(self, channels: int, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.channels = channels

    def compute_output_shape(self, input_shape: Shape) -> Shape:
        return None, input_shape[1], self.channels * input_shape[2]

    def call(self, inputs: Tensor) -> Tensor:
        return _join(inputs, self.channels)

    def get_config(self) -> dict[str, Any]:
        return {**super().get_config(), "channels": self.channels}


@register
class ElectrodeConv(Switchable, keras.layers.DepthwiseConv2D):
    """Spatial filters for each map of (batch x channels, time, maps); a (channels, 1) kernel."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs | {"use_bias": False})
        self.input_spec = None

    def build(self, input_shape: Shape) -> None:
        keras.layers.DepthwiseConv2D.build(self, (None, self.kernel_size[0], *input_shape[1:]))
        self.input_spec = None

    def compute_output_shape(self, input_shape: Shape) -> Shape:
        return None, input_shape[1], input_shape[-1] * self.depth_multiplier

    def call(self, inputs: Tensor) -> Tensor:
        channels, (_, times, maps) = self.kernel_size[0], inputs.shape
        if not self.fast:
            x = ops.reshape(inputs, (-1, channels, times, maps))
            return ops.depthwise_conv(x, self.kernel, data_format="channels_last")[:, 0]
        kernel = block_diagonal(ops.reshape(self.kernel, (channels, 1, -1)), maps)
        return project(_join(inputs, channels), ops.reshape(kernel, (channels * maps, -1)))
