"""How far a row lies from its published figure, or from another row, with a 95% interval."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from keras_mi.evaluation import statistics
from keras_mi.report.numbers import coverage
from keras_mi.report.numbers.entries import Entry
from keras_mi.report.numbers.summary import Summary
from keras_mi.runs import Record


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

    @property
    def sign(self) -> int:
        """1 if the whole interval lies above zero, -1 if below, and otherwise 0."""
        low, high = self.interval or (0, 0)
        return (low > 0) - (high < 0)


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
        return Difference(points, _around(points, pairs), len(pairs), not mean.some_subjects)
    if mean.difference is None:
        return None
    interval = mean.interval and (
        mean.interval[0] - mean.published,
        mean.interval[1] - mean.published,
    )
    return Difference(mean.difference, interval)


def _by_fold(records: Sequence[Record]) -> dict[object, Record]:
    """Equal keys mean the very same test trials."""
    return {
        (record.settings["seed"], coverage.position(record), record.fingerprint): record
        for record in records
        if "predictions" in record.test
    }


def between(summary: Summary, first: Entry, second: Entry) -> Difference | None:
    """The first row less the second, on the folds that both have. None if they share none.

    Subjects are paired where several are scored apart, and otherwise the test trials are.
    """
    ours, theirs = (_by_fold(summary.used[entry.cell]) for entry in (first, second))
    gains: dict[int, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for fold in (fold for fold in ours if fold in theirs):
        test, rival = ours[fold].test, theirs[fold].test["predictions"]
        only = coverage.subject_of(first.cell, ours[fold]) or 0  # some records name no subjects
        subjects = test.get("subjects", [only] * len(rival))
        columns = subjects, test["ids"], test["labels"], test["predictions"], rival
        for subject, name, label, one, other in zip(*columns, strict=True):
            gains[subject][name].append(100 * ((one == label) - (other == label)))
    if not gains:
        return None
    # A trial that several folds or seeds have tested counts once.
    trials = [list(map(fmean, own.values())) for own in gains.values()]
    fit = first.cell.full[0]
    by_subject = len(trials) > 1 and (fit.tested is not None or fit.split.scores_subjects_apart)
    values = list(map(fmean, trials)) if by_subject else [gain for own in trials for gain in own]
    points, complete = fmean(values), ours.keys() == theirs.keys()
    return Difference(points, _around(points, values), len(values) * by_subject, complete)
