"""Motor-imagery EEG networks for Keras 3, and the experiments of the papers they come from.

Importing the package is quick: TensorFlow loads when a network is first needed.
"""

import lazy_loader

from keras_mi._util.registration import register_layers_with_keras

__version__ = "0.3.0"
__getattr__, __dir__, _offered = lazy_loader.attach_stub(__name__, __file__)
# Importing all would otherwise load TensorFlow, and hide Python's own module signal.
__all__ = sorted(
    set(_offered)
    - {
        "accelerate",
        "acceleration",
        "evaluation",
        "layers",
        "papers",
        "signal",
        "suite",
        "training",
        "views",
    }
)

register_layers_with_keras()
