"""The scikit-learn estimator, what it accepts, what a fit leaves, and its file."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from keras_mi.classifier.estimator import MIClassifier

__all__ = ["MIClassifier"]


def __getattr__(name: str) -> Any:
    # A report reads the classifiers' files, and should not wait for scikit-learn.
    if name in __all__:
        return getattr(importlib.import_module(f"{__name__}.estimator"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
