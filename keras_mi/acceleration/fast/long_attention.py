"""Attention over hundreds of tokens, with only one head's scores in the cache at a time.

The scores are recomputed for the gradient rather than kept. A head is (width, tokens), so that
its long axis lies along the vector units. The softmax's sums ride along in the product with the
values, as an extra row.
"""

from typing import Any

from keras import ops

from keras_mi.acceleration.fast.barrier import barrier
from keras_mi.acceleration.fast.exponential import LOG2_E, exp2
from keras_mi.layers import Tensor

# Two to the power of a score up to this size, and any sum of such, is well inside float32.
_HARMLESS_SCORE = 60.0


def attend_head_by_head(query: Tensor, key: Tensor, value: Tensor, heads: int) -> Tensor:
    """``softmax(query @ key') @ value`` in each head, all of (batch, tokens, width)."""
    _, tokens, width = value.shape
    by_head = [
        ops.reshape(ops.swapaxes(x, 1, 2), (-1, width // heads, tokens))
        for x in (query, key, value)
    ]
    return ops.swapaxes(ops.reshape(_attend(*by_head), (-1, width, tokens)), 1, 2)


def _with_row(x: Tensor, row: Tensor) -> Tensor:
    return ops.concatenate([x, row], axis=-2)


def _columns(x: Tensor) -> Tensor:
    """Heads as (tokens, width): XLA has only a slow product for a transposed left factor."""
    return ops.swapaxes(x, -1, -2)


def _peaks(query: Tensor, key_columns: Tensor) -> Tensor:
    """What to subtract from each query's scores: the largest, or nothing if all are small."""
    longest_query = ops.max(ops.sum(ops.square(query), 0))
    longest_key = ops.max(ops.sum(ops.square(key_columns), 1))
    return ops.cond(
        longest_query * longest_key < _HARMLESS_SCORE**2,
        lambda: ops.zeros_like(query[:1]),
        lambda: ops.max(ops.matmul(key_columns, query), axis=0, keepdims=True),
    )


def _products(left: Tensor, right: Tensor) -> Tensor:
    """``left' @ right`` as elementwise steps, which fuse with the multiplication that follows."""
    left, right = barrier(left), barrier(right)
    return sum(left[i][:, None] * right[i] for i in range(left.shape[0]))


def _forward(head: list[Tensor]) -> list[Tensor]:
    query, key_columns, value = head
    peaks = _peaks(query, key_columns)
    weights = exp2(ops.matmul(key_columns, query) - peaks)
    weighted = ops.matmul(_with_row(value, ops.ones_like(peaks)), weights)
    total = weighted[-1:]
    return [weighted[:-1] / total, peaks + ops.log2(total)]


def _backward(head: list[Tensor]) -> list[Tensor]:
    query, query_columns, key, key_columns, value, y, shift, d_y = head
    weights = exp2(ops.matmul(query_columns, key) - barrier(shift[0])[:, None])
    along = ops.sum(d_y * y, axis=0)
    d_scores = weights * (_products(d_y, value) - along[:, None])
    d_query = ops.matmul(d_scores, key_columns)
    return [d_query, ops.matmul(query, d_scores), ops.matmul(d_y, weights)]


@ops.custom_gradient
def _attend(query: Tensor, key: Tensor, value: Tensor) -> tuple[Tensor, Any]:
    in_bits, key_columns = query * LOG2_E, _columns(key)
    y, shift = ops.map(_forward, [in_bits, key_columns, value])

    def gradient(upstream: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        d_query, d_key, d_value = ops.map(
            _backward, [query, _columns(in_bits), key, key_columns, value, y, shift, upstream]
        )
        return _columns(d_query), d_key, d_value

    return y, gradient
