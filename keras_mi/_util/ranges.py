"""Lists of numbers as people write them: ``1-18,42``."""

import re
from collections.abc import Iterable
from itertools import groupby

from keras_mi.errors import SettingError


def parse_ranges(text: str) -> tuple[int, ...]:
    """The numbers that ``text`` names, sorted and without repeats."""
    numbers: set[int] = set()
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,4})\s*(?:-\s*(\d{1,4})\s*)?", part)
        if not match or int(match[2] or match[1]) < int(match[1]):
            raise SettingError(f"{part!r} is not a number or a rising range; write like 1-18,42.")
        numbers.update(range(int(match[1]), int(match[2] or match[1]) + 1))
    return tuple(sorted(numbers))


def format_ranges(numbers: Iterable[int]) -> str:
    """Write numbers as ranges, such as ``1-18,42``."""
    parts = []
    for _, pairs in groupby(enumerate(sorted(set(numbers))), lambda pair: pair[1] - pair[0]):
        first, *rest = (number for _, number in pairs)
        parts.append(f"{first}-{rest[-1]}" if rest else str(first))
    return ",".join(parts)
