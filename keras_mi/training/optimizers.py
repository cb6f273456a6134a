"""Optimisers that treat all weights as one vector.

Keras's update each weight separately, which makes XLA compile hundreds of tiny kernels.
"""

import tensorflow as tf

from keras_mi.training.recipe import Recipe


def initial_state(size: int) -> list[tf.Variable]:
    """The step count and two moments."""
    return [tf.Variable(tf.zeros(shape), trainable=False) for shape in ((), (size,), (size,))]


def update(
    gradient: tf.Tensor,
    weights: tf.Tensor,
    state: list[tf.Variable],
    rate: tf.Tensor,
    recipe: Recipe,
) -> tf.Tensor:
    """Advance ``state`` and return what to subtract from the weights."""
    if recipe.weight_decay and recipe.optimizer != "adamw":
        gradient += recipe.weight_decay * weights
    if recipe.optimizer == "sgd":
        return rate * state[1].assign(recipe.momentum * state[1] + gradient)
    steps = state[0].assign_add(1.0)
    mean = state[1].assign_add((gradient - state[1]) * 0.1)
    square = state[2].assign_add((tf.square(gradient) - state[2]) * 0.001)
    correction = tf.sqrt(1 - 0.999**steps)
    # Keras adds its epsilon before correcting the second moment's bias, PyTorch after.
    epsilon = 1e-7 if recipe.optimizer == "adam" else 1e-8 * correction
    step = rate * correction / (1 - 0.9**steps) * mean / (tf.sqrt(square) + epsilon)
    return step + rate * recipe.weight_decay * weights if recipe.optimizer == "adamw" else step
