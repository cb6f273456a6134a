"""A user's own model: a function or a class that builds a network, or a scikit-learn estimator."""

import ast
import re
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from keras_mi import backends
from keras_mi._util import own_code
from keras_mi._util.description import Named
from keras_mi.errors import DataError, SettingError
from keras_mi.models.own import braindecode, calling, probes
from keras_mi.models.own.loading import Code, named, run_file, users_mistakes

__all__ = ["Model", "OwnModel", "load_code", "named", "resolve", "users_mistakes", "with_options"]

_REGISTERED: dict[str, "OwnModel"] = {}
# What the user's code has defined in this process, by name. A saved classifier may need it.
_DEFINED: dict[str, Any] = {}


@dataclass(frozen=True, repr=False)
class OwnModel(Named):
    """A user's model, with its code for the workers. Records give it as ``MyNet@3f9a2c1b0d``.

    Attributes:
        source: The builder or the estimator; in a saved classifier, a description of the layers.
            None if only a record tells of it.
        layers: The user's own Keras layers by their registered names, which a worker must learn.
        backend: The one that it needs, if it does not run on all.
        is_saved: Whether it comes from a classifier's file, which opens whatever its faults.
    """

    source: Any = field(default=None, compare=False)
    is_estimator: bool = False
    code: Code = field(default_factory=Code, compare=False)
    layers: Mapping[str, Any] = field(default_factory=dict, compare=False)
    backend: str | None = None
    is_saved: bool = False

    @property
    def is_braindecodes(self) -> bool:
        """Whether it is one of braindecode's networks."""
        return isinstance(self.source, braindecode.Builder)

    @property
    def options(self) -> list[str]:
        """The names of its builder's further arguments."""
        builder = self.source.kind() if self.is_braindecodes else self.source
        sizes = calling.size_names(builder)
        return [p.name for p in calling.parameters_of(builder) if p.name not in sizes]


# The name of one of the suite's models, or a user's own.
Model = str | OwnModel


def _own_model(label: str, source: Any, options: Mapping[str, Any], code: Code) -> OwnModel:
    is_estimator = hasattr(source, "fit") and not isinstance(source, type)
    if calling.is_torch(source) or (is_estimator and hasattr(source, "layers")):
        kind = "PyTorch module" if calling.is_torch(source) else "Keras model"
        raise SettingError(
            f"{label} is a {kind}. Give its class, or a function of n_channels, n_times and "
            "n_classes that builds it, since every fold needs a fresh one."
        )
    if not (callable(source) or is_estimator):
        raise SettingError(f"{label} is neither a function nor a scikit-learn estimator.")
    settings = source.get_params() if is_estimator and hasattr(source, "get_params") else options
    with code.active():
        files = set().union(
            *map(own_code.files_of, (source, *settings.values())), filter(None, [code.file])
        )
        needs_torch = isinstance(source, braindecode.Builder) or (
            not is_estimator and probes.returns_torch(label, source, options)
        )
        digest = own_code.digest_of(files, probes.of(source, is_estimator, options))[:10]
    if needs_torch:
        _DEFINED[label] = source
    known = sys.modules["keras"].saving.get_custom_objects() if "keras" in sys.modules else {}
    layers = {k: v for k, v in known.items() if not v.__module__.startswith("keras")}
    return OwnModel(
        label, digest, source, is_estimator, code, layers, "torch" if needs_torch else None
    )


def register(name: str, source: Any) -> None:
    """Remember a user's builder or estimator by a name, for ``keras_mi.models.register``."""
    _REGISTERED[name] = _own_model(name, source, {}, Code())
    _DEFINED[getattr(source, "__name__", name)] = source


def with_options(model: Any) -> tuple[Any, dict[str, Any]]:
    """Split ``"mine.py:Net(depth=2)"`` into ``"mine.py:Net"`` and ``{"depth": 2}``."""
    if not (
        isinstance(model, str) and (found := re.fullmatch(r"((?:.*?:)?[\w-]+) *(\(.*\))", model))
    ):
        return model, {}
    try:
        call: Any = ast.parse(f"f{found[2]}", mode="eval").body
        if not call.args:
            return found[1], {k.arg + "": ast.literal_eval(k.value) for k in call.keywords}
    except (SyntaxError, ValueError, TypeError, AttributeError):
        pass
    raise SettingError(
        f"The options of {model} need names and plain values, as in Net(depth=2, kind='max')."
    )


def resolve(model: Any, options: Mapping[str, Any] | None = None) -> Model:
    """An ``OwnModel`` for whatever stands for one. Any other name comes back as it is."""
    options = options or {}
    if isinstance(model, OwnModel):
        return model
    if not isinstance(model, str):
        return _own_model(getattr(model, "__name__", type(model).__name__), model, options, Code())
    if ":" not in model:
        known = _REGISTERED.get(model)  # its helpers may have changed since, as in a notebook
        return _own_model(model, known.source, options, Code()) if known else model
    place, _, name = model.rpartition(":")
    if place == braindecode.PREFIX:
        with users_mistakes("braindecode could not be loaded"):
            return _own_model(name, braindecode.Builder(name), options, Code())
    source, code = named(model)
    return _own_model(name, source, options, code)


def backend_of(model: Any) -> str | None:
    """The backend that a model needs; None if it runs on all."""
    return model.backend if isinstance(model, OwnModel) else None


def load_code(path: Path) -> None:
    """Run a user's file, so that saved classifiers find the steps, layers and networks in it."""
    with users_mistakes(f"{path} could not be loaded"):
        _DEFINED.update(vars(run_file(path)[0]))


def reference_of(model: OwnModel) -> str:
    """The text by which :func:`saved_builder` finds a PyTorch network's builder again."""
    return f"{braindecode.PREFIX}:" * model.is_braindecodes + model.label


def saved_builder(name: str, reference: str) -> OwnModel:
    """Find the builder of a saved PyTorch network.

    Only braindecode's networks, and what the user has defined, are ever called.
    """
    library, _, label = str(reference).rpartition(":")
    source = _DEFINED.get(label, getattr(sys.modules["__main__"], label, None))
    module = sys.modules.get(getattr(source, "__module__", None) or "")
    if library == braindecode.PREFIX:
        source = braindecode.Builder(label)
    elif not (callable(source) and own_code.is_users(module)):
        raise DataError(
            f"This classifier is the PyTorch network {label}, whose code a file does not hold. "
            "Name the file that defines it with --code, or call keras_mi.models.register."
        )
    backends.use("torch")
    return OwnModel.called(name, source=source, backend="torch", is_saved=True)
