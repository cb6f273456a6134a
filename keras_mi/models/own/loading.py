"""Running a user's Python files, each with imports of its own."""

import importlib
import re
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

from keras_mi._util import own_code
from keras_mi.errors import KerasMIError, SettingError

# The file is a module of this package, so that its relative imports work.
_PACKAGE = "your_code.folder"
_MOST_FOLDERS_UP = 3
_KERAS_2 = (
    r"KerasTensor|Unrecognized keyword arg|No module named '[\w.]*keras\.|"
    r"'keras[\w.]*backend' has no attribute|cannot import name .* from '[\w.]*keras"
)
_FOR_KERAS_3 = (
    "The file seems to be written for Keras 2. Import its layers from keras.layers, and use "
    "keras.ops in place of tf and K, as in keras.ops.square(x)."
)
_importing = threading.RLock()


class _Module(ModuleType):
    """A module that is sent to a worker by its contents, whatever else has its name there."""

    def __reduce__(self) -> tuple[Any, ...]:
        unneeded = "__builtins__", "__loader__", "__spec__"
        return _Module, (self.__name__,), {k: v for k, v in vars(self).items() if k not in unneeded}


@dataclass(eq=False)
class Code:
    """The folders from which a user's file imports, and the modules that it has got from them."""

    folders: list[Path] = field(default_factory=list)
    modules: dict[str, ModuleType] = field(default_factory=dict)
    file: Path | None = None

    @contextmanager
    def active(self) -> Iterator[None]:
        """Within this block, put the user's modules into ``sys.modules`` in place of namesakes."""
        if not self.folders:
            yield
            return
        names = {path.stem for folder in self.folders for path in folder.glob("*")} | {"your_code"}

        def taken_out() -> dict[str, ModuleType]:
            found = [name for name in sys.modules if name.partition(".")[0] in names]
            return {
                n: sys.modules.pop(n)
                for n in found
                if n in self.modules or _is_users(sys.modules[n])
            }

        with _importing:
            others, path, caching = taken_out(), sys.path[:], sys.dont_write_bytecode
            sys.modules.update(self.modules)
            sys.path[:0], sys.dont_write_bytecode = map(str, self.folders), True
            try:
                yield
            finally:
                self.modules = taken_out()
                for module in (m for m in self.modules.values() if type(m) is ModuleType):
                    module.__class__ = _Module
                sys.modules.update(others)
                # A step or an experiment may import its neighbours later, also on a worker.
                sys.path[:] = dict.fromkeys([*path, str(self.folders[0])])
                sys.dont_write_bytecode = caching

    def __getstate__(self) -> dict[str, Any]:
        # Functions bring along what they use. Only a module that looks itself up is needed whole.
        needed = (
            (name, module)
            for name, module in self.modules.items()
            if not hasattr(module, "__file__") or getattr(module, "_looks_itself_up", False)
        )
        return vars(self) | {"modules": dict(needed)}


def _is_users(module: ModuleType) -> bool:
    place = getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", ())), None)
    return (
        bool(place) and own_code.is_users_file(Path(str(place))) and module.__name__ != "__main__"
    )


def run_file(path: Path) -> tuple[ModuleType, Code]:
    """Run a user's Python file, and return its module and its code.

    The file is read again each time. It may import from its folder, and from its repository's root.
    """
    if not (path := path.expanduser().resolve()).is_file():
        raise SettingError(f"There is no file {path}.")
    source = path.read_bytes()
    imported = set(re.findall(r"(?m)^\s*(?:from|import)\s+(\w+)", source.decode("latin-1")))
    imported -= {*sys.stdlib_module_names, "keras_mi", *(p.stem for p in path.parent.glob("*.py"))}
    above = path.parents[1 : 1 + _MOST_FOLDERS_UP]
    roots = [root for root in above if imported & {entry.stem for entry in root.glob("*")}]
    module, folder, top = map(_Module, (f"{_PACKAGE}.your_{path.stem}", _PACKAGE, "your_code"))
    vars(module).update(
        __file__=str(path), __package__=_PACKAGE, _looks_itself_up=b"sys.modules" in source
    )
    folder.__path__, top.__path__ = [str(path.parent)], [str(path.parent.parent)]
    code = Code([path.parent, *roots], {m.__name__: m for m in (module, folder, top)}, path)
    importlib.invalidate_caches()
    with code.active():
        exec(compile(source, path, "exec"), vars(module))
    return module, code


def named(reference: str) -> tuple[Any, Code]:
    """What ``mine.py:name`` or ``package.module:name`` stands for, and the code behind it."""
    place, _, name = reference.rpartition(":")
    with users_mistakes(f"{place} could not be loaded"):
        if place.endswith(".py"):
            module, code = run_file(Path(place))
        else:
            with (code := Code([Path.cwd()])).active():
                module = importlib.import_module(place)
    if not hasattr(module, name):
        raise SettingError(f"{place} has nothing called {name!r}.")
    return getattr(module, name), code


@contextmanager
def users_mistakes(what: str) -> Iterator[None]:
    """Turn an exception into one sentence with the line of the user's own code."""
    try:
        yield
    except (KerasMIError, MemoryError):
        raise
    except Exception as error:
        # On a worker the code has lost its file's name, which its globals still have.
        frames = traceback.walk_tb(error.__traceback__)
        places = ((f.f_globals.get("__file__") or f.f_code.co_filename, n) for f, n in frames)
        own = [
            f" in {file}, line {line}"
            for file, line in places
            if "frozen" not in file and own_code.is_users_file(Path(file))
        ]
        cause = " ".join(re.sub(r"\x1b\[\d+m", "", str(error)).split())
        cause = f"{cause[:100]}... {_FOR_KERAS_3}" if re.search(_KERAS_2, cause) else cause[:300]
        raise SettingError(f"{what}{''.join(own[-1:])}: {type(error).__name__}: {cause}") from error
