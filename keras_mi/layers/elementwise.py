"""Activations and dropout in forms that XLA fuses into their neighbours."""

from math import prod
from typing import Any

import keras
from keras import ops

from keras_mi.layers._base import Shape, Switchable, Tensor, register


@ops.custom_gradient
def elu(x: Tensor) -> tuple[Tensor, Any]:
    # The stock ELU uses expm1, which XLA evaluates several times slower than exp.
    y = ops.where(x > 0, x, ops.exp(x) - 1.0)
    return y, lambda upstream: upstream * (ops.minimum(y, 0.0) + 1.0)


@register
class Activation(Switchable, keras.layers.Activation):
    """``keras.layers.Activation``, with a cheaper ELU."""

    def call(self, inputs: Tensor) -> Tensor:
        if self.fast and self.activation is keras.activations.elu:
            return elu(inputs)
        return self.activation(inputs)


def _scramble(bits: Tensor) -> Tensor:
    """Two rounds of Chris Wellons's 'lowbias32' integer hash; the high bits are well mixed."""
    for shift, factor in ((16, 0x7FEB352D), (15, 0x846CA68B)):
        bits = ops.bitwise_xor(bits, ops.right_shift(bits, _word(shift))) * _word(factor)
    return bits


def _word(value: int) -> Tensor:
    return ops.convert_to_tensor(value, "uint32")


@register
class Dropout(Switchable, keras.layers.Dropout):
    """``keras.layers.Dropout`` whose mask is a hash of the seed, the step and each position.

    The masks follow the stock layer's distribution, but are not the same draws.
    """

    def call(self, inputs: Tensor, training: bool = False) -> Tensor:
        if not (self.fast and training and self.noise_shape is None and 0 < self.rate < 1):
            return keras.layers.Dropout.call(self, inputs, training)
        state = ops.cast(self.seed_generator.next(), "uint32")
        key = _scramble(_scramble(state[0]) + state[1])
        shape = ops.shape(inputs)
        position = ops.cast(ops.arange(prod(shape), dtype="int32"), "uint32")
        bits = _scramble(ops.bitwise_xor(position * _word(0x9E3779B1), key))
        keep = ops.reshape(bits, shape) >= _word(int(self.rate * 2**32))
        return inputs * ops.where(keep, 1.0 / (1.0 - self.rate), 0.0)


@register
class SafeLog(keras.layers.Layer):
    """The natural logarithm of its input, raised to ``floor`` first."""

    def __init__(self, floor: float = 0.0, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.floor = floor

    def compute_output_shape(self, input_shape: Shape) -> Shape:
        return input_shape

    def call(self, inputs: Tensor) -> Tensor:
        return ops.log(ops.maximum(inputs, self.floor))

    def get_config(self) -> dict[str, Any]:
        return {**super().get_config(), "floor": self.floor}
