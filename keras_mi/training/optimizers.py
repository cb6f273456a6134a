"""Optimisers that treat all weights as one vector.

Keras's update each weight separately, which makes XLA compile hundreds of tiny kernels.
"""

from keras import ops

from keras_mi.layers import Tensor
from keras_mi.training.recipe import Recipe
from keras_mi.training.state import Moments


def update(
    gradient: Tensor, weights: Tensor, moments: Moments, rate: Tensor, recipe: Recipe
) -> tuple[Tensor, Moments]:
    """What to subtract from the weights, and the moments after this step."""
    if recipe.weight_decay and recipe.optimizer != "adamw":
        gradient = gradient + recipe.weight_decay * weights
    if recipe.optimizer == "sgd":
        mean = recipe.momentum * moments.mean + gradient
        return rate * mean, moments._replace(mean=mean)
    steps = moments.steps + 1.0
    mean = moments.mean + (gradient - moments.mean) * 0.1
    square = moments.square + (ops.square(gradient) - moments.square) * 0.001
    correction = ops.sqrt(1 - 0.999**steps)
    # Keras adds its epsilon before correcting the second moment's bias, PyTorch after.
    epsilon = 1e-7 if recipe.optimizer == "adam" else 1e-8 * correction
    step = rate * correction / (1 - 0.9**steps) * mean / (ops.sqrt(square) + epsilon)
    if recipe.optimizer == "adamw":
        step = step + rate * recipe.weight_decay * weights
    return step, Moments(steps, mean, square)
