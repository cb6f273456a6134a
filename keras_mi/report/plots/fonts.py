"""Users' text in figures: as it was typed, in a font that has its letters."""

import textwrap
from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LONGEST_LABEL = 24


@cache
def _font_with(character: str) -> str | None:
    """The name of an installed font that can draw it: ``""`` for the usual one, None for none."""
    from matplotlib import font_manager

    if character.isspace() or _has(font_manager.findfont(font_manager.FontProperties()), character):
        return ""
    for path in _installed_fonts():
        if _has(path, character):
            font_manager.fontManager.addfont(path)  # matplotlib's own list may be out of date
            return font_manager.get_font(path).family_name
    return None


@cache
def _installed_fonts() -> list[str]:
    from matplotlib import font_manager

    # A font of last resort claims every character, and draws boxes.
    paths = [p for p in font_manager.findSystemFonts() if "lastresort" not in p.lower()]
    return sorted(paths, key=lambda path: ("regular" not in path.lower(), path))


def _has(path: str, character: str) -> bool:
    from matplotlib import font_manager

    try:
        font = font_manager.get_font(path)
    except (OSError, RuntimeError):
        return False
    return font.scalable and bool(font.get_char_index(ord(character)))


def plain(text: str) -> str:
    """Escape text so that matplotlib sees no maths in it.

    A letter that no font has is given by its Unicode number.
    """
    letters = (c if _font_with(c) is not None else f"[U+{ord(c):04X}]" for c in text)
    return "".join(letters).replace("$", r"\$")


def class_labels(names: Sequence[str]) -> tuple[list[str], str]:
    """A short label for each class, and a legend if those had to be numbers."""
    drawable = all(_font_with(letter) is not None for name in names for letter in name)
    if drawable and max(map(len, names)) <= _LONGEST_LABEL:
        return list(map(plain, names)), ""
    numbers = [str(number) for number in range(1, len(names) + 1)]
    lines = (f"{number}: {plain(name)}" for number, name in zip(numbers, names, strict=True))
    return numbers, "\n".join(textwrap.fill(line, 36) for line in lines)


def with_fonts(figure: "Figure") -> "Figure":
    """The figure, with each text allowed to fall back on the fonts that its letters need."""
    from matplotlib.text import Text

    for text in figure.findobj(Text):
        if needed := sorted(filter(None, set(map(_font_with, text.get_text())))):
            text.set_fontfamily([*text.get_fontfamily(), *needed])
    return figure
