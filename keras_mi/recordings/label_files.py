"""Labels that come in a file of their own, one for each trial or event."""

import re
from pathlib import Path

import numpy as np

from keras_mi._util.text import cells_of, separator_of, text_of
from keras_mi.errors import DataError
from keras_mi.recordings.events import is_called, is_marker, label_text
from keras_mi.recordings.formats import array_labels, arrays, matlab


def read_labels(path: Path, column: str | None = None) -> list[str]:
    """Read labels from ``.mat``, ``.npy``, ``.npz`` or text.

    ``column`` names an array or column.
    """
    if not path.is_file():
        raise DataError(f"There is no file of labels {path}.")
    suffix = path.suffix.lower()
    if suffix not in (".mat", ".npy", ".npz"):
        return _from_text(path, column)
    found = matlab.variables(path) if suffix == ".mat" else arrays.numpy_arrays(path, [column])
    found = {n: array_labels.plain(path, found, n) if _is_marks(v) else v for n, v in found.items()}
    lists = {name: v for name, v in found.items() if _is_list(v)}
    labels = arrays.named_array(path, lists, column) if column else arrays.value_of(lists, "y")
    if labels is None and len(lists) != 1:
        names = ", ".join(found) or "nothing"
        raise DataError(f"{path} holds {names}. Name one row of labels with --label-column.")
    labels = next(iter(lists.values())) if labels is None else labels
    return arrays.one_per_trial(path, "the label", labels, np.size(labels))


def _is_marks(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.ndim == 2 and value.dtype.kind in "fiub"


def _is_list(value: object) -> bool:
    if isinstance(value, list):
        return all(map(np.isscalar, value))
    return isinstance(value, np.ndarray) and value.ndim > 0 and value.size == max(value.shape)


def _from_text(path: Path, column: str | None) -> list[str]:
    lines = [line for line in text_of(path).splitlines() if line.strip(",;\t \x1a\0")]
    separator = separator_of("".join(lines[:1]), among="\t;,")
    rows = [cells_of(line, separator) for line in lines]
    if len(rows) == 1:  # all on one line
        return [
            label_text(cell) for cell in (rows[0] if len(rows[0]) > 1 else lines[0].split()) if cell
        ]
    marks = np.array([[label_text(cell) == "1" for cell in row] for row in rows], object)
    if (
        marks.ndim == 2
        and {label_text(c) for row in rows for c in row} == {"0", "1"}
        and marks.shape[1] > 1
        and (marks.sum(axis=1) == 1).all()
    ):  # one-hot
        return list(map(str, marks.argmax(axis=1)))
    header = rows[0] if rows else []
    named = [
        i
        for i, name in enumerate(header)
        if (is_called(name, column) if column else is_marker(name))
    ]
    if not named and (len(header) != 1 or column):
        raise DataError(
            f"{path} must have one label on each line, or a column that --label-column names."
        )
    place = named[0] if named else 0
    labels = [label_text(row[place]) if place < len(row) else "" for row in rows]
    numbers = [bool(re.fullmatch(r"-?\d+", label)) for label in labels]
    # A first line is a header if it says so, or is the only one that is no number.
    has_header = (named and labels.count(labels[0]) == 1) or (not numbers[0] and all(numbers[1:]))
    return labels[bool(has_header) :]
