"""The networks: functions that return an uncompiled functional ``keras.Model``.

Each takes the numbers of electrodes, of samples in a trial and of classes, and the sampling rate in
hertz. Its model goes from (trial, channel, time) to probabilities of (trial, class). Each also
takes ``fast=False``, as :func:`build` does.
"""

import importlib
import inspect
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from keras_mi import backends
from keras_mi.errors import SettingError
from keras_mi.models import catalogue, own
from keras_mi.models._order import stored_order
from keras_mi.models.own import Model
from keras_mi.models.own.calling import Sizes

if TYPE_CHECKING:
    import keras


def names() -> list[str]:
    """List the papers' networks.

    Returns:
        The names that :func:`build` takes. It also takes ``"recommended"``, an ensemble.
    """
    return list(catalogue.NETWORKS)


def architecture(name: str) -> str:
    """The name under which a model's network is built; only ``recommended_hands`` has another."""
    return catalogue.entry_of(name).module.lstrip("_") or name


def title(name: Model) -> str:
    """A model's name as papers print it.

    Args:
        name: Such as ``"msei_enet"``.

    Returns:
        Such as ``"MSEI-ENet"``.
    """
    name = own.resolve(name)
    return name.label if isinstance(name, own.OwnModel) else _entry(name).title


def register(name: str, builder: Any) -> None:
    """Make your own model known by a name, which tables and ``MIClassifier`` then take.

    Args:
        name: What the model is to be called.
        builder: A function or a class that takes ``n_channels, n_times, n_classes``, under any of
            their usual names, and gives a Keras model or a ``torch.nn.Module``; or a scikit-learn
            estimator of (trial, channel, time).
    """
    if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
        raise SettingError(f"A name has small letters, digits and underscores, unlike {name!r}.")
    if name in catalogue.ALL:
        raise SettingError(f"{name} is one of the suite's models. Choose another name.")
    own.register(name, builder)


def build(
    name: Model,
    n_channels: int,
    n_times: int,
    n_classes: int,
    sfreq: float = 250,
    fast: bool = True,
    **options: Any,
) -> "keras.Model":
    """Build a network by name; ``options`` are those of its own builder.

    Args:
        name: One of :func:`names`.
        n_channels: The number of electrodes.
        n_times: The number of samples in a trial.
        n_classes: The number of classes.
        sfreq: The sampling rate in hertz.
        fast: Whether it goes through ``keras_mi.accelerate``. Both forms compute the same function
            from the same weights.

    Returns:
        An uncompiled ``keras.Model`` from (trial, channel, time) to probabilities of (trial,
        class).

    Examples:
        >>> from keras_mi import models
        >>> models.build("msei_enet", 3, 1000, 4).count_params()
        463866
    """
    if isinstance(name := own.resolve(name), own.OwnModel):
        backends.use(name.backend)
        from keras_mi.models.own import wrapping

        sizes = Sizes(n_channels, n_times, n_classes, sfreq, options.pop("channel_names", None))
        return wrapping.build(name, sizes, options)
    return _builder(name)(n_channels, n_times, n_classes, sfreq, fast=fast, **options)


def options_of(name: Model) -> list[str]:
    """The names of the options that a network's builder takes."""
    if isinstance(name, own.OwnModel):
        return name.options
    parameters = inspect.signature(_builder(name)).parameters.values()
    return [p.name for p in parameters if p.kind is p.KEYWORD_ONLY and p.name != "fast"]


def _entry(name: str) -> catalogue.Entry:
    if name not in catalogue.ALL:
        raise SettingError(f"Unknown model {name!r}. Choose from: {', '.join(catalogue.ALL)}.")
    return catalogue.ALL[name]


def _builder(name: str) -> Callable[..., "keras.Model"]:
    if not (entry := _entry(name)).builder:
        raise SettingError(f"{name} is a classical decoder, not a network. MIClassifier takes it.")
    from keras_mi.models._building import completed

    module = importlib.import_module(f"{__name__}.{entry.module or name}")
    return completed(getattr(module, entry.builder), name, entry.title)


def __getattr__(attribute: str) -> Callable[..., "keras.Model"]:
    for name, entry in catalogue.NETWORKS.items():
        if entry.builder == attribute:
            return _builder(name)
    raise AttributeError(f"module {__name__!r} has no attribute {attribute!r}")


__all__ = ["architecture", "build", "names", "register", "stored_order", "title"]
__all__ += [entry.builder for entry in catalogue.NETWORKS.values()]
