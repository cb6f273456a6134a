"""All recorded tables at a glance: published, measured and audited accuracy."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING

from keras_mi.report.sheet import Sheet, markdown_text
from keras_mi.report.summary import Entry, Summary
from keras_mi.report.tables import accuracy_texts, beside_their_audits
from keras_mi.runs.settings import STATED

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FIGURES = ["Published", "Measured", "95% interval", "Status"]


def measured_rows(summaries: Mapping[str, Summary]) -> dict[str, list[Entry]]:
    """Each script's accuracies that have a record. A shared fit counts for its first script."""
    rows, seen = {}, set()
    for script, summary in summaries.items():
        found = {
            (entry.cell.full[0].experiment(), entry.cell.protocol): entry
            for entry in beside_their_audits(summary)
            if entry.measured is not None or entry.status == "failed"
        }
        if new := [entry for key, entry in found.items() if key not in seen]:
            rows[script] = new
        seen |= set(found)
    return rows


def headline(entries: Sequence[Entry]) -> Sheet:
    """A few rows from several tables."""
    rows = [[entry.cell.method, entry.cell.title, *accuracy_texts(entry)] for entry in entries]
    return Sheet("Accuracy (%)", ["Model", "Data", *_FIGURES], rows)


def tables_text(summaries: Mapping[str, Summary]) -> str:
    """A Markdown table for each script that has records, with what was reduced."""
    parts = []
    for script, entries in measured_rows(summaries).items():
        summary = summaries[script]
        rows = [
            [entry.cell.title, entry.cell.row.title, entry.cell.protocol, *accuracy_texts(entry)]
            for entry in entries
        ]
        sheet = Sheet(summary.title, ["Data", "Model", "Protocol", *_FIGURES], rows)
        notes = [
            n for n in summary.notes if any(w in n for w in ("reduced to", "failed", "one class"))
        ]
        lines = [f"- Script: `{script}`", *(f"- {markdown_text(note)}" for note in notes)]
        parts += [sheet.markdown(), "\n".join([*lines, ""])]
    return "\n".join(parts)


def open_work(summaries: Mapping[str, Summary], at_hand: Collection[str]) -> Sheet:
    """For each script: the rows without a record, and the data sets that none could use."""
    scripts = defaultdict(list)
    for script, summary in summaries.items():
        idle = [
            entry.cell
            for entry in summary.entries
            if (entry.subject, entry.metric, entry.status) == ("all", "accuracy", "not run")
        ]
        ready = [cell.row.title for cell in idle if cell.dataset.name in at_hand]
        waiting = dict.fromkeys(c.dataset.title for c in idle if c.dataset.name not in at_hand)
        names = "; ".join(dict.fromkeys(ready)) if len(ready) < 9 else f"{len(ready)} rows"
        if idle:
            scripts[names, ", ".join(waiting)].append(script)
    rows = [[", ".join(alike), *texts] for texts, alike in scripts.items()]
    return Sheet("What has no record", ["Scripts", "Not run", "Awaits data"], rows)


def plot(summaries: Mapping[str, Summary]) -> "Figure":
    """Every measured accuracy with its interval, beside the published one and chance."""
    from matplotlib.figure import Figure

    from keras_mi.report.figures import MEASURED, plain

    rows = measured_rows(summaries)
    heights = [len(entries) + 0.6 for entries in rows.values()]
    figure = Figure((9, 1 + 0.35 * len(rows) + 0.22 * sum(heights)), layout="constrained")
    axes = figure.subplots(len(rows), squeeze=False, sharex=True, height_ratios=heights)[:, 0]
    for axis, (script, entries) in zip(axes, rows.items(), strict=True):
        for y, entry in enumerate(entries):
            label, colour = ("measured", MEASURED)
            if entry.cell.protocol != STATED:
                label, colour = "audit", "#e08214"
            axis.plot(entry.interval or [], [y, y] if entry.interval else [], color=colour)
            axis.plot(entry.measured or [], y, "o", color=colour, label=label, markersize=5)
            axis.plot(100 / entry.cell.dataset.n_classes, y, "k|", label="chance")
            if entry.published is not None:
                axis.plot(
                    entry.published, y, "D", color="#666666", fillstyle="none", label="published"
                )
        names = [
            f"{e.cell.method}, {e.cell.title}" + " (reduced)" * (e.status == "reduced")
            for e in entries
        ]
        axis.set_yticks(range(len(entries)), list(map(plain, names)), size=8)
        axis.set(xlim=(20, 101), ylim=(len(entries) - 0.2, -0.8))
        axis.set_title(script, fontsize=9, loc="left")
        axis.grid(color="#eeeeee")
    axes[-1].set_xlabel("Accuracy (%), with its 95% interval")
    handles = {
        label: handle
        for axis in axes
        for handle, label in zip(*axis.get_legend_handles_labels(), strict=True)
    }
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=4, frameon=False)
    return figure
