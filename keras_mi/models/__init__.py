"""The networks: functions that return an uncompiled functional ``keras.Model``.

Input is (batch, channels, times) and output is class probabilities.
"""

import importlib
import inspect
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from keras_mi.errors import SettingError
from keras_mi.models import own

if TYPE_CHECKING:
    import keras


class _Entry(NamedTuple):
    builder: str
    title: str


# Builders are imported on first use, so that listing the models does not load TensorFlow.
_CATALOGUE = {
    "msei_enet": _Entry("MSEIENet", "MSEI-ENet"),
    "eisatc_fusion": _Entry("EISATCFusion", "EISATC-Fusion"),
    "mshcnn": _Entry("MSHCNN", "MSHCNN"),
    "msctann": _Entry("MSCTANN", "MSCTANN"),
    "ameegnet": _Entry("AMEEGNet", "AMEEGNet"),
    "eegnet": _Entry("EEGNet", "EEGNet"),
    "eeg_inception": _Entry("EEGInception", "EEG-Inception"),
    "mmcnn": _Entry("MMCNN", "MMCNN"),
    "smtransformer": _Entry("SMTransformer", "SMTransformer"),
    "conformer": _Entry("Conformer", "Conformer"),
    "deformer": _Entry("Deformer", "Deformer"),
    "shallow_convnet": _Entry("ShallowConvNet", "ShallowConvNet"),
    "deep_convnet": _Entry("DeepConvNet", "DeepConvNet"),
    "eeg_tcnet": _Entry("EEGTCNet", "EEG-TCNet"),
    "tcnet_fusion": _Entry("TCNetFusion", "TCNet-Fusion"),
    "atcnet": _Entry("ATCNet", "ATCNet"),
    "eegnex": _Entry("EEGNeX", "EEGNeX"),
    "mbeegnet": _Entry("MBEEGNet", "MBEEGNet"),
    "mbeegse": _Entry("MBEEGSE", "MBEEGSE"),
    "fbcnet": _Entry("FBCNet", "FBCNet"),
    "msnn": _Entry("MSNN", "MSNN"),
}
# It is built from the others, so it is no entry of the catalogue.
_ENSEMBLE = "recommended"
# A network of the catalogue, under the name that gives it the suite's own pipeline and recipe.
_ALIASES = {"recommended_hands": "eeg_tcnet"}


def names() -> list[str]:
    """The papers' networks. :func:`build` also takes ``"recommended"``, an ensemble of them."""
    return list(_CATALOGUE)


def architecture(name: str) -> str:
    """The name under which a model's network is built; only ``recommended_hands`` has another."""
    return _ALIASES.get(name, name)


def title(name: str) -> str:
    """A model's name as papers print it."""
    name = own.resolve(name)
    return name.label if isinstance(name, own.OwnModel) else _entry(name).title


def register(name: str, builder: Any) -> None:
    """Make your own model known by a name, which tables and ``MIClassifier`` then take.

    Args:
        builder: A function of ``n_channels, n_times, n_classes`` (and ``sfreq``, if it asks for
            that) that returns a Keras model; or a scikit-learn estimator of (trial, channel, time).
    """
    if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
        raise SettingError(f"A name has small letters, digits and underscores, unlike {name!r}.")
    if name in (*_CATALOGUE, _ENSEMBLE, *_ALIASES):
        raise SettingError(f"{name} is one of the suite's models. Choose another name.")
    own.register(name, builder)


def build(
    name: str,
    n_channels: int,
    n_times: int,
    n_classes: int,
    sfreq: float = 250,
    fast: bool = True,
    **options: Any,
) -> "keras.Model":
    """Build a network by name; ``options`` are those of its own builder.

    ``fast=False`` computes the same function from the same weights with stock Keras operations.
    """
    if isinstance(name := own.resolve(name), own.OwnModel):
        from keras_mi.models import _foreign

        return _foreign.build(name, n_channels, n_times, n_classes, sfreq, options)
    builder = _builder(name)
    parameters = inspect.signature(builder).parameters.values()
    known = [p.name for p in parameters if p.kind is p.KEYWORD_ONLY and p.name != "fast"]
    if unknown := sorted(set(options) - set(known)):
        raise SettingError(f"{name} has no option {unknown[0]!r}. It has: {', '.join(known)}.")
    if not sfreq > 0:
        raise SettingError(f"sfreq must be a positive number of hertz, not {sfreq!r}.")
    return builder(n_channels, n_times, n_classes, sfreq, fast=fast, **options)


def _entry(name: str) -> _Entry:
    if name == _ENSEMBLE:
        return _Entry("Recommended", "Recommended")
    if name in _ALIASES:
        return _CATALOGUE[_ALIASES[name]]._replace(title="Recommended for two hands")
    if name not in _CATALOGUE:
        known = ", ".join([*_CATALOGUE, _ENSEMBLE, *_ALIASES])
        raise SettingError(f"Unknown model {name!r}. Choose from: {known}.")
    return _CATALOGUE[name]


def _builder(name: str) -> Callable[..., "keras.Model"]:
    builder, module = _entry(name).builder, "_" * (name == _ENSEMBLE) + architecture(name)
    return getattr(importlib.import_module(f"{__name__}.{module}"), builder)


def __getattr__(attribute: str) -> Callable[..., "keras.Model"]:
    for name, entry in _CATALOGUE.items():
        if entry.builder == attribute:
            return _builder(name)
    raise AttributeError(f"module {__name__!r} has no attribute {attribute!r}")


__all__ = ["architecture", "build", "names", "register", "title"]
__all__ += [entry.builder for entry in _CATALOGUE.values()]
