"""An exponential from plain arithmetic, which XLA runs four times faster than its own on a CPU."""

from math import e, log2

from keras import ops

from keras_mi.layers import Tensor

LOG2_E = log2(e)
# The polynomial nearest to 2**x from 0 to 1, highest power first. It is off by under 1e-7.
_POLYNOMIAL = (0.0018671301, 0.0090170303, 0.055799913, 0.24016445, 0.69315131, 1.0)
# Adding this to a whole number leaves it, as a float32's exponent, in the sum's lowest bits.
_TO_EXPONENT = 2.0**23 + 127


def _same_bits(x: Tensor, dtype: str) -> Tensor:
    # Keras's view must know the last axis, which may hold a batch of any size.
    if None in tuple(x.shape)[-1:]:
        return ops.squeeze(ops.view(ops.expand_dims(x, -1), dtype), -1)
    return ops.view(x, dtype)


def exp2(x: Tensor) -> Tensor:
    """``2 ** x`` to float32's precision, for ``x`` below 128. It has no gradient of its own."""
    if ops.dtype(x) != "float32":
        return ops.exp2(x)
    x = ops.where(x < -127.0, -127.0, x)  # which gives zero
    whole = ops.floor(x)
    power = _POLYNOMIAL[0]
    for coefficient in _POLYNOMIAL[1:]:
        power = power * (x - whole) + coefficient
    exponent = ops.left_shift(_same_bits(whole + _TO_EXPONENT, "int32"), 23)
    return power * _same_bits(exponent, "float32")


def exp(x: Tensor) -> Tensor:
    """``e ** x`` for ``x`` below 88; see :func:`exp2`."""
    return exp2(x * LOG2_E)
