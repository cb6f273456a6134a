"""What every layer of the package shares: registration and the ``fast`` switch."""

from typing import Any

import keras

from keras_mi.backends.unloaded_tensorflow import keep_unloaded

keep_unloaded()

# A backend tensor or a symbolic Keras tensor; Keras has no common type for the two.
Tensor = Any
Shape = tuple[Any, ...]

register = keras.saving.register_keras_serializable(package="keras_mi")


class Switchable(keras.layers.Layer):
    """A layer with two routes to one function: stock Keras operations, or a rewrite for CPUs."""

    def __init__(self, *args: Any, fast: bool = True, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._is_asked_to_be_fast = fast
        # The rewrites need XLA to gain anything, and gradients that PyTorch's Keras cannot take.
        self.fast = fast and keras.backend.backend() != "torch"

    def get_config(self) -> dict[str, Any]:
        return {**super().get_config(), "fast": self._is_asked_to_be_fast}


class Composite(Switchable):
    """A layer made of others, which is saved as the arguments it was given."""

    def __init__(self, arguments: dict[str, Any], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.arguments = arguments

    def get_config(self) -> dict[str, Any]:
        return {**super().get_config(), **self.arguments}
