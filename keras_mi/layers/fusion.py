"""EISATC-Fusion's own layers: cosine attention and decision fusion."""

from typing import Any

import keras
import numpy as np
from keras import ops

from keras_mi.layers._base import Shape, Tensor, register

_EPSILON = 1e-4


@register
class CosineAttention(keras.layers.Layer):
    """Attention by cosine similarity, without a softmax, on queries, keys and values side by side.

    Args:
        heads: The number of attention heads.
        modulated: Whether each head's scores are weighted by a cosine of the distance in time,
            whose frequency the head learns. That is the paper's CosAT.
    """

    def __init__(self, heads: int, modulated: bool = True, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.heads, self.modulated = heads, modulated
        self.omega_initializer = keras.initializers.RandomNormal(0, 1)

    def build(self, input_shape: Shape) -> None:
        self.omega = None
        if self.modulated:
            self.omega = self.add_weight((self.heads, 1, 1), self.omega_initializer, name="omega")

    def compute_output_shape(self, input_shape: Shape) -> Shape:
        return (*input_shape[:2], input_shape[2] // 3)

    def _split(self, x: Tensor) -> Tensor:
        by_head = ops.reshape(x, (-1, x.shape[1], 3, self.heads, x.shape[2] // (3 * self.heads)))
        return ops.unstack(ops.transpose(by_head, (2, 0, 3, 1, 4)))

    def weights_of(self, inputs: Tensor) -> Tensor:
        """Compute the attention map.

        Args:
            inputs: What the layer is called with.

        Returns:
            A tensor of (batch, heads, time, time).
        """
        query, key, _ = self._split(inputs)
        key = ops.swapaxes(key, -1, -2)
        query_length = ops.sqrt(ops.sum(ops.square(query), -1, keepdims=True) + _EPSILON)
        key_length = ops.sqrt(ops.sum(ops.square(key), -2, keepdims=True) + _EPSILON)
        similarity = ops.matmul(query, key) / (query_length * key_length + _EPSILON)
        if not self.modulated:
            return similarity
        steps = np.arange(inputs.shape[1], dtype="float32")
        frequency = 1 + (len(steps) - 1) * ops.sigmoid(self.omega)
        distances = ops.convert_to_tensor(np.subtract.outer(steps, steps))
        return similarity * (0.5 * ops.cos(frequency * distances) + 0.5)

    def call(self, inputs: Tensor) -> Tensor:
        y = ops.transpose(ops.matmul(self.weights_of(inputs), self._split(inputs)[2]), (0, 2, 1, 3))
        return ops.reshape(y, (-1, inputs.shape[1], inputs.shape[2] // 3))

    def get_config(self) -> dict[str, Any]:
        return {**super().get_config(), "heads": self.heads, "modulated": self.modulated}


@register
class DecisionFusion(keras.layers.Layer):
    """A learned blend of two classifiers' logits."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.beta_initializer = keras.initializers.RandomNormal(0, 1)

    def build(self, input_shape: list[Shape]) -> None:
        self.beta = self.add_weight((1,), self.beta_initializer, name="beta")

    def compute_output_shape(self, input_shape: list[Shape]) -> Shape:
        return input_shape[0]

    def call(self, inputs: list[Tensor]) -> Tensor:
        share = ops.sigmoid(self.beta)
        return share * inputs[0] + (1 - share) * inputs[1]
