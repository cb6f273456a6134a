"""Small steps for which Keras has no layer."""

from collections.abc import Sequence
from typing import Any

import keras
import numpy as np
from keras import ops

from keras_mi.layers._base import Shape, Tensor, register


@register
class PositionTable(keras.layers.Layer):
    """Adds a learned value to every position of its input.

    Args:
        initializer: A Keras initialiser for those values.
    """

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


@register
class SafeLog(keras.layers.Layer):
    """The natural logarithm of its input, raised to ``floor`` first.

    Args:
        floor: The least value whose logarithm is taken.
    """

    def __init__(self, floor: float = 0.0, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.floor = floor

    def compute_output_shape(self, input_shape: Shape) -> Shape:
        return input_shape

    def call(self, inputs: Tensor) -> Tensor:
        return ops.log(ops.maximum(inputs, self.floor))

    def get_config(self) -> dict[str, Any]:
        return {**super().get_config(), "floor": self.floor}


@register
class Split(keras.layers.Layer):
    """Cuts the last axis into a list of parts with these ``sizes``. It undoes ``Concatenate``.

    Args:
        sizes: The length of each part.
    """

    def __init__(self, sizes: Sequence[int], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.sizes = tuple(sizes)

    def compute_output_shape(self, input_shape: Shape) -> list[Shape]:
        return [(*input_shape[:-1], size) for size in self.sizes]

    def call(self, inputs: Tensor) -> list[Tensor]:
        ends = np.cumsum(self.sizes).tolist()
        return [inputs[..., end - size : end] for size, end in zip(self.sizes, ends, strict=True)]

    def get_config(self) -> dict[str, Any]:
        return {**super().get_config(), "sizes": self.sizes}
