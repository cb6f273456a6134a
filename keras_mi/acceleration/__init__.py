"""Computing a plain Keras model by quicker routes, from its own layers and weights."""

from keras_mi.acceleration.plan import accelerate, routes_of

__all__ = ["accelerate", "routes_of"]
