"""A table's numbers in long form. The CSV files and ``Result.frame`` are made from these."""

from typing import TYPE_CHECKING, Any

import numpy as np

from keras_mi.evaluation import metrics
from keras_mi.papers.checks import Check
from keras_mi.report.numbers.entries import Entry, by_fold
from keras_mi.report.numbers.summary import Summary
from keras_mi.runs import audit
from keras_mi.runs.plan import Cell
from keras_mi.runs.settings import STATED

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = (
    *("dataset", "model", "subject", "metric", "protocol"),
    *("published", "measured", "spread", "runs", "status"),
)


def protocol_of(cell: Cell) -> str:
    """Adapting to the test signals is not the stated protocol, though it is no audit."""
    names = [cell.protocol] if cell.protocol != STATED or not cell.row.adaptation else []
    return "+".join(([f"unlabelled-{cell.row.adaptation}"] if cell.row.adaptation else []) + names)


def frame_of(rows: list[list[Any]], columns: tuple[str, ...] = COLUMNS) -> "pd.DataFrame":
    """Each value keeps its type, so that a count stays whole beside a missing one."""
    import pandas as pd

    return pd.DataFrame(rows, columns=list(columns), dtype=object)


def results(summary: Summary) -> "pd.DataFrame":
    """A row for each entry, for what there is to say of seeds and folds, and for chance."""

    def row(entry: Entry, metric: str, *numbers: float | None) -> list[Any]:
        place = entry.cell.label, entry.cell.row.name, entry.subject, metric
        return [*place, protocol_of(entry.cell), *numbers, entry.runs, entry.status]

    entries = *summary.entries, *summary.audited
    rows = [row(e, e.metric, e.published, e.measured, e.spread) for e in entries]
    rows += [
        row(e, "p_chance", None, p, None)
        for e in entries
        if e.is_mean_accuracy and (p := summary.p_chance(e.cell)) is not None
    ]
    rows += [
        row(e, "seeds", None, e.seeds, None) for e in entries if e.is_mean_accuracy and e.seeds > 1
    ]
    rows += [
        row(e, f"{e.metric}_sd_seeds", None, e.seed_spread, None)
        for e in entries
        if e.seed_spread is not None
    ]
    rows += [
        row(e, f"accuracy_fold{fold}", None, accuracy, None)
        for e in summary.audited
        if e.is_mean_accuracy and e.cell.protocol in audit.CARRYING
        for fold, accuracy in by_fold(summary.used[e.cell]).items()
    ]
    status = "simulated" if summary.simulated else "measured"
    for dataset, chance in summary.chance.items():
        place = summary.means(dataset)[0].cell.label, "chance", "all", "accuracy", STATED
        rows.append([*place, None, float(chance), None, 0, status])
    return frame_of(rows)


def comparisons(check: Check, model: str, status: str) -> "pd.DataFrame":
    """A comparison of layers or counts, in the same columns."""
    rows = []
    for line in check.comparisons:
        outcome = (0, "no data") if line.built is None else (1, status if line.agrees else "failed")
        place = line.dataset, model, "all", line.item, STATED
        rows.append([*place, line.published, line.built, None, *outcome])
    return frame_of(rows)


def confusions(summary: Summary) -> list[tuple[Entry, list[str], np.ndarray]]:
    """For each cell with a result: an entry of it, its classes and its folds' summed matrix."""
    found = []
    for entry in summary.entries:
        if (entry.subject, entry.metric) != ("all", "accuracy") or entry.measured is None:
            continue
        # In IV 1, subjects differ in which classes they have.
        classes = list(entry.cell.dataset.class_names)
        total = np.zeros((len(classes), len(classes)), int)
        for record in summary.used[entry.cell]:
            places = [classes.index(name) for name in record.classes]
            total[np.ix_(places, places)] += record.confusion
        used = np.flatnonzero(total.sum(axis=1))
        found.append((entry, [classes[i] for i in used], total[np.ix_(used, used)]))
    return found


def by_class(summary: Summary) -> "pd.DataFrame":
    """Precision, recall and F1 of each class, and their means, over all folds."""
    rows = []
    for entry, classes, confusion in confusions(summary):
        scores = np.array([score(confusion) for score in metrics.PER_CLASS.values()])
        named = [*zip(classes, scores.T, strict=True), ("macro", scores.mean(axis=1))]
        rows += [
            [entry.cell.label, entry.cell.row.name, name, *own, entry.status] for name, own in named
        ]
    return frame_of(rows, ("dataset", "model", "class", *metrics.PER_CLASS, "status"))
