"""Self-attention and position tables."""

from typing import Any

import keras
from keras import ops

from keras_mi.layers._base import Shape, Switchable, Tensor, register
from keras_mi.layers.elementwise import Dropout

# From this many tokens, a batch's scores no longer fit in the cache.
_LONG_SEQUENCE = 128


@register
class Attention(Switchable):
    """Multi-head attention without weights: (query, key, value) of (batch, tokens, width).

    The projections stay outside because the papers differ on their biases and on ``scale``,
    the factor on the scores.
    """

    def __init__(self, heads: int, scale: float, dropout: float = 0.0, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.heads, self.scale = heads, scale
        self.dropout = Dropout(dropout, fast=self.fast, name="dropout")

    def build(self, input_shape: list[Shape]) -> None:
        self.dropout.build(None)

    def compute_output_shape(self, input_shape: list[Shape]) -> Shape:
        return input_shape[2]

    def weights_of(self, query: Tensor, key: Tensor) -> Tensor:
        """The attention map, (batch, heads, tokens, tokens); each row sums to one."""
        query, key = self._split(query * self.scale), self._split(key)
        return ops.softmax(ops.matmul(query, ops.swapaxes(key, -1, -2)))

    def call(self, inputs: list[Tensor], training: bool = False) -> Tensor:
        query, key, value = inputs
        _, tokens, width = value.shape
        if self.fast and tokens >= _LONG_SEQUENCE and not (training and self.dropout.rate):
            heads = [self._split(x) for x in (query * self.scale, key, value)]
            flat = [ops.reshape(x, (-1, tokens, width // self.heads)) for x in heads]
            y = ops.reshape(_attend_head_by_head(*flat), (-1, *heads[2].shape[1:]))
        else:
            weights = self.dropout(self.weights_of(query, key), training=training)
            y = ops.matmul(weights, self._split(value))
        return ops.reshape(ops.transpose(y, (0, 2, 1, 3)), (-1, tokens, width))

    def _split(self, x: Tensor) -> Tensor:
        by_head = ops.reshape(x, (-1, x.shape[1], self.heads, x.shape[2] // self.heads))
        return ops.transpose(by_head, (0, 2, 1, 3))

    def get_config(self) -> dict[str, Any]:
        own = {"heads": self.heads, "scale": self.scale, "dropout": self.dropout.rate}
        return {**super().get_config(), **own}


def _with_column(x: Tensor, column: Tensor) -> Tensor:
    return ops.concatenate([x, column], axis=-1)


@ops.custom_gradient
def _attend_head_by_head(query: Tensor, key: Tensor, value: Tensor) -> tuple[Tensor, Any]:
    """Attention on (heads, tokens, width) with one head's scores in the cache at a time.

    The scores are recomputed for the gradient rather than kept. Row sums and row shifts
    ride along in the matrix products, as an extra column.
    """
    ones = ops.ones_like(query[..., :1])
    value_and_one = _with_column(value, ones)

    def forward(head: list[Tensor]) -> list[Tensor]:
        q, k, v = head
        scores = ops.matmul(k, ops.transpose(q))
        peak = ops.max(scores, axis=0)
        return [ops.matmul(ops.transpose(v), ops.exp(scores - peak)), peak]

    weighted, peak = ops.map(forward, [query, key, value_and_one])
    weighted = ops.swapaxes(weighted, 1, 2)
    total = weighted[..., -1:]
    y = weighted[..., :-1] / total

    def backward(head: list[Tensor]) -> list[Tensor]:
        q, k, v, d_y = head
        weights = ops.exp(ops.matmul(q, ops.transpose(k)))
        d_scores = weights * ops.matmul(d_y, ops.transpose(v))
        return [
            ops.matmul(d_scores, k),
            ops.matmul(ops.transpose(q), d_scores),
            ops.matmul(ops.transpose(d_y), weights),
        ]

    def gradient(upstream: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        d_query, d_key, d_value = ops.map(
            backward,
            [
                _with_column(query, -(peak[..., None] + ops.log(total))),
                _with_column(key, ones),
                value_and_one,
                _with_column(upstream, -ops.sum(upstream * y, axis=-1, keepdims=True)),
            ],
        )
        d_key, d_value = ops.swapaxes(d_key, 1, 2), ops.swapaxes(d_value, 1, 2)
        return d_query[..., :-1], d_key[..., :-1], d_value[..., :-1]

    return y, gradient


@register
class PositionTable(keras.layers.Layer):
    """Adds a learned value to every position of its input."""

    def __init__(self, initializer: Any = "zeros", **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.table_initializer = keras.initializers.get(initializer)

    def build(self, input_shape: Shape) -> None:
        self.table = self.add_weight(input_shape[1:], self.table_initializer, name="table")

    def compute_output_shape(self, input_shape: Shape) -> Shape:
        return input_shape

    def call(self, inputs: Tensor) -> Tensor:
        return inputs + self.table

    def get_config(self) -> dict[str, Any]:
        initializer = keras.initializers.serialize(self.table_initializer)
        return {**super().get_config(), "initializer": initializer}
