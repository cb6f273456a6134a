"""A summary or a parameter check, laid out as tables."""

from collections.abc import Sequence
from statistics import fmean
from typing import Any

from keras_mi.evaluation import metrics, statistics
from keras_mi.papers.checks import Check
from keras_mi.papers.claims import Gain, Smaller
from keras_mi.report.numbers.entries import Entry, by_fold, spread_is_over
from keras_mi.report.numbers.findings import Judged
from keras_mi.report.numbers.frames import confusions
from keras_mi.report.numbers.summary import Summary
from keras_mi.report.rendering.text_table import TextTable
from keras_mi.runs import audit
from keras_mi.runs.plan import Cell
from keras_mi.runs.settings import STATED

_Means = dict[tuple[Cell, str], Entry]

METRIC_TITLES = {"accuracy": "Accuracy (%)", "kappa": "Kappa", "macro_f1": "Macro F1 (%)"}
CHANCE = "Chance"
CLAIMS_BASIS = "The claims are judged by all full-length runs: the shipped ones and your own."
_CAPTIONS = {"kappa": "Cohen's kappa (0 is chance, 1 is perfect)", "macro_f1": "macro F1 (%)"}
_COMPARED = ("Published", "Measured", "Difference")


def _number(value: float | None, style: str = ".2f") -> str:
    return "" if value is None else format(value, style)


def _figures(entry: Entry) -> list[str]:
    measured = _number(entry.measured) + ("" if entry.spread is None else f" ± {entry.spread:.2f}")
    return [_number(entry.published), measured, _number(entry.difference, "+.2f")]


def text_tables_of(summary: Summary, dataset: str) -> list[TextTable]:
    """Published beside measured accuracy, then the audit and whichever details the table has."""
    entries = summary.by_dataset()[dataset]
    means = {(e.cell, e.metric): e for e in entries if e.subject == "all"}
    text_tables: list[TextTable | None] = [accuracies(summary, dataset)]
    text_tables += audit_text_tables(summary, dataset)
    text_tables += [
        _other_metric(dataset, m, means) for m in summary.table.metrics if m != "accuracy"
    ]
    text_tables += [_spread(summary, dataset, means), _by_subject(dataset, entries)]
    text_tables += [_search(summary, entry.cell) for entry in summary.means(dataset)]
    if summary.table.per_class:
        cells = dict.fromkeys(cell for cell, _ in means if not cell.row.yardstick)
        text_tables += [
            text_table for cell in cells for text_table in _by_class(summary, cell, means)
        ]
    return [text_table for text_table in text_tables if text_table]


def note_lines(summary: Summary, dataset: str, audits: bool = True) -> list[str]:
    """What goes under a data set's tables: the numbered notes, and then the general ones."""
    lines = [
        f"{number}. {note.text}"
        for number, note in summary.numbered_notes(dataset).items()
        if audits or any(cell.protocol == STATED for cell in note.cells)
    ]
    for entry in (e for e in summary.means(dataset) if e.spread is not None):
        lines.append(f"After ± comes the standard deviation over the {spread_is_over(entry.cell)}.")
    return list(dict.fromkeys([*lines, *summary.general_notes(dataset)]))


def accuracies(summary: Summary, dataset: str) -> TextTable:
    """Each row's published and measured one, under the stated protocol."""
    rows = [
        [e.cell.row.title, *_figures(e), _number(e.seed_spread), e.status, summary.marks(e.cell)]
        for e in summary.means(dataset)
    ]
    if dataset in summary.chance:
        rows.append([CHANCE, "", _number(summary.chance[dataset]), "", "", "", ""])
    header = ["Model", *_COMPARED, "SD over\nseeds", "Status", "Notes"]
    return TextTable(f"{dataset}: accuracy (%)", header, rows).without_empty_columns()


def _other_metric(dataset: str, metric: str, means: _Means) -> TextTable | None:
    rows = [[cell.row.title, *_figures(e)] for (cell, m), e in means.items() if m == metric]
    if not (rows := [row for row in rows if any(row[1:])]):
        return None
    caption = f"{dataset}: {_CAPTIONS[metric]}"
    return TextTable(caption, ["Model", *_COMPARED], rows).without_empty_columns()


def accuracy_texts(entry: Entry) -> list[str]:
    """Published, measured, the confidence interval and the status."""
    interval = "{:.1f}-{:.1f}".format(*entry.interval) if entry.interval else ""
    return [_number(entry.published), _number(entry.measured), interval, entry.status]


def beside_their_audits(summary: Summary) -> list[Entry]:
    """Each row's mean accuracy, followed by those of its audits."""
    means = [mean for dataset in summary.by_dataset() for mean in summary.means(dataset)]
    return [entry for mean in means for entry in (mean, *summary.audits_of(mean.cell))]


def audit_text_tables(summary: Summary, dataset: str) -> list[TextTable]:
    """Each audited row under each protocol, and fold by fold where weights are carried over."""
    return list(filter(None, [_audit(summary, dataset), fold_by_fold(summary, dataset)]))


def fold_by_fold(summary: Summary, dataset: str) -> TextTable | None:
    """The accuracy in each fold, of the rows whose weights were carried over."""
    cells = (c for c in summary.used if c.title == dataset and c.protocol in audit.CARRYING)
    found = {cell: folds for cell in cells if (folds := by_fold(summary.used[cell]))}
    numbers = sorted({fold for folds in found.values() for fold in folds})
    rows = [
        [cell.row.title, "shuffled" if cell.protocol in audit.CONTROLS else "true"]
        + [_number(folds.get(fold)) for fold in numbers]
        for cell, folds in found.items()
    ]
    caption = f"{dataset}: accuracy (%) in each fold, with the weights carried over"
    header = ["Model", "Labels", *(f"Fold {fold}" for fold in numbers)]
    return TextTable(caption, header, rows, labels=2) if rows else None


def claims_text_table(judged: Sequence[Judged], evidence: bool = False) -> TextTable:
    """A line for each claim. Without their ``evidence``, the lines fit into a terminal."""
    rows = []
    for one in judged:
        found, style = one.finding, {Gain: "+.1f", Smaller: ",.0f"}.get(type(one.claim), ".1f")
        ours = _number(found.measured, style)
        if found.low is not None and found.low != found.high:
            ours += f" ({found.low:{style}} to {found.high:{style}})"
        cells = [found.claim, _number(found.published, style)]
        if evidence:
            rows.append([*cells, ours, found.verdict, found.evidence])
        elif found.measured is None:
            rows.append([*cells, one.remark, found.verdict])
        else:
            rows.append([*cells, ours, ", ".join(filter(None, [found.verdict, one.remark]))])
    header = ["Claim", "Paper", "Ours (90% interval)", "Verdict"] + (
        ["Evidence"] if evidence else []
    )
    caption = f"The claims of {judged[0].finding.paper}: accuracies in %, and gains in points"
    return TextTable(caption, header, rows)


def _audit(summary: Summary, dataset: str) -> TextTable | None:
    rows = [
        [e.cell.row.title, e.cell.protocol, *accuracy_texts(e)[1:], summary.marks(e.cell)]
        for e in beside_their_audits(summary)
        if e.cell.title == dataset and summary.audits_of(e.cell)
    ]
    header = ["Model", "Protocol", "Measured", "95%\ninterval", "Status", "Notes"]
    caption = f"{dataset}: audit of the accuracy (%) under other protocols"
    return TextTable(caption, header, rows, labels=2).without_empty_columns() if rows else None


def _spread(summary: Summary, dataset: str, means: _Means) -> TextTable | None:
    rows, table = [], summary.table
    for (cell, metric), entry in means.items():
        if metric != "accuracy_sd":
            continue
        row = [cell.row.title, _number(entry.published), _number(entry.measured), *[""] * 6]
        if test := means.get((cell, "p_value")):
            bound = table.published.get((cell.label, cell.row.name, "below", "p_value"))
            row[3] = f"<{bound:g}" if bound else _number(test.published, "g")
            row[4] = _number(test.measured, ".3f")
        if holm := means.get((cell, "p_holm")):
            row[5:7] = _number(holm.measured, ".3f"), _number(means[cell, "n"].measured, "d")
        if effect := means.get((cell, "cohens_d")):
            row[7:] = _number(effect.published, "g"), _number(effect.measured, ".3f")
        rows += [row] if any(row[1:]) else []
    has_p_values = any(row[3] or row[4] for row in rows)
    # The measured deviation already stands beside the mean.
    if not has_p_values and not any(row[1] for row in rows):
        return None
    header = ["Model", "SD\npublished", "SD\nmeasured", "p\npublished", "p\nmeasured"]
    header += ["p after\nHolm", "n", "Cohen's d\npublished", "Cohen's d\nmeasured"]
    reference = next((c.row.title for c, _ in means if c.row.name == table.against), None)
    caption = f"{dataset}: spread over subjects"
    if reference and has_p_values:
        caption += f", and {statistics.TITLES[table.test]} against {reference}"
    return TextTable(caption, header, rows).without_empty_columns()


def _by_subject(dataset: str, entries: list[Entry]) -> TextTable | None:
    own = {(e.cell, e.subject): e for e in entries if e.metric == "accuracy" and e.subject != "all"}
    subjects = sorted({subject for _, subject in own}, key=int)
    rows = []
    for cell in dict.fromkeys(cell for cell, _ in own):
        for source in ("published", "measured"):
            values = [getattr(own.get((cell, subject)), source, None) for subject in subjects]
            if any(value is not None for value in values):
                rows.append([cell.row.title, source, *map(_number, values)])
    header = ["Model", "", *(f"S{subject}" for subject in subjects)]
    return (
        TextTable(f"{dataset}: accuracy (%) by subject", header, rows, labels=2) if rows else None
    )


def _search(summary: Summary, cell: Cell) -> TextTable | None:
    if not (searches := [record.search for record in summary.used[cell] if record.search]):
        return None
    rows = []
    for number, tried in enumerate(zip(*(s["candidates"] for s in searches), strict=False)):
        scores = [one["accuracy"] for one in tried if one["accuracy"] is not None]
        values = ", ".join(f"{name}={value}" for name, value in tried[0]["values"].items())
        chosen = sum(search["number"] == number for search in searches)
        rows.append([values, _number(fmean(scores)) if scores else "diverged", str(chosen)])
    header = ["Candidate", "Validation\naccuracy (%)", "Chosen in\nso many fits"]
    return TextTable(f"{cell.title}: the search of {cell.row.title}", header, rows)


def _by_class(summary: Summary, cell: Cell, means: _Means) -> list[TextTable]:
    """The published confusion matrix and ours, each with its classes' scores."""
    classes, published = cell.dataset.class_names, summary.table.published
    printed = [
        [published.get((cell.label, cell.row.name, a, f"as_{b}")) for b in classes] for a in classes
    ]
    ours = next((matrix for entry, _, matrix in confusions(summary) if entry.cell is cell), None)
    matrices: dict[str, Any] = {"published": printed if printed[0][0] else None, "measured": ours}
    text_tables = []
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
        text_tables.append(
            TextTable(f"{cell.title}: {cell.row.title} by class, {kind}", header, rows)
        )
    return text_tables


def check_text_table(check: Check) -> TextTable:
    """Published counts and shapes beside the built network's."""

    def text(value: int | str | None) -> str:
        return f"{value:,}" if isinstance(value, int) else value or ""

    rows = []
    for line in check.comparisons:
        remark = "; ".join(filter(None, (line.verdict, line.note)))
        rows.append([line.item, text(line.published), text(line.built), remark])
    return TextTable(
        check.title, ["Part", "Published", "Built", "Result"], rows
    ).without_empty_columns()
