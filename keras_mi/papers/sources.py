"""The numbers that the papers print, kept in ``published/`` as one CSV file per table."""

import csv
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

from keras_mi._util import text
from keras_mi.errors import DataError

FOLDER = Path(__file__).parent / "published"

# (data set, model, subject or "all", metric) to the printed value.
Published = Mapping[tuple[str, str, str, str], float]

_KEYS = ("dataset", "model", "metric")


def rows(name: str) -> list[dict[str, str]]:
    """The rows of one file, as text."""
    with (FOLDER / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def results(name: str) -> Published:
    """A table of results. Beside the keys, its file has a column per subject and ``all``.

    The column ``below`` holds p-values that are printed as bounds. A confusion matrix has a
    column per true class, and metrics like ``as_left_hand``.
    """
    return {
        (row["dataset"], row["model"], column, row["metric"]): float(value)
        for row in rows(name)
        for column, value in row.items()
        if column not in _KEYS and value
    }


def own_results(path: Path) -> Published:
    """A user's file in the form of :func:`results`, or with the columns subject and published."""
    if not path.is_file():
        raise DataError(f"There is no file {path} with the published numbers.")
    lines = [line for line in text.text_of(path).splitlines() if line.strip()]
    while lines and not {"dataset", "model"} <= set(header := _header(lines[0])):
        del lines[0]  # a title
    if not lines:
        raise DataError(f"{path} needs a header such as: dataset,model,metric,all")
    found: dict[tuple[str, str, str, str], float] = {}
    for line in lines[1:]:
        cells = text.cells_of(line, text.separator_of(lines[0]))
        if any(cells[len(header) :]):
            raise DataError(f"{path} has more values than columns in the line {line!r}.")
        row = dict(zip(header, cells, strict=False))
        place = row.pop("dataset", ""), row.pop("model", "")
        metric = row.pop("metric", "accuracy")
        if "published" in header:
            row = {row.get("subject", "all"): row.get("published", "")}
        for subject, value in (pair for pair in row.items() if pair[1]):
            if (key := (*place, subject, metric)) in found:
                raise DataError(f"{path} gives the number for {', '.join(key)} twice.")
            found[key] = _number(value, path)
    return found


def _header(line: str) -> list[str]:
    return [name.lower() for name in text.cells_of(line, text.separator_of(line))]


def _number(written: str, path: Path) -> float:
    with suppress(ValueError):
        if math.isfinite(value := float(written.replace(",", ".").removesuffix("%"))):
            return value
    raise DataError(f"{path} has {written!r} where a number should be.")


def readers(paper: str) -> tuple[Callable[[int], Published], Callable[[int], Published]]:
    """Functions from a number to that table's results, and to what the text says of that figure."""
    return lambda n: results(f"{paper}_table{n}"), lambda n: results(f"{paper}_figure{n}")
