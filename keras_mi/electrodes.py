"""What a 10-10 electrode name says about its place on the head."""

import re
from collections.abc import Sequence

MOTOR = ("C3", "Cz", "C4")

_NUMBERED = re.compile(r"([A-Za-z]+)(\d+)(h?)")


def opposite(name: str) -> str:
    """The electrode's mirror image: odd numbers are on the left, the next even on the right."""
    match = _NUMBERED.fullmatch(name)
    if not match:
        return name
    number = int(match[2])
    return f"{match[1]}{number + 1 if number % 2 else number - 1}{match[3]}"


def symmetric_pairs(names: Sequence[str]) -> list[tuple[str, str]]:
    """The (left, right) pairs among ``names``."""
    pairs = [(name, opposite(name)) for name in names if opposite(name) in names]
    return [(left, right) for left, right in pairs if side(left) < 0]


def side(name: str) -> int:
    """-1 on the left, 1 on the right, 0 on the midline or for a name of another system."""
    match = _NUMBERED.fullmatch(name)
    return 0 if not match else -1 if int(match[2]) % 2 else 1
