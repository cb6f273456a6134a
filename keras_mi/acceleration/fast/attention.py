"""Multi-head attention, by the route that suits the number of tokens."""

from collections.abc import Callable

from keras import ops

from keras_mi import backends
from keras_mi.acceleration.fast.long_attention import attend_head_by_head
from keras_mi.acceleration.fast.short_attention import GROUP, attend_in_groups
from keras_mi.layers import Tensor

# From this many tokens, the scores of a batch, and then those of a few trials, outgrow the cache.
SHORT_SEQUENCE, _LONG_SEQUENCE = 48, 128


def attend(
    query: Tensor,
    key: Tensor,
    value: Tensor,
    training: bool,
    dropout: Callable[[Tensor], Tensor] | None,
) -> Tensor:
    """``dropout(softmax(query @ key')) @ value``, all of (batch, heads, tokens, width)."""
    batch, heads, tokens, width = value.shape
    is_long, on_gpu = tokens >= _LONG_SEQUENCE, backends.current().gpu()
    # A GPU wants few, large operations. There the groups serve only to bound the memory.
    is_large = is_long if on_gpu else training and tokens >= SHORT_SEQUENCE
    route = attend_in_groups if is_large and batch and batch % GROUP == 0 else None
    route = attend_head_by_head if is_long and not on_gpu else route
    if route is None or (training and dropout):
        weights = ops.softmax(ops.matmul(query, ops.swapaxes(key, -1, -2)))
        return ops.matmul(dropout(weights) if training and dropout else weights, value)

    def joined(x: Tensor) -> Tensor:
        return ops.reshape(ops.swapaxes(x, 1, 2), (-1, tokens, heads * width))

    y = route(joined(query), joined(key), joined(value), heads)
    return ops.swapaxes(ops.reshape(y, (-1, tokens, heads, width)), 1, 2)
