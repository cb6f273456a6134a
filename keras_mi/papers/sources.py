"""The numbers that the papers print, kept in ``published/`` as one CSV file per table."""

import csv
from collections.abc import Callable, Mapping
from pathlib import Path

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


def readers(paper: str) -> tuple[Callable[[int], Published], Callable[[int], Published]]:
    """Functions from a number to that table's results, and to what the text says of that figure."""
    return lambda n: results(f"{paper}_table{n}"), lambda n: results(f"{paper}_figure{n}")
