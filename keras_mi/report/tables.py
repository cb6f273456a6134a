"""A summary or a parameter check, laid out as sheets."""

from collections import defaultdict

import numpy as np

from keras_mi.evaluation import metrics
from keras_mi.papers.checks import Check
from keras_mi.report.sheet import Sheet
from keras_mi.report.summary import Entry, Summary

METRIC_TITLES = {"accuracy": "Accuracy (%)", "kappa": "Kappa", "macro_f1": "Macro F1 (%)"}
_CSV_COLUMNS = "dataset model subject metric protocol published measured spread runs status"


def _number(value: float | None, style: str = ".2f") -> str:
    return "" if value is None else format(value, style)


def _figures(entry: Entry, with_published: bool) -> list[str]:
    measured = _number(entry.measured) + ("" if entry.spread is None else f" ± {entry.spread:.2f}")
    if not with_published:
        return [measured]
    difference = None
    if entry.published is not None and entry.measured is not None:
        difference = entry.measured - entry.published
    return [_number(entry.published), measured, _number(difference, "+.2f")]


def comparison_sheets(summary: Summary) -> list[Sheet]:
    """For each data set: published beside measured, with the difference."""
    sheets = []
    for dataset, entries in summary.by_dataset().items():
        compared = {entry.metric for entry in entries if entry.published is not None}
        per_subject = any(entry.subject != "all" for entry in entries)
        header = ["Model", *["Subject"] * per_subject]
        for metric in summary.table.metrics:
            title = METRIC_TITLES[metric]
            header += (
                [f"{title}\npublished", "\nmeasured", "\ndiff."] if metric in compared else [title]
            )
        lines = defaultdict(list)
        for entry in entries:
            lines[entry.cell, entry.subject].append(entry)
        rows = [
            [
                cell.row.title,
                *[subject] * per_subject,
                *(text for entry in line for text in _figures(entry, entry.metric in compared)),
                line[0].status,
            ]
            for (cell, subject), line in lines.items()
        ]
        sheets.append(Sheet(dataset, [*header, "Status"], rows))
    return sheets


def long_sheet(summary: Summary) -> Sheet:
    """``table.csv``: one row per entry."""
    rows = [
        [
            *(entry.cell.label, entry.cell.row.name, entry.subject, entry.metric, "stated"),
            _number(entry.published, "g"),
            *(_number(value, ".4f") for value in (entry.measured, entry.spread)),
            str(entry.runs),
            entry.status,
        ]
        for entry in summary.entries
    ]
    return Sheet(summary.title, _CSV_COLUMNS.split(), rows)


def confusions(summary: Summary) -> list[tuple[Entry, list[str], np.ndarray]]:
    """For each cell with a result: an entry of it, its classes and its folds' summed matrix."""
    overall = {e.cell: e for e in summary.entries if e.subject == "all" and e.measured is not None}
    found = []
    for cell, entry in overall.items():
        records = summary.results.records[cell]
        found.append((entry, records[0].classes, np.sum([r.confusion for r in records], axis=0)))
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
        verdict = "" if line.published is None else "equal" if line.agrees else "MISMATCH"
        remark = "; ".join(filter(None, (verdict, line.note)))
        rows.append([line.item, text(line.published), text(line.built), remark])
    return Sheet(check.title, ["Part", "Published", "Built", "Result"], rows)
