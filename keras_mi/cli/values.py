"""The kinds of value that flags take."""

import argparse
import math
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

from keras_mi.errors import SettingError
from keras_mi.ranges import parse_ranges


class Parser(argparse.ArgumentParser):
    """Reports a mistake in one line, without the usage text."""

    def error(self, message: str) -> NoReturn:
        raise SettingError(f"{message}. See {self.prog} --help.")


def items(text: str) -> list[str]:
    """``C3, Cz``."""
    found = [item.strip() for item in text.split(",") if item.strip()]
    if not found:
        raise argparse.ArgumentTypeError("needs at least one name")
    if len(set(found)) < len(found):
        raise argparse.ArgumentTypeError("names something twice")
    return found


def name(text: str) -> str:
    """``MSEI-ENet`` as ``msei_enet``. With a colon, it names a file and a function in it."""
    return text.strip() if ":" in text else text.strip().lower().replace("-", "_")


def names(text: str) -> list[str]:
    """Several of :func:`name`."""
    return list(map(name, items(text)))


def pairs(text: str) -> dict[str, str]:
    """``T1=left,T2``, where a bare name stands for itself."""
    split = [[part.strip() for part in item.split("=")] for item in items(text)]
    if not all(len(parts) <= 2 and all(parts) for parts in split):
        raise argparse.ArgumentTypeError(f"needs NAME or NAME=NAME, with commas between: {text!r}")
    return {parts[0]: parts[-1] for parts in split}


def whole_number(least: int) -> Callable[[str], int]:
    """One that is at least ``least``."""

    def parse(text: str) -> int:
        if not text.strip().isdecimal() or not least <= int(text) < 2**32:
            raise argparse.ArgumentTypeError(f"needs a whole number from {least}, not {text!r}")
        return int(text)

    return parse


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def positive(text: str) -> float:
    """A number above zero."""
    if not 0 < _number(text) < math.inf:
        raise argparse.ArgumentTypeError(f"needs a positive number, not {text!r}")
    return float(text)


def window(text: str) -> tuple[float, float]:
    """``0.5,4``."""
    start, _, end = text.partition(",")
    if not -math.inf < _number(start) < _number(end) < math.inf:
        raise argparse.ArgumentTypeError(f"needs START,END in seconds, not {text!r}")
    return float(start), float(end)


def subjects(text: str) -> tuple[int, ...]:
    """``1-18,42``."""
    try:
        return parse_ranges(text)
    except SettingError as error:
        raise argparse.ArgumentTypeError(str(error).rstrip(".")) from error


def path(text: str) -> Path:
    """With ``~`` expanded."""
    return Path(text).expanduser()


def folder(text: str) -> Path:
    """A path that is not a file's."""
    if path(text).exists() and not path(text).is_dir():
        raise argparse.ArgumentTypeError(f"{path(text)} is a file, not a folder")
    return path(text)
