"""A summary or a parameter check, laid out as sheets."""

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
CHANCE = "Chance"
_CAPTIONS = {"kappa": "Cohen's kappa (0 is chance, 1 is perfect)", "macro_f1": "macro F1 (%)"}
_COMPARED = ("Published", "Measured", "Difference")
CSV_COLUMNS = "dataset model subject metric protocol published measured spread runs status"


def _number(value: float | None, style: str = ".2f") -> str:
    return "" if value is None else format(value, style)


def _figures(entry: Entry) -> list[str]:
    measured = _number(entry.measured) + ("" if entry.spread is None else f" ± {entry.spread:.2f}")
    return [_number(entry.published), measured, _number(entry.difference, "+.2f")]


def comparison_sheets(summary: Summary) -> list[Sheet]:
    """:func:`sheets_of` each data set."""
    return [sheet for dataset in summary.by_dataset() for sheet in sheets_of(summary, dataset)]


def sheets_of(summary: Summary, dataset: str) -> list[Sheet]:
    """Published beside measured accuracy, then the audit and whichever details the table has."""
    entries = summary.by_dataset()[dataset]
    means = {(e.cell, e.metric): e for e in entries if e.subject == "all"}
    sheets = [_accuracies(summary, dataset), _audit(summary, dataset)]
    sheets += [_other_metric(dataset, m, means) for m in summary.table.metrics if m != "accuracy"]
    sheets += [_spread(summary, dataset, means), _by_subject(dataset, entries)]
    if summary.table.per_class:
        cells = dict.fromkeys(cell for cell, _ in means if not cell.row.yardstick)
        sheets += [sheet for cell in cells for sheet in _by_class(summary, cell, means)]
    return [sheet for sheet in sheets if sheet]


def note_lines(summary: Summary, dataset: str) -> list[str]:
    """What goes under a data set's sheets: the numbered notes, and then the general ones."""
    lines = [f"{number}. {note.text}" for number, note in summary.numbered_notes(dataset).items()]
    for entry in (e for e in summary.means(dataset) if e.spread is not None and e.seeds == 1):
        fit = entry.cell.full[0]
        over = "subjects" if fit.tested or fit.split.scores_subjects_apart else "folds"
        lines.append(f"After ± comes the standard deviation over the {over}.")
    return list(dict.fromkeys([*lines, *summary.general_notes(dataset)]))


def _accuracies(summary: Summary, dataset: str) -> Sheet:
    rows = [
        [entry.cell.row.title, *_figures(entry), entry.status, summary.marks(entry.cell)]
        for entry in summary.means(dataset)
    ]
    if dataset in summary.chance:
        rows.append([CHANCE, "", _number(summary.chance[dataset]), "", "", ""])
    header = ["Model", *_COMPARED, "Status", "Notes"]
    return Sheet(f"{dataset}: accuracy (%)", header, rows).without_empty_columns()


def _other_metric(dataset: str, metric: str, means: _Means) -> Sheet | None:
    rows = [[cell.row.title, *_figures(e)] for (cell, m), e in means.items() if m == metric]
    if not (rows := [row for row in rows if any(row[1:])]):
        return None
    caption = f"{dataset}: {_CAPTIONS[metric]}"
    return Sheet(caption, ["Model", *_COMPARED], rows).without_empty_columns()


def accuracy_texts(entry: Entry) -> list[str]:
    """Published, measured, the confidence interval and the status."""
    interval = "{:.1f}-{:.1f}".format(*entry.interval) if entry.interval else ""
    return [_number(entry.published), _number(entry.measured), interval, entry.status]


def beside_their_audits(summary: Summary) -> list[Entry]:
    """Each row's mean accuracy, followed by those of its audits."""
    means = [mean for dataset in summary.by_dataset() for mean in summary.means(dataset)]
    return [entry for mean in means for entry in (mean, *summary.audits_of(mean.cell))]


def _audit(summary: Summary, dataset: str) -> Sheet | None:
    rows = [
        [e.cell.row.title, e.cell.protocol, *accuracy_texts(e)[1:], summary.marks(e.cell)]
        for e in beside_their_audits(summary)
        if e.cell.title == dataset and summary.audits_of(e.cell)
    ]
    header = ["Model", "Protocol", "Measured", "95%\ninterval", "Status", "Notes"]
    caption = f"{dataset}: audit of the accuracy (%) under other protocols"
    return Sheet(caption, header, rows, labels=2).without_empty_columns() if rows else None


def _spread(summary: Summary, dataset: str, means: _Means) -> Sheet | None:
    rows, table = [], summary.table
    for (cell, metric), entry in means.items():
        if metric != "accuracy_sd":
            continue
        row = [cell.row.title, _number(entry.published), _number(entry.measured), *[""] * 4]
        if test := means.get((cell, "p_value")):
            bound = table.published.get((cell.label, cell.row.name, "below", "p_value"))
            row[3] = f"<{bound:g}" if bound else _number(test.published, "g")
            row[4] = _number(test.measured, ".3f")
        if effect := means.get((cell, "cohens_d")):
            row[5:] = _number(effect.published, "g"), _number(effect.measured, ".3f")
        rows += [row] * any(row[1:])
    has_p_values = any(row[3] or row[4] for row in rows)
    # The measured deviation already stands beside the mean.
    if not has_p_values and not any(row[1] for row in rows):
        return None
    header = ["Model", "SD\npublished", "SD\nmeasured", "p\npublished", "p\nmeasured"]
    header += ["Cohen's d\npublished", "Cohen's d\nmeasured"]
    reference = next((c.row.title for c, _ in means if c.row.name == table.against), None)
    caption = f"{dataset}: spread over subjects"
    if reference and has_p_values:
        caption += f", and {statistics.TITLES[table.test]} against {reference}"
    return Sheet(caption, header, rows).without_empty_columns()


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
    return Sheet(f"{dataset}: accuracy (%) by subject", header, rows, labels=2) if rows else None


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


def protocol_of(cell: Cell) -> str:
    """Adapting to the test signals is not the stated protocol, though it is no audit."""
    names = [cell.protocol] * (cell.protocol != STATED or not cell.row.adaptation)
    return "+".join([f"unlabelled-{cell.row.adaptation}"] * bool(cell.row.adaptation) + names)


def long_sheet(summary: Summary) -> Sheet:
    """``table.csv``: one row per entry."""
    rows = [
        [
            *(entry.cell.label, entry.cell.row.name, entry.subject, entry.metric),
            protocol_of(entry.cell),
            _number(entry.published, "g"),
            *(_number(value, ".4f") for value in (entry.measured, entry.spread)),
            str(entry.runs),
            entry.status,
        ]
        for entry in (*summary.entries, *summary.audited)
    ]
    for entry in (e for e in (*summary.entries, *summary.audited) if e.is_mean_accuracy):
        cell = entry.cell.label, entry.cell.row.name, "all", "seeds", protocol_of(entry.cell)
        rows += [[*cell, "", str(entry.seeds), "", str(entry.runs), entry.status]] * (
            entry.seeds > 1
        )
    for dataset, chance in summary.chance.items():
        label = summary.means(dataset)[0].cell.label
        status = "simulated" if summary.simulated else "measured"
        cell = label, "chance", "all", "accuracy", STATED
        rows.append([*cell, "", _number(chance, ".4f"), "", "0", status])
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
        for record in summary.used[entry.cell]:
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
