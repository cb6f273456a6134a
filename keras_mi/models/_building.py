"""What every builder gets from outside: the checks of its sizes, and the argument ``fast``."""

import functools
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from numbers import Integral
from threading import RLock
from typing import Any

import keras

from keras_mi.acceleration import accelerate
from keras_mi.errors import SettingError
from keras_mi.layers.precision import require_full_precision

Builder = Callable[..., keras.Model]
_LEAST = {"n_channels": 1, "n_times": 1, "n_classes": 2}
_PRETRAINED = (
    "Pretrained weights need their preprocessing, so they come with it: "
    'keras_mi.load_pretrained("msei_enet_bciiv2b").to_keras(include_top=False). '
    "keras_mi.list_pretrained() names them all."
)
_SHARED_DOC = """Other Parameters:
    n_channels, n_times, n_classes: The numbers of electrodes, of samples in a trial and of classes.
    sfreq: The sampling rate in hertz.
    fast: Whether the network goes through ``keras_mi.accelerate``.

Returns:
    An uncompiled ``keras.Model`` from (trial, channel, time) to probabilities of (trial, class)."""
_switching = RLock()


@functools.cache
def completed(plain: Builder, name: str, title: str) -> Builder:
    """The builder as users get it."""
    signature = inspect.signature(plain)
    parameters = list(signature.parameters.values())
    fast = inspect.Parameter("fast", inspect.Parameter.KEYWORD_ONLY, default=True, annotation=bool)

    @functools.wraps(plain)
    def build(*sizes: Any, fast: bool = True, **options: Any) -> keras.Model:
        if unknown := sorted(set(options) - set(signature.parameters)):
            known = ", ".join(p.name for p in parameters[4:]) or "none"
            hint = _PRETRAINED if {"weights", "include_top"} & set(unknown) else f"It has: {known}."
            raise SettingError(f"{name} has no option {unknown[0]!r}. {hint}")
        given = signature.bind(*sizes, **options)
        given.apply_defaults()
        arguments = _checked(title, given.arguments)
        require_full_precision()
        with _maps_last():
            model = plain(**arguments)
        # Keras constrains only after an update; PyTorch originals do so before the first pass.
        for weight in model.trainable_weights:
            if weight.constraint is not None:
                weight.assign(weight.constraint(weight))
        return accelerate(model) if fast else model

    with_fast = signature.replace(parameters=[*parameters[:4], fast, *parameters[4:]])
    build.__signature__ = with_fast  # type: ignore[attr-defined]
    build.__doc__ = f"{inspect.getdoc(plain)}\n\n{_SHARED_DOC}"
    return build


def _checked(title: str, arguments: dict[str, Any]) -> dict[str, Any]:
    for size, least in _LEAST.items():
        if not isinstance(value := arguments[size], Integral) or value < least:
            raise SettingError(
                f"{title} needs {size} to be a whole number of at least {least}, not {value!r}."
            )
    if not arguments["sfreq"] > 0:
        raise SettingError(f"sfreq must be a positive number of hertz, not {arguments['sfreq']!r}.")
    return arguments | {size: int(arguments[size]) for size in _LEAST}


@contextmanager
def _maps_last() -> Iterator[None]:
    """A layer notes Keras's order of axes when it is made, and the networks are written for one."""
    with _switching:
        before = keras.config.image_data_format()
        keras.config.set_image_data_format("channels_last")
        try:
            yield
        finally:
            keras.config.set_image_data_format(before)
