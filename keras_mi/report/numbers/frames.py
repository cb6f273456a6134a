"""From fold records to the one long DataFrame that the judge reads and every renderer pivots.

A line has the ``COLUMNS`` of ``table.csv``, and these:

- ``cell``, ``title``, ``data``: Its cell, and the titles of the row and of the data set.
- ``shown``: False for what only the tests and the sentences read.
- ``seed``, ``folds``: None in a mean over the seeds. A line of one seed has a digest of its folds.
- ``seeds``, ``seed_spread``: How many seeds a mean has, and their standard deviation.
- ``is_full``: Whether it has a number, from fits of the paper's length.
- ``has_everyone``: False for a mean of only some subjects.
- ``difference``: Measured less published, if the last two allow a comparison.
- ``low``, ``high``: The 95% interval of a cell's accuracy.
- ``marks``, ``verdict``: The numbers of the notes on its row, and the verdict in a user's table.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from statistics import fmean
from typing import Any

import numpy as np
import pandas as pd

from keras_mi._util.description import digest
from keras_mi.evaluation import metrics, statistics
from keras_mi.report.numbers import coverage
from keras_mi.runs import Record, Table, audit
from keras_mi.runs.plan import Cell
from keras_mi.runs.settings import STATED

COLUMNS = (
    *("dataset", "model", "subject", "metric", "protocol"),
    *("published", "measured", "spread", "runs", "status"),
)
ALL_COLUMNS = (
    *(*COLUMNS, "cell", "title", "data", "shown", "seed", "folds", "seeds", "seed_spread"),
    *("is_full", "has_everyone", "difference", "low", "high", "marks", "verdict"),
)
# One line of a frame, as the named tuple that pandas makes.
Line = Any


def frame_of(lines: Iterable[Mapping[str, Any]], columns: Sequence[str]) -> pd.DataFrame:
    """What a line lacks is None. Each value keeps its type, so that a count stays whole."""
    rows = [[line.get(column) for column in columns] for line in lines]
    return pd.DataFrame(rows, columns=list(columns), dtype=object)


def where(frame: pd.DataFrame, **values: Any) -> pd.DataFrame:
    """The lines that have all these values."""
    return frame[np.all([frame[name].to_numpy() == v for name, v in values.items()], axis=0)]


def protocol_of(cell: Cell) -> str:
    """A cell's protocol as ``table.csv`` names it.

    Adapting to the test signals is not the stated protocol, though it is no audit.
    """
    names = [cell.protocol] if cell.protocol != STATED or not cell.row.adaptation else []
    return "+".join(([f"unlabelled-{cell.row.adaptation}"] if cell.row.adaptation else []) + names)


def lines_of(table: Table, cell: Cell, records: Sequence[Record], idle: str) -> Iterator[dict]:
    """Every metric, for each subject and for all. ``idle`` is the status without a record."""
    runs = coverage.by_seed(records) or {0: []}
    groups = [_by_subject(cell, run) for run in runs.values()]
    used = {None: [*runs.values()]} | {s: [group[s] for group in groups] for s in groups[0]}
    facts = {s: _facts(cell, s, own, idle) for s, own in used.items()}
    confusions = {
        subject: [_confusions(cell, subject, run) for run in used[subject]]
        for subject in groups[0]
        if facts[subject]["runs"] and facts[subject]["status"] != "failed"
    }
    kind = audit.of(cell.protocol)
    published = {} if kind.is_control or kind.band else table.published
    scores = {metric: metrics.OVERALL[metric] for metric in (*table.metrics, "kappa")}
    scores |= metrics.by_class(cell.dataset.class_names) if table.per_class else {}
    is_pool = None in groups[0]
    for metric, score in scores.items():
        # For each subject (seed, fold), and for the mean of several (seed, subject).
        values = {s: np.array([[*map(score, m)] for m in own]) for s, own in confusions.items()}
        if values and not is_pool and facts[None]["status"] != "failed":
            values[None] = np.transpose([own.mean(axis=1) for own in values.values()])
        for subject in dict.fromkeys([*groups[0], None]):
            line = facts[subject] | {
                "metric": metric,
                "shown": metric != "kappa" or metric in table.metrics,
            }
            key = cell.label, cell.row.stands_for, str(line["subject"]), metric
            line["published"] = published.get(key)
            if subject in values:
                line["has_everyone"] = subject is not None or len(confusions) == len(groups[0])
                line |= _numbers(line, values[subject], subject is None and not is_pool)
            if subject in values and metric == "accuracy":
                line |= _interval(line, values[None], is_pool, records) if subject is None else {}
                yield from _of_each_seed(line, runs, values[subject], is_pool)
            yield line


def chance_line(cell: Cell, level: float) -> dict[str, Any]:
    """The line with the chance level, in percent, of a cell's data set."""
    status = "simulated" if cell.dataset.name == "simulated" else "measured"
    place = {"dataset": cell.label, "data": cell.title, "model": "chance", "title": "Chance"}
    kind = {"subject": "all", "metric": "accuracy", "protocol": STATED, "shown": True}
    return place | kind | {"measured": level, "runs": 0, "status": status}


def _by_subject(cell: Cell, records: Sequence[Record]) -> dict[int | None, list[Record]]:
    """The records that test each subject; under None if the table has no results by subject."""
    split = cell.settings.split
    if split.scores_subjects_apart:
        scored = [split.scored(*coverage.position(record)) for record in records]
        everyone = set().union(*scored, *(split.scored(f.subjects, f.fold) for f in cell.full))
        return {
            subject: [r for r, people in zip(records, scored, strict=True) if subject in people]
            for subject in sorted(everyone)
        }
    by_subject: dict[int | None, list[Record]] = {fit.tested: [] for fit in cell.full}
    for record in records:
        by_subject.setdefault(coverage.subject_of(cell, record), []).append(record)
    return by_subject


def _facts(cell: Cell, subject: int | None, runs: list[list[Record]], idle: str) -> dict[str, Any]:
    """What all metrics of a subject share. A failed fold spoils it: the rest would flatter it."""
    records = [record for run in runs for record in run]
    status = coverage.status(cell, subject, runs[0]) if records else idle
    return {
        "dataset": cell.label,
        "model": cell.row.name,
        "subject": "all" if subject is None else str(subject),
        "protocol": protocol_of(cell),
        "runs": sum(record.error is None for record in records),
        "status": "failed" if any(record.error for record in records) else status,
        "cell": cell,
        "title": cell.row.title,
        "data": cell.title,
        "seeds": len(runs),
        "is_shortened": coverage.is_shortened(cell, records),
    }


def _confusions(cell: Cell, subject: int | None, records: list[Record]) -> list[np.ndarray]:
    def of_the_subject(record: Record) -> np.ndarray:
        own = np.array(record.test["subjects"]) == subject
        labels, predictions = (np.array(record.test[k])[own] for k in ("labels", "predictions"))
        return metrics.confusion_matrix(labels, predictions, len(record.classes))

    if cell.settings.split.scores_subjects_apart:
        matrices = list(map(of_the_subject, records))
    else:
        matrices = audit.of(cell.protocol).confusions(records)
    return [_with_all_classes(matrix, records[0].classes, cell) for matrix in matrices]


def _with_all_classes(confusion: np.ndarray, classes: Sequence[str], cell: Cell) -> np.ndarray:
    """A matrix of some classes as one of the data set's. In IV 1, subjects have different ones."""
    names = cell.dataset.class_names
    places, whole = [names.index(name) for name in classes], np.zeros((len(names),) * 2, int)
    whole[np.ix_(places, places)] = confusion
    return whole


def _deviation(values: np.ndarray) -> float | None:
    """The standard deviation along the last axis, averaged over the others; None for one value."""
    return float(values.std(axis=-1, ddof=1).mean()) if values.shape[-1] > 1 else None


def _numbers(line: Mapping[str, Any], values: np.ndarray, over_subjects: bool) -> dict[str, Any]:
    measured, is_full = float(values.mean()), not line["is_shortened"]
    is_comparable = is_full and line["has_everyone"] and line["published"] is not None
    return {
        "measured": measured,
        "spread": _deviation(values.mean(axis=0) if over_subjects else values),
        "seed_spread": _deviation(values.mean(axis=1)),
        "is_full": is_full,
        "difference": measured - line["published"] if is_comparable else None,
    }


def _interval(
    line: Mapping[str, Any], values: np.ndarray, is_pool: bool, records: Sequence[Record]
) -> dict[str, float]:
    """The 95% interval of an accuracy, over a pool's test trials or over the subjects.

    The seeds' margin is added as a square.
    """
    middle, seed_spread = line["measured"], line["seed_spread"]
    ends = statistics.accuracy_interval(middle, _independent_trials(records)) if is_pool else None
    if not (ends := ends or statistics.mean_interval(values.mean(axis=0).tolist())):
        return {}
    more = statistics.margin_of(seed_spread, line["seeds"]) if seed_spread else 0
    below, above = (float(np.hypot(end - middle, more)) for end in ends)
    return {"low": max(middle - below, 0), "high": min(middle + above, 100)}


def _independent_trials(records: Sequence[Record]) -> int:
    """Windows of one trial count once, and so does a long block of trials of one class."""
    count = len({name.split("#")[0] for record in records for name in record.test["ids"]})
    if not any("test_blocks" in record.trials for record in records):
        return count
    sizes = {coverage.position(record): record.trials for record in records}.values()
    return min(count, sum(size.get("test_blocks", size["test"]) for size in sizes))


def _of_each_seed(
    mean: Mapping[str, Any], runs: Mapping[int, list[Record]], values: np.ndarray, is_pool: bool
) -> Iterator[dict[str, Any]]:
    """A pool gives its people's accuracies too, although no table shows them."""
    if mean["cell"].protocol != STATED:
        return
    for (seed, run), accuracies in zip(runs.items(), values, strict=True):
        found = {mean["subject"]: accuracies.mean()}
        if is_pool:
            found |= dict(hits_of(run).groupby(level="subject").mean().rename(str))
        folds = digest([(coverage.position(record), record.fingerprint) for record in run])
        line = {**mean, "seed": seed, "folds": folds}
        yield from (line | {"subject": name, "measured": value} for name, value in found.items())


def hits_of(records: Sequence[Record]) -> pd.Series:
    """100 for each test trial that was classified correctly, and else 0; by subject and id."""
    tests = [{"subjects": [0] * len(r.test["ids"])} | r.test for r in records]  # some name none
    subjects, ids, labels, predictions = (
        np.concatenate([test[column] for test in tests])
        for column in ("subjects", "ids", "labels", "predictions")
    )
    index = pd.MultiIndex.from_arrays([subjects, ids], names=["subject", "id"])
    return pd.Series(100.0 * (labels == predictions), index)


def by_seed(frame: pd.DataFrame, cell: Cell) -> pd.DataFrame:
    """A cell's accuracies, with a row for each seed and a column for each subject and for all."""
    own = where(frame, cell=cell).dropna(subset="seed")
    return own.pivot(index=["seed", "folds"], columns="subject", values="measured").astype(float)


def by_fold(records: Sequence[Record]) -> dict[int, float]:
    """Each fold's accuracy, as the mean over the subjects and seeds that have it."""
    sound = [record for record in records if not record.error]
    return {
        fold: fmean(
            metrics.accuracy(np.array(r.confusion)) for r in sound if r.settings["fold"] == fold
        )
        for fold in sorted({record.settings["fold"] for record in sound})
    }


def what_is_summed(mean: Line) -> str:
    """Say which folds and seeds a row's confusion matrix adds up."""
    seeds = f" of {mean.seeds} seeds" * (mean.seeds > 1)
    return f"all folds{seeds} added up" + f" ({mean.status})" * (mean.status != "measured")


def confusion_of(cell: Cell, records: Sequence[Record]) -> tuple[list[str], np.ndarray]:
    """The classes that were tested or predicted, and the sum of all folds' and seeds' matrices."""
    total = np.sum([_with_all_classes(np.array(r.confusion), r.classes, cell) for r in records], 0)
    used = np.flatnonzero(total.sum(axis=0) + total.sum(axis=1))
    return [cell.dataset.class_names[i] for i in used], total[np.ix_(used, used)]
