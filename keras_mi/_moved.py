"""Keeps what has moved importable from where it was released."""

import importlib
import sys
from collections.abc import Callable
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Old and new names, below ``keras_mi``.
MODULES = {
    "archive": "classifier.archive",
    "fitted": "classifier.fitted",
    "signal.inputs": "classifier.inputs",
    "cli.manual": "suite.manual",
    "cli.progress": "suite.progress",
    "cli.shipped": "suite.shipped",
    "datasets.continuous": "recordings.continuous",
    "datasets.epoched": "recordings.epoched",
    "datasets.event_tables": "recordings.event_tables",
    "datasets.formats": "recordings.formats",
    "datasets.recording": "recordings.recording",
}
# Modules that are still there, and where some of their contents went.
PARTS = {
    "cli.own_data": "suite.own_recordings",
    "cli.own_tables": "suite.own_recordings",
    "datasets.own": "recordings.reader",
    "report.output": "report.terminal",
}


class _Alias(Loader):
    """Answers an old name with the very module that has the new one."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, inner = name.partition(".")
        return ModuleSpec(name, self) if package == "keras_mi" and inner in MODULES else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = _module(MODULES, module.__name__)


def _module(table: dict[str, str], old: str) -> ModuleType:
    return importlib.import_module(f"keras_mi.{table[old.removeprefix('keras_mi.')]}")


def keep_old_paths() -> None:
    """Make the old names of ``MODULES`` importable."""
    sys.meta_path.append(_Alias())


def forwarding(module: str) -> Callable[[str], Any]:
    """The ``__getattr__`` of one of ``PARTS``."""

    def find(name: str) -> Any:
        if name.startswith("_") or not hasattr(home := _module(PARTS, module), name):
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return getattr(home, name)

    return find
