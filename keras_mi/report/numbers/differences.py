"""How far a row lies from its published figure, with a 95% interval."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from keras_mi.evaluation import statistics
from keras_mi.report.numbers.entries import Entry, widened
from keras_mi.report.numbers.summary import Summary


@dataclass(frozen=True)
class Difference:
    """In points of accuracy.

    Attributes:
        subjects: How many were paired; 0 if the interval is not over pairs of subjects.
        complete: Whether it rests on all that the two sides have.
    """

    points: float
    interval: tuple[float, float] | None
    subjects: int = 0
    complete: bool = True


def _around(points: float, values: Sequence[float]) -> tuple[float, float] | None:
    half = statistics.margin(values)
    return None if half is None else (points - half, points + half)


def from_published(summary: Summary, mean: Entry) -> Difference | None:
    """Subject by subject where the paper prints subjects. None if the two cannot be compared."""
    if mean.published is None or mean.measured is None or mean.shortened:
        return None
    people = [
        entry.difference
        for entry in (*summary.entries, *summary.audited)
        if entry.cell is mean.cell and entry.metric == "accuracy" and entry is not mean
        if entry.measured is not None
    ]
    pairs = [value for value in people if value is not None]
    if pairs and len(pairs) == len(people):
        points = fmean(pairs) if mean.difference is None else mean.difference
        interval = widened(_around(points, pairs), points, mean.seed_spread, mean.seeds)
        return Difference(points, interval, len(pairs), not mean.some_subjects)
    if mean.difference is None:
        return None
    interval = mean.interval and (
        mean.interval[0] - mean.published,
        mean.interval[1] - mean.published,
    )
    return Difference(mean.difference, interval)
