"""Multi-head attention without projections."""

from typing import Any

import keras
from keras import ops

from keras_mi.layers._base import Shape, Tensor, register


@register
class Attention(keras.layers.Layer):
    """Multi-head attention without weights, on [query, key, value] of (batch, tokens, width).

    Unlike in ``MultiHeadAttention``, the projections stay outside, because the papers differ on
    their biases and their scale.

    Args:
        heads: The number of attention heads.
        scale: The factor on the scores.
        dropout: The dropout on the attention map.
    """

    def __init__(self, heads: int, scale: float, dropout: float = 0.0, **kwargs: Any) -> None:
        kwargs.pop("fast", None)  # in files before version 0.3
        super().__init__(**kwargs)
        self.heads, self.scale = heads, scale
        self.dropout = keras.layers.Dropout(dropout, name="dropout")

    def build(self, input_shape: list[Shape]) -> None:
        self.dropout.build(None)

    def compute_output_shape(self, input_shape: list[Shape]) -> Shape:
        return input_shape[2]

    def by_head(self, x: Tensor) -> Tensor:
        """(batch, tokens, width) as (batch, heads, tokens, a head's width)."""
        return ops.swapaxes(
            ops.reshape(x, (-1, x.shape[1], self.heads, x.shape[2] // self.heads)), 1, 2
        )

    def weights_of(self, query: Tensor, key: Tensor) -> Tensor:
        """Compute the attention map.

        Args:
            query: A tensor of (batch, tokens, width).
            key: A tensor of the same shape.

        Returns:
            A tensor of (batch, heads, tokens, tokens), whose rows sum to one.
        """
        query, key = self.by_head(query * self.scale), self.by_head(key)
        return ops.softmax(ops.matmul(query, ops.swapaxes(key, -1, -2)))

    def call(self, inputs: list[Tensor], training: bool = False) -> Tensor:
        query, key, value = inputs
        weights = self.dropout(self.weights_of(query, key), training=training)
        y = ops.matmul(weights, self.by_head(value))
        return ops.reshape(ops.swapaxes(y, 1, 2), (-1, *value.shape[1:]))

    def get_config(self) -> dict[str, Any]:
        own = {"heads": self.heads, "scale": self.scale, "dropout": self.dropout.rate}
        return {**super().get_config(), **own}
