"""A user's own model: a function that builds a Keras network, or a scikit-learn estimator."""

import importlib
import sys
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

from keras_mi._util import own_code
from keras_mi.errors import KerasMIError, SettingError
from keras_mi.models._probes import probes

_REGISTERED: dict[str, "OwnModel"] = {}


class OwnModel(str):
    """Its name in records, such as ``MyNet@3f9a2c1b0d``, which carries the model to the workers.

    The part after the ``@`` is a digest of its code, so that an edit never meets an old record.

    Attributes:
        source: The builder or the estimator. A saved classifier has a network's layers instead.
        layers: The user's own layers by their registered names, which a worker must learn.
        file: The one that the user named, if any. Its neighbours can be imported.
    """

    source: Any
    layers: dict[str, Any]
    file: Path | None = None

    @classmethod
    def of(
        cls, name: str, source: Any, options: Mapping[str, Any], file: Path | None = None
    ) -> "OwnModel":
        """From a builder, which will be given these options, or from an unfitted estimator."""
        if hasattr(source, "fit") and hasattr(source, "layers"):
            raise SettingError(
                f"{name} is a Keras model. Give a function of n_channels, n_times and n_classes "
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
            code = own_code.digest_of(files, probes(source, is_estimator, options))
        model = cls(f"{name}@{code[:10]}")
        known = sys.modules["keras"].saving.get_custom_objects() if "keras" in sys.modules else {}
        model.source, model.file = source, file
        model.layers = {k: v for k, v in known.items() if not v.__module__.startswith("keras")}
        return model

    @classmethod
    def stored(cls, name: str, layers: dict[str, Any]) -> "OwnModel":
        """From the description of a network's layers in a saved classifier."""
        model = cls(name)
        model.source, model.layers = layers, {}
        return model

    @property
    def label(self) -> str:
        """The name that the user gave it."""
        return self.rpartition("@")[0]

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
    with users_mistakes(f"{place} could not be loaded"):
        module = _run_file(Path(place)) if place.endswith(".py") else _imported(place)
    if not hasattr(module, name):
        raise SettingError(f"{place} has nothing called {name!r}.")
    file = Path(module.__file__) if module.__file__ and own_code.is_users(module) else None
    return OwnModel.of(name, getattr(module, name), options, file)


def _imported(name: str) -> ModuleType:
    with importing_from(Path.cwd()):
        return importlib.import_module(name)


def _run_file(path: Path) -> ModuleType:
    """It stays out of ``sys.modules``, so it is read anew each time, and travels as its code."""
    if not (path := path.expanduser().resolve()).is_file():
        raise SettingError(f"There is no file {path}.")
    module = ModuleType(f"your_{path.stem}")
    module.__file__ = str(path)
    with importing_from(path.parent):
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return module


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
