"""Activations and dropout in forms that XLA fuses into their neighbours."""

from math import prod, tau
from typing import Any

import keras
from keras import ops

from keras_mi.layers._base import Shape, Switchable, Tensor, register
from keras_mi.layers.fast.barrier import barrier
from keras_mi.layers.fast.exponential import exp


@ops.custom_gradient
def elu(x: Tensor) -> tuple[Tensor, Any]:
    # The stock ELU uses expm1, which XLA evaluates several times slower than exp.
    y = ops.where(x > 0, x, exp(x) - 1.0)
    return y, lambda upstream: upstream * (ops.minimum(y, 0.0) + 1.0)


@ops.custom_gradient
def gelu(x: Tensor) -> tuple[Tensor, Any]:
    # The stock GELU uses erfc, for which XLA evaluates two approximations and an exponential.
    share = 0.5 + 0.5 * ops.erf(x * 0.5**0.5)
    return x * share, lambda upstream: upstream * (share + x * exp(-0.5 * x * x) * tau**-0.5)


_CHEAPER = {keras.activations.elu: elu, keras.activations.gelu: gelu}


@register
class Activation(Switchable, keras.layers.Activation):
    """``keras.layers.Activation``, with a cheaper ELU and GELU."""

    def call(self, inputs: Tensor) -> Tensor:
        if self.fast and self.activation in _CHEAPER:
            return _CHEAPER[self.activation](inputs)
        return self.activation(inputs)


def _scramble(bits: Tensor) -> Tensor:
    """Two rounds of Chris Wellons's 'lowbias32' integer hash; the high bits are well mixed."""
    for shift, factor in ((16, 0x7FEB352D), (15, 0x846CA68B)):
        bits = ops.bitwise_xor(bits, ops.right_shift(bits, _word(shift))) * _word(factor)
    return bits


def _word(value: int) -> Tensor:
    return ops.convert_to_tensor(value, "uint32")


def _spread_positions(shape: Shape) -> Tensor:
    """Each element's place in the flattened tensor, times a large odd number.

    It is a row's start plus a column, since XLA would store one long range as a constant.
    """
    rows, columns = (
        ops.cast(ops.arange(count, dtype="int32"), "uint32") * _word(0x9E3779B1)
        for count in (prod(shape[:-1]), shape[-1])
    )
    starts = ops.reshape(rows * ops.cast(shape[-1], "uint32"), (*shape[:-1], 1))
    return barrier(starts) + columns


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
        bits = _scramble(ops.bitwise_xor(_spread_positions(ops.shape(inputs)), key))
        keep = bits >= _word(int(self.rate * 2**32))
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
