"""A user's own model: a function that builds a network, or a scikit-learn estimator."""

import importlib
import inspect
import sys
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

from keras_mi import backends
from keras_mi._util import own_code
from keras_mi.errors import DataError, KerasMIError, SettingError
from keras_mi.models import _braindecode
from keras_mi.models._calling import is_torch
from keras_mi.models._probes import probes, returns_torch

_REGISTERED: dict[str, "OwnModel"] = {}
# What the user's code has defined in this process, by name. A saved classifier may need it.
_DEFINED: dict[str, Any] = {}
_SIZES = "n_channels", "n_times", "n_classes", "sfreq", "channel_names"


class OwnModel(str):
    """Its name in records, such as ``MyNet@3f9a2c1b0d``, which carries the model to the workers.

    The part after the ``@`` is a digest of its code, so that an edit never meets an old record.

    Attributes:
        source: The builder or the estimator. A saved classifier has a network's layers instead.
        layers: The user's own layers by their registered names, which a worker must learn.
        file: The one that the user named, if any. Its neighbours can be imported.
        backend: The one that it needs, if it does not run on all.
    """

    source: Any
    layers: dict[str, Any]
    file: Path | None = None
    backend: str | None = None

    @classmethod
    def of(
        cls, name: str, source: Any, options: Mapping[str, Any], file: Path | None = None
    ) -> "OwnModel":
        """From a builder, which will be given these options, or from an unfitted estimator."""
        if is_torch(source) or (_is_estimator(source) and hasattr(source, "layers")):
            kind = "PyTorch module" if is_torch(source) else "Keras model"
            raise SettingError(
                f"{name} is a {kind}. Give a function of n_channels, n_times and n_classes "
                "that builds it, since every fold needs a fresh one."
            )
        if not (callable(source) or hasattr(source, "fit")):
            raise SettingError(f"{name} is neither a function nor a scikit-learn estimator.")
        is_estimator = _is_estimator(source)
        settings = (
            source.get_params() if is_estimator and hasattr(source, "get_params") else options
        )
        files = set().union(
            *map(own_code.files_of, (source, *settings.values())), [file] if file else []
        )
        with importing_from(file and file.parent):
            needs_torch = not is_estimator and returns_torch(source, options)
            code = own_code.digest_of(files, probes(source, is_estimator, options))
        model = cls(f"{name}@{code[:10]}")
        known = sys.modules["keras"].saving.get_custom_objects() if "keras" in sys.modules else {}
        model.source, model.file = source, file
        if needs_torch or isinstance(source, _braindecode.Builder):
            model.backend, _DEFINED[name] = "torch", source
        model.layers = {k: v for k, v in known.items() if not v.__module__.startswith("keras")}
        return model

    @classmethod
    def stored(cls, name: str, layers: Any) -> "OwnModel":
        """From the description of a network's layers in a saved classifier."""
        model = cls(name)
        model.source, model.layers = layers, {}
        return model

    @classmethod
    def recorded(cls, name: str, is_estimator: bool) -> "OwnModel":
        """From its name in a record. That is enough for a report, though not for a fit."""
        return cls.stored(name, SimpleNamespace(fit=None) if is_estimator else {})

    @property
    def label(self) -> str:
        """The name that the user gave it."""
        return self.rpartition("@")[0]

    @property
    def reference(self) -> str:
        """By this a saved classifier finds its builder again."""
        is_known = isinstance(self.source, _braindecode.Builder)
        return f"{_braindecode.PREFIX}:{self.label}" if is_known else self.label

    @property
    def options(self) -> list[str]:
        """The names of its builder's further arguments."""
        if isinstance(self.source, _braindecode.Builder):
            return list(inspect.signature(self.source.kind()).parameters)
        names = list(inspect.signature(self.source).parameters)
        return [
            n for n in (names if set(_SIZES[:3]) <= set(names) else names[3:]) if n not in _SIZES
        ]

    @property
    def is_estimator(self) -> bool:
        """Whether it is scikit-learn's kind, not a network."""
        return _is_estimator(self.source)

    @property
    def folder(self) -> Path | None:
        """That of its file."""
        return self.file and self.file.parent


def _is_estimator(source: Any) -> bool:
    return hasattr(source, "fit") and not isinstance(source, type)


def register(name: str, source: Any) -> None:
    """See ``keras_mi.models.register``."""
    _REGISTERED[name] = OwnModel.of(name, source, {})
    _DEFINED[getattr(source, "__name__", name)] = source


def resolve(model: Any, options: Mapping[str, Any] | None = None) -> str:
    """An ``OwnModel`` for whatever stands for one. Any other name comes back as it is."""
    options = options or {}
    if isinstance(model, OwnModel):
        return model
    if not isinstance(model, str):
        return OwnModel.of(getattr(model, "__name__", type(model).__name__), model, options)
    if ":" not in model:
        known = _REGISTERED.get(model)  # its helpers may have changed since, as in a notebook
        return OwnModel.of(model, known.source, options) if known else model
    place, _, name = model.rpartition(":")
    if place == _braindecode.PREFIX:
        with users_mistakes("braindecode could not be loaded"):
            return OwnModel.of(name, _braindecode.Builder(name), options)
    source, file = named(model)
    return OwnModel.of(name, source, options, file)


def named(reference: str) -> tuple[Any, Path | None]:
    """What ``mine.py:name`` or ``package.module:name`` stands for, and the user's file with it."""
    place, _, name = reference.rpartition(":")
    with users_mistakes(f"{place} could not be loaded"):
        module = run_file(Path(place)) if place.endswith(".py") else _imported(place)
    if not hasattr(module, name):
        raise SettingError(f"{place} has nothing called {name!r}.")
    file = Path(module.__file__) if module.__file__ and own_code.is_users(module) else None
    return getattr(module, name), file


def load_code(path: Path) -> None:
    """Run a user's file, so that saved classifiers find the steps, layers and networks in it."""
    with users_mistakes(f"{path} could not be loaded"):
        _DEFINED.update(vars(run_file(path)))


def saved_builder(name: str, reference: str) -> OwnModel:
    """Of a saved PyTorch network. Only braindecode's, or what the user has defined, is called."""
    library, _, label = str(reference).rpartition(":")
    source = _DEFINED.get(label, getattr(sys.modules["__main__"], label, None))
    if library == _braindecode.PREFIX:
        source = _braindecode.Builder(label)
    elif not (callable(source) and _is_users(source)):
        raise DataError(
            f"This classifier is the PyTorch network {label}, whose code a file does not hold. "
            "Name the file that defines it with --code, or call keras_mi.models.register."
        )
    backends.use("torch")
    model = OwnModel(name)
    model.source, model.layers, model.backend = source, {}, "torch"
    return model


def _is_users(source: Any) -> bool:
    return own_code.is_users(sys.modules.get(getattr(source, "__module__", None) or ""))


def _imported(name: str) -> ModuleType:
    with importing_from(Path.cwd()):
        return importlib.import_module(name)


def run_file(path: Path) -> ModuleType:
    """It stays out of ``sys.modules``, so it is read anew each time, and travels as its code."""
    if not (path := path.expanduser().resolve()).is_file():
        raise SettingError(f"There is no file {path}.")
    module = ModuleType(f"your_{path.stem}")
    module.__file__ = str(path)
    # As under "python mine.py". Workers inherit it, so a function may import a neighbour later.
    sys.path[:] = [str(path.parent), *(entry for entry in sys.path if entry != str(path.parent))]
    with importing_from(path.parent), _listed(module):
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return module


@contextmanager
def _listed(module: ModuleType) -> Iterator[None]:
    """A dataclass looks its module up while it is being defined."""
    sys.modules[module.__name__] = module
    try:
        yield
    finally:
        del sys.modules[module.__name__]


@contextmanager
def importing_from(folder: Path | None) -> Iterator[None]:
    """The user's modules that are imported meanwhile will reach workers as their code."""
    import cloudpickle

    if folder is None:
        yield
        return
    before = set(sys.modules)
    sys.path.insert(0, str(folder))
    try:
        yield
    finally:
        sys.path.remove(str(folder))
    for module in [sys.modules[name] for name in set(sys.modules) - before]:
        file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
        if file and Path(file).is_relative_to(folder) and own_code.is_users(module):
            cloudpickle.register_pickle_by_value(module)


@contextmanager
def users_mistakes(what: str) -> Iterator[None]:
    """Turn an exception into one sentence with the line of the user's own code."""
    try:
        yield
    except (KerasMIError, MemoryError):
        raise
    except Exception as error:
        own = [
            f" in {frame.f_globals.get('__file__', frame.f_code.co_filename)}, line {line}"
            for frame, line in traceback.walk_tb(error.__traceback__)
            if own_code.is_users(sys.modules.get(frame.f_globals.get("__name__", "")))
        ]
        cause = " ".join(str(error).split())[:300]
        raise SettingError(f"{what}{''.join(own[-1:])}: {type(error).__name__}: {cause}") from error
