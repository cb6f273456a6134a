"""The layout of a table of text: its encoding, separator, decimal mark, title lines and header."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from keras_mi._util.electrodes import is_electrode
from keras_mi._util.text import SEPARATORS, cells_of, encoding_of, require_no_spreadsheet
from keras_mi._util.units import microvolts_in
from keras_mi.errors import DataError

_SAMPLED_BYTES = 2**18
_MOST_TITLE_LINES = 200
_DIGITS = {
    ".": r"(\d+|\d{1,3}(,\d{3})+)(\.\d*)?|\.\d+",
    ",": r"(\d+|\d{1,3}(\.\d{3})+)(,\d+)?",
}
_NUMBER = {
    m: re.compile(rf"[-+\u2212]?({d})(e[-+]?\d+)?|nan|-?inf", re.I) for m, d in _DIGITS.items()
}


class NoTableError(DataError):
    """Text that holds no table of numbers. In a folder, such a file is passed over."""


@dataclass(frozen=True)
class Layout:
    """How a table of text is written.

    ``skip`` counts the lines before the first sample, and ``title`` is their text.
    """

    encoding: str
    separator: str
    decimal: str
    skip: int
    title: str
    width: int
    header: list[str] | None
    units: list[str] | None
    bytes_per_row: float


def _numbers(cells: list[str], decimal: str) -> int:
    return sum(bool(_NUMBER[decimal].fullmatch(cell)) for cell in cells)


def _lines(path: Path) -> tuple[str, list[str], float]:
    with path.open("rb") as file:
        content = file.read(_SAMPLED_BYTES)
    require_no_spreadsheet(path, content)
    is_cut = len(content) == _SAMPLED_BYTES
    if is_cut:  # just after a line's end, and so not inside a character
        end = max(content.rfind(b"\n"), content.rfind(b"\r")) + 1
        content = content[: end + -end % 4] or content
    encoding = encoding_of(content)
    lines = re.split(r"\r\n|\r|\n", content.decode(encoding, errors="replace"))
    lines = lines[:-1] if is_cut else lines
    # What is plain at first may be UTF-8 further on.
    encoding = "utf-8" if encoding == "ascii" else encoding
    return encoding, lines, len(content) / max(len(lines), 1)


def _marks(lines: list[str]) -> tuple[str, str]:
    """The separator and the decimal mark under which most cells are numbers."""
    sample = [line for line in lines if re.search(r"\d", line)][-40:]

    def merit(marks: tuple[str, str]) -> tuple[float, ...]:
        rows = [[cell for cell in cells_of(line, marks[0]) if cell] for line in sample]
        numbers = sum(_numbers(row, marks[1]) for row in rows)
        # "1,234" has a decimal comma, unless some other number has a decimal point.
        pointed = sum(
            marks[1] in cell for row in rows for cell in row if _numbers([cell], marks[1])
        )
        return numbers > len(rows), numbers / max(sum(map(len, rows)), 1), pointed > 0

    return max(((separator, mark) for separator in SEPARATORS for mark in ".,"), key=merit)


def _is_units(cells: list[str], above: list[str]) -> bool:
    """Whether a line gives the units of the header above it."""
    if len(cells) == len(above) and any(map(is_electrode, above)):
        return not any(map(is_electrode, cells))
    bare = [cell.strip("()[]") for cell in cells]
    voltages = sum(microvolts_in(cell) is not None for cell in bare)
    return voltages > 0 and voltages + sum(c in ("", "-", "s", "ms") for c in bare) >= len(bare) - 1


def layout_of(path: Path) -> Layout:
    """Detect a table's layout from the first quarter of a mebibyte of its file."""
    encoding, lines, bytes_per_row = _lines(path)
    separator, decimal = _marks(lines)
    rows = [cells_of(line, separator) for line in lines[: _MOST_TITLE_LINES + 50]]
    counts = [_numbers(row, decimal) for row in rows]
    usual = Counter(n for n in counts if n > 1).most_common(1)
    if not usual:
        raise NoTableError(
            f"{path} is text, but holds no table with two or more columns of numbers."
        )
    first = next(i for i, count in enumerate(counts) if count > max(usual[0][0] / 2, 1))
    numbers = [cell for cell in rows[first] if _numbers([cell], decimal)]
    if numbers in ([str(n + start) for n in range(len(numbers))] for start in (0, 1)):
        first += 1  # pandas numbers the columns of an array
    width = Counter(len(row) for row in rows[first:] if any(row)).most_common(1)
    if not width:
        raise NoTableError(f"{path} has a header, but no samples.")
    above = [line.lstrip("#% ") for line in lines[:first]]
    named = [row for line in above if any(row := cells_of(line, separator))]
    units = named.pop() if len(named) > 1 and _is_units(named[-1], named[-2]) else None
    # A row may leave out its empty last cells, and may end in one separator more.
    filled = usual[0][0]
    header = named[-1] if named and sum(map(bool, named[-1])) >= max(filled - 1, 2) else None
    if header and (_numbers(header, decimal) == len(header) or len(header) < width[0][0] - 1):
        header = None
    columns = max(width[0][0], len(header or ()))
    title = "\n".join(lines[:first])
    return Layout(encoding, separator, decimal, first, title, columns, header, units, bytes_per_row)
