"""Optimisers that treat all weights as one vector.

Keras's update each weight separately, which makes XLA compile hundreds of tiny kernels.
"""

import tensorflow as tf

from keras_mi.training.recipe import Recipe


def initial_state(size: int) -> list[tf.Variable]:
    """The step count and the two moments."""
    return [tf.Variable(tf.zeros(shape), trainable=False) for shape in ((), (size,), (size,))]


def adam(
    gradient: tf.Tensor, state: list[tf.Variable], rate: tf.Tensor, recipe: Recipe
) -> tf.Tensor:
    """Advance ``state`` and return what to subtract from the weights, as Keras's Adam does."""
    steps = state[0].assign_add(1.0)
    mean = state[1].assign_add((gradient - state[1]) * 0.1)
    square = state[2].assign_add((tf.square(gradient) - state[2]) * 0.001)
    step_size = rate * tf.sqrt(1 - 0.999**steps) / (1 - 0.9**steps)
    return step_size * mean / (tf.sqrt(square) + recipe.epsilon)
