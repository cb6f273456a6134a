"""Motor-imagery EEG networks for Keras 3, and the experiments of the papers they come from.

Importing the package is quick: TensorFlow loads when a network is first needed.
"""

import importlib
from typing import TYPE_CHECKING, Any

from keras_mi._moved import keep_old_paths
from keras_mi._registration import register_layers_with_keras
from keras_mi.errors import KerasMIError

if TYPE_CHECKING:
    from keras_mi import datasets, models
    from keras_mi.classifier import MIClassifier
    from keras_mi.pretrained import list_pretrained, load_pretrained
    from keras_mi.suite import reproduce
    from keras_mi.trials import Trials

__version__ = "0.1.0"
__all__ = [
    "KerasMIError",
    "MIClassifier",
    "Trials",
    "datasets",
    "list_pretrained",
    "load_pretrained",
    "models",
    "reproduce",
]

_HOMES = {
    "MIClassifier": "classifier",
    "Trials": "trials",
    "list_pretrained": "pretrained",
    "load_pretrained": "pretrained",
    "reproduce": "suite",
}
_PACKAGES = (
    "suite",
    "datasets",
    "evaluation",
    "layers",
    "models",
    "papers",
    "signal",
    "training",
    "views",
)

keep_old_paths()
register_layers_with_keras()


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    if name in _PACKAGES:
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
