"""Lets Keras open the suite's model files after a bare ``import keras_mi``.

Keras knows a custom layer only once its module has run, but running ours at import would
make ``--help`` wait for TensorFlow. So they are imported whenever Keras itself is.
"""

import gc
import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any


@contextmanager
def without_collecting() -> Iterator[None]:
    """Pause garbage collection, which is in vain while a backend's import makes its objects."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


class _LoadLayersToo(SourceFileLoader):
    @without_collecting()
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        importlib.import_module("keras_mi.layers")


class _KerasFinder:
    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name == "keras" else None
        if spec is None or type(spec.loader) is not SourceFileLoader:
            return None
        spec.loader = _LoadLayersToo(name, spec.loader.path)
        return spec


def register_layers_with_keras() -> None:
    """Register the layers now if Keras is loaded, and otherwise when it is."""
    if "keras" in sys.modules:
        importlib.import_module("keras_mi.layers")
    else:
        sys.meta_path.insert(0, _KerasFinder)
