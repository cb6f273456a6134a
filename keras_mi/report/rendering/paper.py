"""``paper.tex``: a table for a manuscript, with a caption that states the protocol."""

import re
from collections.abc import Iterator, Sequence

from keras_mi import baselines
from keras_mi._util.ranges import format_ranges
from keras_mi.evaluation import statistics
from keras_mi.report.numbers import comparisons, coverage, frames, protocols
from keras_mi.report.numbers.comparisons import PairedTest
from keras_mi.report.numbers.frames import Line
from keras_mi.report.numbers.summary import Summary
from keras_mi.report.rendering.tables import number, seeds_of, with_spread
from keras_mi.report.rendering.text_table import TextTable
from keras_mi.runs.plan import Cell

SIGNATURE = b"% Written by keras_mi."
_STARS = (0.001, "***"), (0.01, "**"), (comparisons.SIGNIFICANT, "*")
_OPENING = rf"""{SIGNATURE.decode()} This file compiles by itself. In a manuscript that loads
% the package booktabs, \input it, or paste its table environment.
\expandafter\ifx\csname @nodocument\endcsname\relax\def\kerasmiend{{}}\else
\documentclass{{article}}\usepackage{{booktabs}}\def\kerasmiend{{\end{{document}}}}\begin{{document}}\fi
"""
_COSTS = {
    "parameters": ("Parameters", ","),
    "macs": ("MACs", ","),
    "latency_ms": ("Latency (ms)", ".2f"),
}
_LEGENDS = {
    "Gain": "Gain is a row's mean difference from {lead} in points, with its 95% interval.",
    "MACs": "MACs are the multiply-adds of the convolutions and matrix products for one trial.",
    "Latency (ms)": "Latency is the network's median time for one trial on one core of a CPU.",
}


def _row(
    summary: Summary, mean: Line, test: PairedTest | None, columns: Sequence[str]
) -> dict[str, str]:
    lines = frames.where(summary.scores, cell=mean.cell, seed=None)
    overall = {line.metric: line for line in frames.where(lines, subject="all").itertuples()}
    # A pool's people have accuracies too. Its oldest records do not name them, and give 0.
    people = frames.by_seed(summary.scores, mean.cell).drop(columns=["all", "0"], errors="ignore")
    texts = {
        "accuracy": {"Accuracy (%)": with_spread(mean) or "failed"},
        "kappa": {"Kappa": with_spread(overall["kappa"])},
        "subjects": {f"S{n}": f"{people[n].mean():.1f}" for n in sorted(people, key=int)},
        "seeds": {"Seeds": seeds_of(mean) if mean.seeds > 1 or "seeds" in summary.columns else ""},
        "p": {"p (Holm)": ""},
        "effect": {"Gain": ""},
    }
    for name, (heading, style) in _COSTS.items():
        texts[name] = {heading: number(overall[name].measured, style) if name in overall else ""}
    if test:
        stars = next((mark for bound, mark in _STARS if test.p_holm < bound), "")
        texts["p"] = {
            "p (Holm)": ("<0.001" if test.p_holm < 0.001 else f"{test.p_holm:.3f}") + stars
        }
        gain, margin = -test.gains.mean(), statistics.margin(test.gains.tolist()) or 0
        texts["effect"] = {"Gain": f"{gain:+.2f} ({gain - margin:+.2f} to {gain + margin:+.2f})"}
    return {"Model": mean.title} | {k: text for name in columns for k, text in texts[name].items()}


def _caption(
    summary: Summary,
    means: list[Line],
    lead: Line,
    tests: dict[Cell, PairedTest],
    header: Sequence[str],
) -> Iterator[str]:
    records = [record for mean in means for record in summary.used[mean.cell]]
    seeds = format_ranges(record.settings["seed"] for record in records)
    data, over = protocols.data_of(lead.cell, records), coverage.spread_is_over(lead.cell)
    yield f"Accuracy (%) on {data}, {protocols.split_of(lead.cell)}."
    trained: dict[str, list[str]] = {}
    for mean in (mean for mean in means if not baselines.is_classical(mean.cell.row.model)):
        how = protocols.training_of(mean.cell, summary.used[mean.cell])
        trained.setdefault(how, []).append(protocols.named(mean))
    for how, titles in trained.items():
        networks = (
            protocols.listed(titles) if len(trained) > 1 or len(titles) == 1 else "the networks"
        )
        yield f"We trained {networks} {how}."
    yield (
        f"The seed is {seeds}."
        if seeds.isdecimal()
        else f"Values are means over the seeds {seeds}."
    )
    if any(mean.spread is not None for mean in means):
        yield f"After ± comes the standard deviation (SD) over the {over}."
    yield f"The best is in bold, and chance is {summary.chance[lead.data]:.1f}%."
    yield from (text.format(lead=lead.title) for name, text in _LEGENDS.items() if name in header)
    if "p (Holm)" in header:
        first, family = next(iter(tests.values())), max(test.family for test in tests.values())
        yield (
            f"The p-values are against {lead.title}, from the two-sided "
            f"{statistics.TITLES[first.test].removeprefix('two-sided ')} (n = {first.pairs}), with "
            f"Holm's correction for {protocols.count(family, 'row')} of the whole table, apart "
            "from shrinkage LDA (* p < 0.05, ** p < 0.01, *** p < 0.001)."
        )
        if any(m.cell not in tests and m not in summary.readings_of(lead) for m in means):
            yield "A row without a p-value differs in its subjects, folds or length of training."
    for note in (*summary.notes_of(lead.data, audits=False), *summary.notes_of("")):
        titles = [protocols.named(mean) for mean in means if mean.cell in note.cells]
        if titles or not note.cells:
            yield f"{protocols.listed(titles)}: " * bool(titles) + note.text


def text_of(summary: Summary) -> str:
    """A table for each data set that has results under the stated protocol; empty without any."""
    texts: list[str] = []
    for dataset in (dataset for dataset in summary.datasets if dataset in summary.chance):
        means = [mean for mean in summary.means(dataset) if mean.runs or mean.status == "failed"]
        best = max(means, key=lambda mean: mean.measured or 0)
        lead = lead if (lead := summary.lead(dataset)).runs else best
        tests = {} if summary.table.flaw else summary.tests_against(lead.cell)
        columns = summary.columns or ("accuracy", "seeds", "p")
        table = TextTable.of("", (_row(summary, m, tests.get(m.cell), columns) for m in means))
        caption = ["SIMULATED EEG."] * summary.simulated + [
            *_caption(summary, means, lead, tests, table.header)
        ]
        words = re.findall(r"[a-z0-9]+", summary.table.title.lower())[:3] or ["results"]
        label = "-".join(words + [str(len(texts) + 1)] * bool(texts))
        texts.append(table.latex(" ".join(caption), label, bold=with_spread(best)))
    return "\n".join([_OPENING, *texts, "\\kerasmiend\n"]) if texts else ""
