"""Self-attention and position tables."""

from typing import Any

import keras
from keras import ops

from keras_mi import backends
from keras_mi.layers._base import Shape, Switchable, Tensor, register
from keras_mi.layers.elementwise import Dropout
from keras_mi.layers.fast.long_attention import attend_head_by_head
from keras_mi.layers.fast.short_attention import GROUP, attend_in_groups

# From this many tokens, the scores of a batch, and then those of a few trials, outgrow the cache.
_SHORT_SEQUENCE, _LONG_SEQUENCE = 48, 128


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
        batch, tokens, width = value.shape
        if self.fast and not (training and self.dropout.rate):
            is_long, on_gpu = tokens >= _LONG_SEQUENCE, backends.current().gpu()
            if is_long and not on_gpu:
                return attend_head_by_head(query * self.scale, key, value, self.heads)
            # A GPU wants few, large operations. There the groups serve only to bound the memory.
            is_large = is_long if on_gpu else training and tokens >= _SHORT_SEQUENCE
            if is_large and batch and batch % GROUP == 0:
                return attend_in_groups(query * self.scale, key, value, self.heads)
        weights = self.dropout(self.weights_of(query, key), training=training)
        y = ops.matmul(weights, self._split(value))
        return ops.reshape(ops.transpose(y, (0, 2, 1, 3)), (-1, tokens, width))

    def _split(self, x: Tensor) -> Tensor:
        by_head = ops.reshape(x, (-1, x.shape[1], self.heads, x.shape[2] // self.heads))
        return ops.transpose(by_head, (0, 2, 1, 3))

    def get_config(self) -> dict[str, Any]:
        own = {"heads": self.heads, "scale": self.scale, "dropout": self.dropout.rate}
        return {**super().get_config(), **own}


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
