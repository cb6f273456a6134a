"""A digest of a user's code, so that an edit never meets an old record.

It has two parts: the bytes of the user's source files, and what the code gives for a fixed probe.
The probe catches what the files do not show, such as a setting that is read from elsewhere.
"""

import ast
import hashlib
import sys
import sysconfig
import traceback
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np

from keras_mi._util.description import digest

_LIBRARIES = Path(sysconfig.get_path("stdlib")), Path(__file__).parents[1]
_SIGNIFICANT_DIGITS = 4


def is_users_file(file: Path) -> bool:
    """Whether a file is neither installed, nor part of Python or of this package."""
    installed = {"site-packages", "dist-packages"} & set(file.parts)
    return not installed and not any(map(file.is_relative_to, _LIBRARIES))


def is_users(module: ModuleType | None) -> bool:
    """Whether a module comes from a user's file, or from a notebook or a prompt."""
    if (file := getattr(module, "__file__", None)) is None:
        return module is None or module.__name__ == "__main__"
    return is_users_file(Path(file))


def callers_folder() -> Path:
    """The folder of the user's script that is running; in a notebook, the current folder."""
    names = (frame.f_globals.get("__file__") for frame, _ in traceback.walk_stack(None))
    files = (Path(name) for name in names if name)
    return next((file.parent for file in files if is_users_file(file)), Path())


def is_own(setting: object) -> bool:
    """Whether a step or a split is of a class that the suite does not have."""
    return type(setting).__module__.partition(".")[0] != "keras_mi"


def files_of(value: Any) -> set[Path]:
    """The user's files in which a function, a class or an object's class is written."""
    value = getattr(value, "func", value)  # a functools.partial
    kinds = (value if isinstance(value, type) else type(value)).__mro__
    functions = [value, *(member for kind in kinds for member in vars(kind).values())]
    names = [
        f.__code__.co_filename for f in functions if isinstance(getattr(f, "__code__", 0), CodeType)
    ]
    names += [getattr(sys.modules.get(kind.__module__), "__file__", None) or "" for kind in kinds]
    return {path for path in map(Path, names) if path.is_file() and is_users_file(path)}


def _imported_by(file: Path) -> Iterator[Path]:
    """The user's files that its import statements name, wherever in the file they stand."""
    for node in ast.walk(ast.parse(file.read_bytes())):
        roots, names = [file.parent, *(Path(entry).absolute() for entry in sys.path)], []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names = [f"{node.module or ''}.{alias.name}" for alias in node.names]
            roots = list(file.parents[node.level - 1 : node.level]) if node.level else roots
        for parts in (name.strip(".").split(".") for name in names):
            # As in Python, the first folder that has the name counts.
            root = next(
                (r for r in roots if (r / parts[0]).is_dir() or (r / f"{parts[0]}.py").is_file()),
                file.parent,
            )
            for module in (root.joinpath(*parts[: end + 1]) for end in range(len(parts))):
                found = module.with_suffix(".py"), module / "__init__.py"
                yield from (path for path in found if is_users_file(path) and path.is_file())


def _sources(files: Iterable[Path]) -> list[str]:
    """A hash of each of these files, and of all of the user's that they import."""
    waiting, seen = [file.absolute() for file in files], set()
    while waiting:
        if (file := waiting.pop()) not in seen:
            seen.add(file)
            with suppress(SyntaxError):  # it is no Python, or no run gets as far as importing it
                waiting += _imported_by(file)
    return sorted(hashlib.sha256(file.read_bytes()).hexdigest() for file in seen)


def rounded(values: Any) -> str:
    """A digest of numbers, less the last digits, in which computers differ."""
    values = np.nan_to_num(np.asarray(values, "float64"))
    size = float(f"{np.abs(values).max(initial=0) or 1:.{_SIGNIFICANT_DIGITS}g}")
    coarse = np.round(values / size, _SIGNIFICANT_DIGITS) + 0.0
    return digest([size, values.shape, hashlib.sha256(coarse.tobytes()).hexdigest()])


def digest_of(files: Iterable[Path], probes: Iterable[Callable[[], Any]]) -> str:
    """A digest of the source files, and of the result of the first probe that works.

    If no probe works, the digest is random, so that no stored record matches it.
    """
    for probe in probes:
        with suppress(Exception), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return digest([probe(), _sources(files)])
    return digest(uuid.uuid4().hex)
