"""``paper.tex``: one table for a manuscript, with a caption that states the protocol."""

import re
from collections.abc import Iterator

from keras_mi import baselines
from keras_mi._util.ranges import format_ranges
from keras_mi.evaluation import statistics
from keras_mi.report.numbers import comparisons, protocols
from keras_mi.report.numbers.comparisons import Comparison
from keras_mi.report.numbers.entries import Entry, spread_is_over
from keras_mi.report.numbers.summary import Summary
from keras_mi.report.numbers.verdicts import lead_of
from keras_mi.report.rendering.text_table import latex_text
from keras_mi.runs.plan import Cell

SIGNATURE = b"% Written by keras_mi."
_STARS = (0.001, "***"), (0.01, "**"), (comparisons.SIGNIFICANT, "*")
_OPENING = rf"""{SIGNATURE.decode()} This file compiles by itself. In a manuscript that loads
% the package booktabs, \input it, or paste its table environment.
\expandafter\ifx\csname @nodocument\endcsname\relax\def\kerasmiend{{}}\else
\documentclass{{article}}\usepackage{{booktabs}}\def\kerasmiend{{\end{{document}}}}\begin{{document}}\fi
"""


def _tests(summary: Summary, dataset: str) -> dict[Cell, Comparison]:
    lead = lead_of(summary, dataset).cell
    return {} if summary.table.flaw else summary.tests_against(lead)


def _accuracy(entry: Entry, is_best: bool, test: Comparison | None) -> str:
    text = rf"\textbf{{{entry.measured:.2f}}}" if is_best else f"{entry.measured:.2f}"
    text += "" if entry.spread is None else rf" $\pm$ {entry.spread:.2f}"
    stars = next((mark for bound, mark in _STARS if test and test.p_holm < bound), "")
    return text + (rf"\rlap{{$^{{{stars}}}$}}" if stars else "")


def _rows(summary: Summary, dataset: str) -> Iterator[list[str]]:
    means, tests = summary.means(dataset), _tests(summary, dataset)
    best = max((round(e.measured, 2) for e in means if e.measured is not None), default=None)
    for entry in (entry for entry in means if entry.runs or entry.status == "failed"):
        title, test = latex_text(entry.cell.row.title), tests.get(entry.cell)
        if entry.measured is None:
            yield [title, "failed", "", "", ""]
            continue
        seeds = "" if entry.seed_spread is None else f"{entry.seed_spread:.2f}"
        p = "" if not test else "$<$0.001" if test.p_holm < 0.001 else f"{test.p_holm:.3f}"
        accuracy = _accuracy(entry, round(entry.measured, 2) == best, test)
        yield [title, accuracy, str(entry.seeds), seeds, p]


def _caption(summary: Summary, dataset: str) -> Iterator[str]:
    lead, tests = lead_of(summary, dataset), _tests(summary, dataset)
    means = [entry for entry in summary.means(dataset) if entry.runs]
    records = [record for entry in means for record in summary.used[entry.cell]]
    yield f"Accuracy (%) on {protocols.data_of(lead.cell, records)}."
    yield protocols.split_of(lead.cell)
    networks = [e for e in means if not baselines.is_classical(e.cell.row.model)]
    trained: dict[str, list[str]] = {}
    for cell in (entry.cell for entry in networks):
        trained.setdefault(protocols.training_of(cell, summary.used[cell]), []).append(
            cell.row.title
        )
    for how, titles in trained.items():
        yield f"{'; '.join(titles) if len(trained) > 1 else 'Networks'}: {how}"
    # A row with several seeds has a note that names them.
    once = [record for e in means if e.seeds == 1 for record in summary.used[e.cell]]
    if seeds := format_ranges(record.settings["seed"] for record in once):
        yield f"{'The' if len(once) == len(records) else 'Unless noted, the'} seed is {seeds}."
    if any(entry.spread is not None for entry in means):
        yield f"After ± comes the standard deviation (SD) over the {spread_is_over(lead.cell)}."
    yield f"The best is in bold, and chance is {summary.chance[dataset]:.1f}%."
    others = [e.cell for e in means if e.cell.row.stands_for != lead.cell.row.stands_for]
    if first := next(iter(tests.values()), None):
        count = protocols.count(max(test.family for test in tests.values()), "row")
        yield (
            f"The p-values are against {lead.cell.row.title}, from the two-sided "
            f"{statistics.TITLES[first.test].removeprefix('two-sided ')} (n = {first.pairs}), with "
            f"Holm's correction for {count} of the whole table, apart from shrinkage LDA: "
            "* p < 0.05, ** p < 0.01, *** p < 0.001."
        )
    if set(others) - set(tests) and not summary.table.flaw:
        yield "A row without a p-value differs in its subjects, folds or length of training."
    shown = {entry.cell for entry in summary.means(dataset)}
    for note in summary.numbered_notes(dataset).values():
        if titles := [cell.row.title for cell in note.cells if cell in shown]:
            yield f"{'; '.join(titles)}: {note.text}"
    # Advice on a flag is of no use to a manuscript's readers.
    yield from (
        note.partition(". --")[0].rstrip(".") + "." for note in summary.general_notes(dataset)
    )


def text_of(summary: Summary) -> str:
    """Of the rows that have results under the stated protocol; empty if there are none."""
    if not (datasets := [dataset for dataset in summary.by_dataset() if dataset in summary.chance]):
        return ""
    blocks = {dataset: list(_rows(summary, dataset)) for dataset in datasets}
    header = ["Model", r"Accuracy (\%)", "Seeds", "SD over seeds", "$p$ (Holm)"]
    kept = [i for i in range(5) if any(row[i] for rows in blocks.values() for row in rows)]
    kept = [i for i in kept if i != 2 or 3 in kept]

    def line(row: list[str]) -> str:
        return " & ".join(row[i] for i in kept) + r" \\"

    body = []
    for dataset, rows in blocks.items():
        heading = rf"\multicolumn{{{len(kept)}}}{{l}}{{\emph{{{latex_text(dataset)}}}}} \\"
        body += [r"\midrule", *([heading] if len(blocks) > 1 else []), *map(line, rows)]
    sentences = ["SIMULATED EEG."] if summary.simulated else []
    sentences += [sentence for dataset in datasets for sentence in _caption(summary, dataset)]
    caption = latex_text(" ".join(filter(None, [*sentences, *summary.general_notes()])))
    label = "-".join(re.findall(r"[a-z0-9]+", summary.table.title.lower())[:3]) or "results"
    columns = r"lr@{\qquad}" + "r" * (len(kept) - 2)  # with room for the stars
    lines = [r"\begin{table}", r"\centering", rf"\caption{{{caption}}}", rf"\label{{tab:{label}}}"]
    lines += [
        r"\smallskip\small",
        rf"\begin{{tabular}}{{{columns}}}",
        r"\toprule",
        line(header),
        *body,
    ]
    lines += [r"\bottomrule", r"\end{tabular}", r"\end{table}", r"\kerasmiend"]
    return "\n".join([_OPENING, *lines, ""])
