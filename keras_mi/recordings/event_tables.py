"""BIDS-style events tables, as editors and spreadsheets really save them."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from keras_mi._util.text import cells_of, separator_of, text_of
from keras_mi.errors import DataError

_LABEL_COLUMNS: tuple[str, ...] = (
    "trialtype",
    "label",
    "class",
    "condition",
    "event",
    "description",
    "value",
)
_LABEL_COLUMNS += ("type", "markervalue")
_TIME_COLUMNS = ("onset", "onset(s)", "onset[s]", "sample", "latency")
_NO_VALUE = ("", "n/a", "na", "nan", "null", "-")
_GROUPED = {".": r"-?\d{1,3}(,\d{3})+(\.\d*)?", ",": r"-?\d{1,3}(\.\d{3})+(,\d*)?"}

# Times, and the label of each.
Column = tuple[np.ndarray, list[str]]


class NoEventsError(DataError):
    """A table that is sound, but empty."""


def loosely(text: str) -> str:
    """What is left of a name without its letter case, spaces, hyphens and underscores."""
    return re.sub(r"[\s_]+|(?<=\D)-", "", text).casefold()


def read_columns(path: Path, named: str | None = None) -> tuple[dict[str, Column], str]:
    """Each column that may hold the classes, the likeliest first; and that of the times.

    Rows without a label are no events.
    """
    header, rows = _header_and_rows(path)
    time = _column(path, header, _TIME_COLUMNS)
    usual = [loosely(named)] if named and loosely(named) in header else _LABEL_COLUMNS
    places = [_column(path, header, [name]) for name in usual if name in header]
    if not places:
        raise DataError(
            f"{path} has no column trial_type to give each event's class. "
            "Name another with --label-column."
        )
    for line, row in rows.items():
        if len(row) <= max(time, places[0]) or any(row[len(header) :]):
            raise DataError(
                f"{path}, line {line}: {len(row)} values under {len(header)} columns. "
                "Does the separator also occur inside a value?"
            )
    columns = {}
    for place in places:
        own = {
            n: row
            for n, row in rows.items()
            if "".join(row[place:][:1]).casefold() not in _NO_VALUE
        }
        if own:
            times = _numbers(path, {line: row[time] for line, row in own.items()})
            name = "trial_type" if header[place] == "trialtype" else header[place]
            columns[name] = times, [row[place] for row in own.values()]
    if not columns:
        raise NoEventsError(f"{path} lists no events.")
    return columns, header[time]


def durations(path: Path, times: np.ndarray) -> np.ndarray:
    """The seconds that the rows with these times last; 0 where the table does not say."""
    header, rows = _header_and_rows(path)
    time = _column(path, header, _TIME_COLUMNS)
    place = header.index("duration") if "duration" in header else len(header)
    timed = {n: r for n, r in rows.items() if "".join(r[place:][:1]).casefold() not in _NO_VALUE}
    starts, seconds = (
        _numbers(path, {line: row[column] for line, row in timed.items()})
        for column in (time, place)
    )
    return np.array([seconds[starts == start].max(initial=0) for start in times])


def _header_and_rows(path: Path) -> tuple[list[str], dict[int, list[str]]]:
    """The header is the first line that names a time column. Rows are keyed by line number."""
    lines = text_of(path).rstrip("\x1a\0").splitlines()
    for start, line in enumerate(lines[:100]):
        separator = separator_of(line)
        header = [loosely(name) for name in cells_of(line, separator)]
        is_title = separator == " " and not set(header) & set(_LABEL_COLUMNS)
        if len(header) > 1 and set(header) & set(_TIME_COLUMNS) and not is_title:
            numbered = enumerate(lines[start + 1 :], start + 2)
            rows = {n: cells_of(text, separator) for n, text in numbered if text[:2] != "# "}
            return header, {
                n: row for n, row in rows.items() if any(row) and list(map(loosely, row)) != header
            }
    raise DataError(f"{path} has no header with the columns onset (in seconds) and trial_type.")


def _column(path: Path, header: list[str], names: Sequence[str]) -> int:
    name = next(name for name in names if name in header)
    if header.count(name) > 1:
        raise DataError(f"{path} has two columns called {name}.")
    return header.index(name)


def _numbers(path: Path, written: dict[int, str]) -> np.ndarray:
    """A column under the one decimal mark that all of it agrees with."""
    texts = [re.sub(r"[\s']", "", text).replace("\u2212", "-") for text in written.values()]
    for mark, other in (".,", ",."):
        # A comma groups thousands only beside a decimal point somewhere, and the other way round.
        grouping = any(mark in text for text in texts)
        if all(other not in t or (grouping and re.fullmatch(_GROUPED[mark], t)) for t in texts):
            texts = [text.replace(other, "").replace(mark, ".") for text in texts]
            break
    numbers = []
    for (line, original), text in zip(written.items(), texts, strict=True):
        if not re.fullmatch(r"[-+]?(\d{1,12}\.?\d*|\.\d+)([eE][-+]?0*\d)?", text):
            raise DataError(
                f"{path}, line {line}: {original!r} is not a time. "
                "Write seconds as plain numbers, all with the same decimal mark."
            )
        numbers.append(float(text))
    return np.array(numbers)
