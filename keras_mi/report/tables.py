"""A summary or a parameter check, laid out as sheets."""

from collections import defaultdict
from typing import Any

import numpy as np

from keras_mi.evaluation import metrics, statistics
from keras_mi.papers.checks import Check
from keras_mi.report.sheet import Sheet
from keras_mi.report.summary import Entry, Summary
from keras_mi.runs.plan import Cell
from keras_mi.runs.settings import STATED

_Means = dict[tuple[Cell, str], Entry]

METRIC_TITLES = {"accuracy": "Accuracy (%)", "kappa": "Kappa", "macro_f1": "Macro F1 (%)"}
CSV_COLUMNS = "dataset model subject metric protocol published measured spread runs status"


def _number(value: float | None, style: str = ".2f") -> str:
    return "" if value is None else format(value, style)


def _figures(entry: Entry, with_published: bool) -> list[str]:
    measured = _number(entry.measured) + ("" if entry.spread is None else f" ± {entry.spread:.2f}")
    if not with_published:
        return [measured]
    return [_number(entry.published), measured, _number(entry.difference, "+.2f")]


def comparison_sheets(summary: Summary) -> list[Sheet]:
    """For each data set: published beside measured, then whichever details the table has."""
    sheets: list[Sheet | None] = []
    for dataset, entries in summary.by_dataset().items():
        means = {(e.cell, e.metric): e for e in entries if e.subject == "all"}
        sheets += [_means(summary, dataset, means), _spread(summary, dataset, means)]
        sheets.append(_by_subject(dataset, entries))
        if summary.table.per_class:
            cells = dict.fromkeys(cell for cell, _ in means)
            sheets += [sheet for cell in cells for sheet in _by_class(summary, cell, means)]
        sheets.append(_audit(summary, dataset))
    return [sheet for sheet in sheets if sheet]


def _means(summary: Summary, dataset: str, means: _Means) -> Sheet:
    compared = {entry.metric for entry in means.values() if entry.published is not None}
    header = ["Model"]
    for metric in summary.table.metrics:
        title = METRIC_TITLES[metric]
        header += (
            [f"{title}\npublished", "\nmeasured", "\ndiff."] if metric in compared else [title]
        )
    rows = [
        [
            cell.row.title,
            *(
                text
                for m in summary.table.metrics
                for text in _figures(means[cell, m], m in compared)
            ),
            entry.status,
        ]
        for (cell, metric), entry in means.items()
        if metric == "accuracy"
    ]
    if (chance := summary.table.chance) is not None:
        rows.append(["Chance (most frequent class)", _number(chance), *[""] * (len(header) - 1)])
    return Sheet(dataset, [*header, "Status"], rows)


def accuracy_texts(entry: Entry) -> list[str]:
    """Published, measured, the confidence interval and the status."""
    interval = "{:.1f}-{:.1f}".format(*entry.interval) if entry.interval else ""
    return [_number(entry.published), _number(entry.measured), interval, entry.status]


def beside_their_audits(summary: Summary) -> list[Entry]:
    """Each row's mean accuracy, followed by those of its audits."""
    rows = defaultdict(list)
    for entry in (*summary.entries, *summary.audited):
        if (entry.subject, entry.metric) == ("all", "accuracy"):
            rows[entry.cell.label, entry.cell.row.name].append(entry)
    return [entry for entries in rows.values() for entry in entries]


def _audit(summary: Summary, dataset: str) -> Sheet | None:
    audited = {entry.cell.row.name for entry in summary.audited if entry.cell.title == dataset}
    rows = [
        [entry.cell.row.title, entry.cell.protocol, *accuracy_texts(entry)]
        for entry in beside_their_audits(summary)
        if entry.cell.title == dataset and entry.cell.row.name in audited
    ]
    header = ["Model", "Protocol", "Published", "Measured", "95% interval", "Status"]
    return Sheet(f"{dataset}: audit of the accuracy (%)", header, rows) if rows else None


def _spread(summary: Summary, dataset: str, means: _Means) -> Sheet | None:
    rows, table = [], summary.table
    for (cell, metric), entry in means.items():
        if metric != "accuracy_sd":
            continue
        row = [cell.row.title, _number(entry.published), _number(entry.measured), "", ""]
        if test := means.get((cell, "p_value")):
            bound = table.published.get((cell.label, cell.row.name, "below", "p_value"))
            row[3] = f"<{bound:g}" if bound else _number(test.published, "g")
            row[4] = _number(test.measured, ".3f")
        rows.append(row)
    # The measured deviation already stands beside the mean.
    if not any(row[1] or row[3] or row[4] for row in rows):
        return None
    header = ["Model", "SD\npublished", "SD\nmeasured", "p\npublished", "p\nmeasured"]
    shown = [0, *(column for column in range(1, 5) if any(row[column] for row in rows))]
    reference = next((c.row.title for c, _ in means if c.row.name == table.against), None)
    caption = f"{dataset}: spread over subjects"
    caption += f", and {statistics.TITLES[table.test]} against {reference}" if reference else ""
    return Sheet(caption, [header[i] for i in shown], [[row[i] for i in shown] for row in rows])


def _by_subject(dataset: str, entries: list[Entry]) -> Sheet | None:
    own = {(e.cell, e.subject): e for e in entries if e.metric == "accuracy" and e.subject != "all"}
    subjects = sorted({subject for _, subject in own}, key=int)
    rows = []
    for cell in dict.fromkeys(cell for cell, _ in own):
        for source in ("published", "measured"):
            values = [getattr(own.get((cell, subject)), source, None) for subject in subjects]
            if any(value is not None for value in values):
                rows.append([cell.row.title, source, *map(_number, values)])
    header = ["Model", "", *(f"S{subject}" for subject in subjects)]
    return Sheet(f"{dataset}: accuracy (%) by subject", header, rows) if rows else None


def _by_class(summary: Summary, cell: Cell, means: _Means) -> list[Sheet]:
    """The published confusion matrix and ours, each with its classes' scores."""
    classes, published = cell.dataset.class_names, summary.table.published
    printed = [
        [published.get((cell.label, cell.row.name, a, f"as_{b}")) for b in classes] for a in classes
    ]
    ours = next((matrix for entry, _, matrix in confusions(summary) if entry.cell is cell), None)
    matrices: dict[str, Any] = {"published": printed if printed[0][0] else None, "measured": ours}
    sheets = []
    for source, matrix in matrices.items():
        if matrix is None:
            continue
        rows = [
            [
                name,
                *(f"{count:.0f}" for count in counts),
                *(_number(getattr(means[cell, f"{m}_{name}"], source)) for m in metrics.PER_CLASS),
            ]
            for name, counts in zip(classes, matrix, strict=True)
        ]
        kind = (
            source if source == "published" else f"{means[cell, 'accuracy'].status}, folds summed"
        )
        header = ["True class", *(f"as\n{name}" for name in classes), "Precision", "Recall", "F1"]
        sheets.append(Sheet(f"{cell.title}: {cell.row.title} by class, {kind}", header, rows))
    return sheets


def long_sheet(summary: Summary) -> Sheet:
    """``table.csv``: one row per entry."""
    rows = [
        [
            *(entry.cell.label, entry.cell.row.name, entry.subject, entry.metric),
            entry.cell.protocol,
            _number(entry.published, "g"),
            *(_number(value, ".4f") for value in (entry.measured, entry.spread)),
            str(entry.runs),
            entry.status,
        ]
        for entry in (*summary.entries, *summary.audited)
    ]
    if (chance := summary.table.chance) is not None:
        cell = summary.cells[0].label, "chance", "all", "accuracy", STATED
        rows.append([*cell, "", _number(chance, ".4f"), "", "0", "measured"])
    return Sheet(summary.title, CSV_COLUMNS.split(), rows)


def confusions(summary: Summary) -> list[tuple[Entry, list[str], np.ndarray]]:
    """For each cell with a result: an entry of it, its classes and its folds' summed matrix."""
    found = []
    for entry in summary.entries:
        if (entry.subject, entry.metric) != ("all", "accuracy") or entry.measured is None:
            continue
        # In IV 1, subjects differ in which classes they have.
        classes = list(entry.cell.dataset.class_names)
        total = np.zeros((len(classes), len(classes)), int)
        for record in summary.results.records[entry.cell]:
            places = [classes.index(name) for name in record.classes]
            total[np.ix_(places, places)] += record.confusion
        used = np.flatnonzero(total.sum(axis=1))
        found.append((entry, [classes[i] for i in used], total[np.ix_(used, used)]))
    return found


def class_sheet(summary: Summary) -> Sheet:
    """``classes.csv``: precision, recall and F1 of each class, and macro F1, over all folds."""
    rows = []
    for entry, classes, confusion in confusions(summary):
        scores = np.array([score(confusion) for score in metrics.PER_CLASS.values()])
        by_class = [*zip(classes, scores.T, strict=True), ("macro", scores.mean(axis=1))]
        rows += [
            [entry.cell.label, entry.cell.row.name, name, *map(_number, values), entry.status]
            for name, values in by_class
        ]
    return Sheet(summary.title, ["dataset", "model", "class", *metrics.PER_CLASS, "status"], rows)


def check_sheet(check: Check) -> Sheet:
    """Published counts and shapes beside the built network's."""

    def text(value: int | str | None) -> str:
        return f"{value:,}" if isinstance(value, int) else value or ""

    rows = []
    for line in check.comparisons:
        remark = "; ".join(filter(None, (line.verdict, line.note)))
        rows.append([line.item, text(line.published), text(line.built), remark])
    return Sheet(check.title, ["Part", "Published", "Built", "Result"], rows)


def long_check_sheet(check: Check, model: str, status: str) -> Sheet:
    """A check in the columns of ``table.csv``."""
    rows = [
        [
            *(line.dataset, model, "all", line.item, STATED),
            *("" if value is None else str(value) for value in (line.published, line.built)),
            *(
                ("", "0", "no data")
                if line.built is None
                else ("", "1", status if line.agrees else "failed")
            ),
        ]
        for line in check.comparisons
    ]
    return Sheet(check.title, CSV_COLUMNS.split(), rows)
