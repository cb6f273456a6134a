"""A mark that keeps XLA from fusing the steps before it with those after it."""

from typing import Any

import keras
from keras import ops

from keras_mi.layers._base import Tensor


def _computed(x: Tensor) -> Tensor:
    if keras.backend.backend() != "tensorflow":
        return x
    import tensorflow as tf

    try:
        # Only XLA knows the operation, and only XLA needs it.
        if tf.executing_eagerly() or not tf.__internal__.get_enclosing_xla_context():
            return x
        from tensorflow.compiler.tf2xla.python.xla import optimization_barrier
    except (AttributeError, ImportError):
        # Both are internals, which a later TensorFlow may move. Only speed is lost without them.
        return x
    return optimization_barrier(x)[0]


@ops.custom_gradient
def barrier(x: Tensor) -> tuple[Tensor, Any]:
    """``x`` itself, which XLA computes in full before it goes on, as it does the gradient.

    Fused with a transpose or a slice, elementwise steps would run without the vector units.
    """
    return _computed(x), _computed


def transpose_apart(x: Tensor, axes: tuple[int, ...]) -> Tensor:
    """A transpose that is fused with nothing else."""
    return barrier(ops.transpose(barrier(x), axes))
