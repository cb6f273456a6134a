"""Recipes and the training loop. Importing this package does not load TensorFlow."""

from keras_mi.training.recipe import Recipe

__all__ = ["Recipe"]
