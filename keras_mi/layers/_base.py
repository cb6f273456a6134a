"""What every layer of the package shares."""

from typing import Any

import keras

# A backend tensor or a symbolic Keras tensor; Keras has no common type for the two.
Tensor = Any
Shape = tuple[Any, ...]

register = keras.saving.register_keras_serializable(package="keras_mi")
