"""Keeps Keras from loading TensorFlow on another backend, where that costs seconds and memory.

To describe a layer, Keras asks of each value whether it is one of TensorFlow's, and imports
TensorFlow to find out. While that is not loaded, no value can be.
"""

import importlib
import sys
from contextlib import suppress
from typing import Any

_ASKING = "saving.serialization_lib", "backend.common.standardization", "legacy.saving.json_utils"


class _OnceLoaded:
    def __init__(self, lazy_module: Any) -> None:
        self._lazy_module = lazy_module

    def __getattr__(self, name: str) -> Any:
        if name == "available" and "tensorflow" not in sys.modules:
            return False
        return getattr(self._lazy_module, name)


def keep_unloaded() -> None:
    """Call it once Keras is loaded. A Keras that has moved these parts is left as it is."""
    for name in () if "tensorflow" in sys.modules else _ASKING:
        with suppress(ImportError, KeyError):
            names = vars(importlib.import_module(f"keras.src.{name}"))
            names["tf"] = _OnceLoaded(names["tf"])
