"""The options of whatever trains."""

from dataclasses import dataclass

from keras_mi import backends
from keras_mi._util import values
from keras_mi._util.options import Options, option
from keras_mi.training import devices


@dataclass(frozen=True, kw_only=True)
class LengthOptions(Options):
    """Options for the length of each fit."""

    heading = "training"

    epochs: int | None = option(values.whole_number(1), "at most N epochs", "N")


@dataclass(frozen=True, kw_only=True)
class FitOptions(LengthOptions):
    """Options for a single fit."""

    seed: int | None = option(values.whole_number(0), "fixes every random choice (default: 0)", "N")


@dataclass(frozen=True, kw_only=True)
class BackendOptions(Options):
    """Options for whatever runs a network."""

    heading = "computing"

    backend: str | None = option(
        values.OneOf(tuple(backends.TITLES)), "default: KERAS_BACKEND, or else tensorflow"
    )


@dataclass(frozen=True, kw_only=True)
class DeviceOptions(BackendOptions):
    """Options for the computer that trains."""

    device: str | None = option(values.OneOf(devices.CHOICES), "default: a GPU if there is one")
