"""Activations and dropout in forms that XLA fuses into their neighbours."""

from math import prod, tau
from typing import Any

import keras
from keras import ops

from keras_mi.acceleration.fast.barrier import barrier
from keras_mi.acceleration.fast.exponential import exp
from keras_mi.layers import Shape, Tensor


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


def activated(activation: Any, x: Tensor) -> Tensor:
    """Apply one of Keras's activations, or a cheaper function that equals it."""
    return _CHEAPER.get(activation, activation)(x)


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


def dropped(x: Tensor, rate: float, seeds: keras.random.SeedGenerator) -> Tensor:
    """Dropout in training, with a mask that is a hash of the seed, the step and each position."""
    state = ops.cast(seeds.next(), "uint32")
    key = _scramble(_scramble(state[0]) + state[1])
    bits = _scramble(ops.bitwise_xor(_spread_positions(ops.shape(x)), key))
    keep = bits >= _word(int(rate * 2**32))
    return x * ops.where(keep, 1.0 / (1.0 - rate), 0.0)


def drop(x: Tensor, layer: keras.layers.Dropout | None, training: bool) -> Tensor:
    """Apply the dropout of ``layer`` in training. Without a layer, ``x`` is returned."""
    return dropped(x, layer.rate, layer.seed_generator) if training and layer and layer.rate else x
