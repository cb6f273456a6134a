"""What a user can ask of a run: the scripts' flags, which are Python's keywords too."""

import difflib
import math
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Integral
from pathlib import Path
from typing import Any

from keras_mi.errors import SettingError
from keras_mi.ranges import parse_ranges
from keras_mi.runs import audit
from keras_mi.runs.plan import Scope
from keras_mi.training import devices

_EXCLUSIONS = {
    "report": ("pretrained", "record", "plan", "budget"),
    "demo": ("quick",),
    "jobs": ("scheduler",),
    "record": ("demo", "recordings"),
    "recordings": ("demo", "report"),
    "pretrained": ("demo", "quick", "audit", "epochs", "seed", "recordings", "record"),
    "on": ("demo", "recordings", "record", "pretrained"),
    "plan": ("pretrained",),
    "budget": ("pretrained",),
}
OTHER_DATA = "bciiv2b", "physionet"
_SECONDS_IN = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}


def seconds_of(duration: str | float) -> float:
    """``"30m"``, ``"2h"`` or ``"1h30m"`` in seconds. A Python number counts seconds already."""
    part, text = r"(\d+(?:\.\d+)?)(min|[smhd])", str(duration).lower().replace(" ", "")
    seconds = 0.0 if isinstance(duration, str | bool) else float(duration)
    if re.fullmatch(f"(?:{part})+", text):
        seconds = sum(float(count) * _SECONDS_IN[unit] for count, unit in re.findall(part, text))
    if not 0 < seconds < math.inf:
        raise SettingError(f"A budget is a time such as 30m, 2h or 1h30m, not {duration!r}.")
    return seconds


def _items(value: str | Iterable[Any]) -> list[str]:
    found = [str(item).strip() for item in (value.split(",") if isinstance(value, str) else value)]
    if not any(found):
        raise ValueError("needs at least one name")
    return [item for item in found if item]


def _names(value: str | Iterable[str]) -> list[str]:
    # With a colon, it names a file and a function in it.
    return [item if ":" in item else item.lower().replace("-", "_") for item in _items(value)]


def _protocols(value: bool | str | Iterable[str]) -> tuple[str, ...]:
    if isinstance(value, bool) or not value:
        return audit.PROTOCOLS if value else ()
    protocols = tuple(name.replace("_", "-") for name in _names(value))
    if unknown := set(protocols) - set(audit.KNOWN):
        raise SettingError(
            f"The audit has no protocol {min(unknown)!r}. It has: {', '.join(audit.KNOWN)}."
        )
    return protocols


def _whole(least: int) -> Callable[[Any], int]:
    def check(value: Any) -> int:
        if isinstance(value, bool) or not (
            isinstance(value, Integral) and least <= int(value) < 2**32
        ):
            raise ValueError(f"needs a whole number from {least}")
        return int(value)

    return check


def _positive(value: Any) -> float:
    if not 0 < float(value) < math.inf:
        raise ValueError("needs a positive number")
    return float(value)


def _switch(value: Any) -> bool:
    if value not in (True, False):
        raise ValueError("needs True or False")
    return bool(value)


def _subjects(value: str | int | Iterable[int]) -> tuple[int, ...]:
    if isinstance(value, str):
        return parse_ranges(value)
    if not (numbers := list(value) if isinstance(value, Iterable) else [value]):
        raise ValueError("needs at least one subject")
    return tuple(sorted(set(map(_whole(1), numbers))))


def _folder(value: str | os.PathLike[str]) -> Path:
    if (path := Path(value).expanduser()).is_file():
        raise ValueError("needs a folder, and this is a file")
    return path


def _files(value: Any) -> list[Path]:
    return [Path(v).expanduser() for v in ([value] if isinstance(value, str | Path) else value)]


def _device(value: str) -> str:
    if value not in devices.CHOICES:
        raise ValueError(f"needs {' or '.join(devices.CHOICES)}")
    return value


def _other_data(value: str) -> str:
    if value not in OTHER_DATA:
        raise ValueError(f"needs {' or '.join(OTHER_DATA)}")
    return value


def _classes(value: str | Mapping[str, str] | Iterable[str]) -> dict[str, str]:
    if isinstance(value, Mapping):
        return dict(value)
    parts = (item.split("=") for item in _items(value))
    return {names[0].strip(): names[-1].strip() for names in parts}


def _window(value: str | Iterable[float]) -> tuple[float, float]:
    start, end = map(float, _items(value))
    return start, end


_READERS: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(("report", "pretrained", "record", "plan", "demo", "quick"), _switch),
    **dict.fromkeys(("offline", "no_classifiers", "subject_per_file"), _switch),
    **dict.fromkeys(("reject_bad", "clean"), _switch),
    **dict.fromkeys(("folds", "epochs", "jobs", "threads"), _whole(1)),
    **dict.fromkeys(("datasets", "models"), _names),
    **dict.fromkeys(("data_dir", "out"), _folder),
    **dict.fromkeys(("sfreq", "resample", "highpass", "notch"), _positive),
    "audit": _protocols,
    "subjects": _subjects,
    "seed": _whole(0),
    "budget": seconds_of,
    "device": _device,
    "on": _other_data,
    **dict.fromkeys(("recordings", "labels"), _files),
    **dict.fromkeys(("classes", "rename"), _classes),
    "channels": _items,
    "window": _window,
}


@dataclass(frozen=True, kw_only=True)
class Options:
    """One attribute for each flag; ``docs/running.md`` explains them. Make one with :meth:`of`."""

    report: bool = False
    pretrained: bool = False
    record: bool = False
    plan: bool = False
    demo: bool = False
    quick: bool = False
    audit: Sequence[str] = ()
    datasets: Sequence[str] | None = None
    models: Sequence[str] | None = None
    subjects: Sequence[int] | None = None
    folds: int | None = None
    epochs: int | None = None
    seed: int | None = None
    budget: float | None = None
    data_dir: Path | None = None
    offline: bool = False
    out: Path | None = None
    no_classifiers: bool = False
    jobs: int | None = None
    scheduler: str | None = None
    threads: int = 1
    device: str | None = None
    on: str | None = None
    # From here on, they say how to read a user's files, where a table takes them.
    recordings: Sequence[Path] | None = None
    classes: Mapping[str, str] | None = None
    events: Any = None
    sfreq: float | None = None
    channels: Sequence[str] | None = None
    window: tuple[float, float] | None = None
    resample: float | None = None
    subject_per_file: bool = False
    rename: Mapping[str, str] | None = None
    unit: str | None = None
    label_column: str | None = None
    labels: Sequence[Path] | None = None
    class_from: str | None = None
    axes: str | Sequence[str] | None = None
    signal: str | None = None
    highpass: float | None = None
    notch: float | None = None
    reject_bad: bool | None = None
    folders: str | None = None
    clean: bool | None = None

    @classmethod
    def of(cls, **keywords: Any) -> "Options":
        """From values as they are typed after a flag (``"1-18,42"``) or as Python has them."""
        known, checked = [field.name for field in fields(cls)], {}
        for name, value in keywords.items():
            if name not in known:
                near = "".join(
                    f" Did you mean {n}?" for n in difflib.get_close_matches(name, known, 1)
                )
                raise SettingError(f"A run has no option {name!r}.{near}")
            try:
                if value is not None:
                    checked[name] = _READERS[name](value) if name in _READERS else value
            except SettingError:
                raise
            except (TypeError, ValueError) as error:
                raise SettingError(f"{name}={value!r} cannot be used: {error}.") from error
        given = {name for name, value in checked.items() if value not in (False, ())}
        for chosen, excluded in _EXCLUSIONS.items():
            if chosen in given and (clash := given.intersection(excluded)):
                raise SettingError(f"--{chosen} does not go with --{min(clash)}.")
        reading = known[known.index("recordings") + 1 :]
        if "recordings" not in given and (idle := given.intersection(reading)):
            flag = min(idle).replace("_", "-")
            raise SettingError(
                f"--{flag} says how to read your own files, so it needs --recordings."
            )
        return cls(**checked)

    @property
    def scope(self) -> Scope:
        """How much of the table they ask for."""
        return Scope(**{field.name: getattr(self, field.name) for field in fields(Scope)})
