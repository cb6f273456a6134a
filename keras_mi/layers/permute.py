"""A transpose as a layer."""

import keras
from keras import ops

from keras_mi.layers._base import Switchable, Tensor, register
from keras_mi.layers.fast.barrier import transpose_apart


@register
class Permute(Switchable, keras.layers.Permute):
    """``keras.layers.Permute``, kept apart from its neighbours."""

    def call(self, inputs: Tensor) -> Tensor:
        return (transpose_apart if self.fast else ops.transpose)(inputs, (0, *self.dims))
