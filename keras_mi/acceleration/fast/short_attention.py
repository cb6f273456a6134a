"""Attention over a few dozen tokens, a group of trials at a time so that it stays in the cache.

The scores are recomputed for the gradient rather than kept. The barriers keep each product, sum
and exponential apart, since XLA's fusions of them are slower than the pieces.
"""

from typing import Any

from keras import ops

from keras_mi.acceleration.fast.barrier import barrier
from keras_mi.acceleration.fast.exponential import LOG2_E, exp2
from keras_mi.layers import Tensor

GROUP = 8


def attend_in_groups(query: Tensor, key: Tensor, value: Tensor, heads: int) -> Tensor:
    """``softmax(query @ key') @ value`` in each head, for a batch of whole groups."""
    _, tokens, width = value.shape

    def split(x: Tensor) -> Tensor:
        return barrier(ops.swapaxes(ops.reshape(x, (GROUP, tokens, heads, -1)), 1, 2))

    def join(x: Tensor) -> Tensor:
        return ops.reshape(ops.swapaxes(barrier(x), 1, 2), (GROUP, tokens, width))

    def pairs(left: Tensor, right: Tensor) -> Tensor:
        return barrier(ops.matmul(left, ops.swapaxes(right, -1, -2)))

    def over_queries(factors: Tensor, x: Tensor) -> Tensor:
        """``join(factors' @ split(x))``, without the slow product of a transposed left factor."""
        rows = barrier(ops.reshape(ops.swapaxes(x, 1, 2), (GROUP, heads, -1, tokens)))
        product = barrier(ops.matmul(rows, factors))
        return ops.swapaxes(ops.reshape(product, (GROUP, width, tokens)), 1, 2)

    def forward(group: list[Tensor]) -> list[Tensor]:
        q, k, v = group
        scores = pairs(split(q * LOG2_E), split(k))
        peak = barrier(ops.max(scores, axis=-1, keepdims=True))
        weights = barrier(exp2(scores - peak))
        total = barrier(ops.sum(weights, axis=-1, keepdims=True))
        return [join(ops.matmul(weights, split(v)) / total), peak + ops.log2(total)]

    def backward(group: list[Tensor]) -> list[Tensor]:
        q, k, v, y, shift, d_y = group
        weights = barrier(exp2(pairs(split(q * LOG2_E), split(k)) - barrier(shift)))
        along = barrier(ops.sum(split(d_y * y), axis=-1, keepdims=True))
        d_scores = barrier(weights * (pairs(split(d_y), split(v)) - along))
        d_query = join(ops.matmul(d_scores, split(k)))
        return [d_query, over_queries(d_scores, q), over_queries(weights, d_y)]

    @ops.custom_gradient
    def attend(q: Tensor, k: Tensor, v: Tensor) -> tuple[Tensor, Any]:
        y, shift = ops.map(forward, [q, k, v])
        return y, lambda upstream: tuple(ops.map(backward, [q, k, v, y, shift, upstream]))

    groups = [ops.reshape(x, (-1, GROUP, tokens, width)) for x in (query, key, value)]
    return ops.reshape(attend(*groups), (-1, tokens, width))
