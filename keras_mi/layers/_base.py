"""What every layer of the package shares."""

from typing import Any

import keras

from keras_mi.backends.unloaded_tensorflow import keep_unloaded

keep_unloaded()

# A backend tensor or a symbolic Keras tensor; Keras has no common type for the two.
Tensor = Any
Shape = tuple[Any, ...]

register = keras.saving.register_keras_serializable(package="keras_mi")
