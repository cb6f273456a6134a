"""The kinds of value that options take, each as it is typed or as Python has it.

A function here returns the value in one form, or raises a ``ValueError`` that says what is needed.
"""

import math
import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import accumulate
from numbers import Integral
from pathlib import Path
from typing import Any

from keras_mi._util.ranges import parse_ranges

_SECONDS_IN = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}


def as_given(value: Any) -> Any:
    """Accept any value unchanged. The code that uses the option checks it."""
    return value


def switch(value: Any) -> bool:
    """A flag that takes no value."""
    if value not in (True, False):
        raise ValueError("needs True or False")
    return bool(value)


@dataclass(frozen=True)
class OneOf:
    """Accepts only one of the words in ``choices``."""

    choices: tuple[str, ...]

    def __call__(self, value: str) -> str:
        if value not in self.choices:
            raise ValueError(f"needs {' or '.join(self.choices)}")
        return value


def _split(text: str, mark: str) -> list[str]:
    """Split text at each ``mark`` that lies outside double quotes."""
    return re.split(f'{mark}(?=(?:[^"]*"[^"]*")*[^"]*$)', text)


def _unquoted(text: str) -> str:
    quoted = re.fullmatch(r'\s*"(.*)"\s*', text, re.DOTALL)
    return quoted[1].replace('""', '"') if quoted else text.strip()


def quoted(name: str) -> str:
    """Put a name in quotes, if :func:`items` and :func:`pairs` would otherwise split it."""
    return '"{}"'.format(name.replace('"', '""')) if set(name) & set(',="') else name


def items(value: str | Iterable[Any]) -> list[str]:
    """Read names such as ``C3, Cz``.

    A name with a comma goes in double quotes, as in a CSV file.
    """
    parts = list(map(_unquoted, _split(value, ","))) if isinstance(value, str) else value
    found = [text for item in parts if (text := str(item).strip())]
    if not found or len(set(found)) < len(found):
        raise ValueError("needs one or more names, each only once")
    return found


def name(value: Any) -> Any:
    """Read a model's name, so that ``MSEI-ENet`` becomes ``msei_enet``.

    A file's name, and options in brackets, stay as they are.
    """
    if not isinstance(value, str):  # a user's own model
        return value
    start, bracket, options = value.strip().partition("(")
    return value.strip() if ":" in start else start.lower().replace("-", "_") + bracket + options


def names(value: Any) -> list[Any]:
    """Several of :func:`name`. A comma within brackets separates nothing."""
    if isinstance(value, str):
        depths = accumulate((letter == "(") - (letter == ")") for letter in value)
        marked = (
            "\0" if letter == "," and depth else letter
            for letter, depth in zip(value, depths, strict=True)
        )
        value = [item.replace("\0", ",") for item in items("".join(marked))]
    found = list(map(name, value if isinstance(value, list | tuple | set) else [value]))
    if not found:
        raise ValueError("needs one or more names")
    return found


def pairs(value: str | Mapping[str, str] | Iterable[str]) -> dict[str, str]:
    """Read pairs such as ``T1=left,T2`` as a dict. A bare name stands for itself."""
    if isinstance(value, Mapping):
        return dict(value)
    written = items(_split(value, ",") if isinstance(value, str) else value)
    split = {item: list(map(_unquoted, _split(item, "="))) for item in written}
    odd = [item for item, parts in split.items() if len(parts) > 2 or not all(parts)]
    if odd and isinstance(value, str):
        raise ValueError(
            "needs NAME or NAME=NAME, with commas between, and quotes around odd names"
        )
    split |= {item: [item] for item in odd}
    return {parts[0]: parts[-1] for parts in split.values()}


def whole_number(least: int) -> Callable[[Any], int]:
    """Make a reader for whole numbers of at least ``least``."""

    def read(value: Any) -> int:
        is_whole = (
            value.strip().isdecimal() if isinstance(value, str) else isinstance(value, Integral)
        )
        if isinstance(value, bool) or not (is_whole and least <= int(value) < 2**32):
            raise ValueError(f"needs a whole number from {least}")
        return int(value)

    return read


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan


def positive(value: Any) -> float:
    """Read a number above zero."""
    if not 0 < _number(value) < math.inf:
        raise ValueError("needs a positive number")
    return float(value)


def window(value: str | Iterable[float]) -> tuple[float, float]:
    """Read a start and an end in seconds, such as ``0.5,4``."""
    ends = list(map(_number, value.split(",") if isinstance(value, str) else value))
    if len(ends) != 2 or not -math.inf < ends[0] < ends[1] < math.inf:
        raise ValueError("needs START,END in seconds")
    return ends[0], ends[1]


def duration(value: str | float) -> float:
    """Read a time such as ``30m`` or ``1h30m`` as seconds.

    A Python number counts seconds already.
    """
    part, text = r"(\d+(?:\.\d+)?)(min|[smhd])", str(value).lower().replace(" ", "")
    seconds = 0.0 if isinstance(value, str | bool) else _number(value)
    if re.fullmatch(f"(?:{part})+", text):
        seconds = sum(float(count) * _SECONDS_IN[unit] for count, unit in re.findall(part, text))
    if not 0 < seconds < math.inf:
        raise ValueError("needs a time such as 30m, 2h or 1h30m")
    return seconds


def numbers(value: str | int | Iterable[int]) -> tuple[int, ...]:
    """Read whole numbers from 1, such as ``1-18,42``, as a sorted tuple."""
    if isinstance(value, str):
        return parse_ranges(value)
    if not (given := list(value) if isinstance(value, Iterable) else [value]):
        raise ValueError("needs at least one number")
    return tuple(sorted(set(map(whole_number(1), given))))


def is_path(value: Any) -> bool:
    """Whether a value is a path, or a list of paths."""
    first = value[0] if isinstance(value, list | tuple) and value else value
    return isinstance(first, str | os.PathLike)


def path(value: str | os.PathLike[str]) -> Path:
    """Read a path, and expand any ``~`` in it."""
    if not isinstance(value, str | os.PathLike):
        raise ValueError("needs a path")
    return Path(value).expanduser()


def paths(value: Any) -> list[Path]:
    """Read one or several paths as a list."""
    return list(map(path, [value] if isinstance(value, str | os.PathLike) else value))


def folder(value: str | os.PathLike[str]) -> Path:
    """A path that is not a file's."""
    if path(value).exists() and not path(value).is_dir():
        raise ValueError("needs a folder")
    return path(value)
