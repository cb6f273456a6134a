"""Figures that set what was measured, and what the audit found, against the published figure."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from keras_mi.report.numbers.entries import Entry
from keras_mi.report.numbers.judge import UNTESTED
from keras_mi.report.numbers.summary import Summary
from keras_mi.report.numbers.verdicts import Verdict
from keras_mi.report.plots.figures import MEASURED, finish
from keras_mi.report.plots.fonts import plain
from keras_mi.runs import audit
from keras_mi.runs.table import YARDSTICK

# They differ in shape as well as in colour, for print and for colour-blind readers.
_PUBLISHED: dict[str, Any] = {"marker": "D", "color": "#222222", "markersize": 7}
_STATED: dict[str, Any] = {"marker": "o", "color": MEASURED, "markersize": 9}
_AUDITED: dict[str, Any] = {"marker": "^", "color": "#d95f02", "markersize": 9}
_SHUFFLED = _AUDITED | {"markerfacecolor": "white"}
_LINEAR: dict[str, Any] = {"marker": "|", "color": "#1b7f4b", "markersize": 17, "mew": 2.5}
_CHANCE: dict[str, Any] = {"marker": "|", "color": "#999999", "markersize": 17, "mew": 2.5}


def _mark(axis: Axes, x: float | None, y: float, style: dict[str, Any], label: str) -> None:
    if x is not None:
        axis.plot(x, y, linestyle="", label=label, zorder=3, **style)


def _full_length(entry: Entry | None) -> float | None:
    return None if entry is None or entry.shortened else entry.measured


def _row(axis: Axes, y: int, mean: Entry, remark: str) -> None:
    """The published figure, the stated protocol's, the gap between them, and a remark."""
    measured = _full_length(mean)
    if measured is not None and mean.published is not None:
        axis.plot([measured, mean.published], [y, y], color="#c8cdd4", linewidth=4, zorder=1)
    _mark(axis, mean.published, y, _PUBLISHED, "Published")
    _mark(axis, measured, y, _STATED, "Measured, with the protocol that the paper states")
    axis.annotate(
        plain(remark), (1.02, y), xycoords=("axes fraction", "data"), va="center", fontsize=9
    )


def _frame(axis: Axes, names: Sequence[str], lowest: float) -> None:
    axis.set_yticks(range(len(names)), list(map(plain, names)))
    axis.set(xlim=(lowest - 3, 100), ylim=(len(names) - 0.5, -0.6), xlabel="Accuracy (%)")
    axis.spines[["top", "right", "left"]].set_visible(False)
    axis.tick_params(axis="y", length=0)
    axis.grid(axis="x", color="#eeeeee")
    axis.set_axisbelow(True)


def scorecard(papers: Mapping[str, tuple[Summary, Verdict]]) -> Figure:
    """A line for each paper's own network, from the summary and verdict of its main table."""
    figure = Figure((9, 2.1 + 0.55 * len(papers)), layout="constrained")
    axis, names, lowest = figure.add_subplot(), [], 50.0
    for y, (paper, (summary, verdict)) in enumerate(papers.items()):
        lead, remark = verdict.lead, "Untested:\nnot run on its data"
        if verdict.outcome != UNTESTED:
            figures = f"{lead.measured:.1f} against {lead.published:.1f}"
            reduced = " (reduced)" if lead.status == "reduced" else ""
            remark = f"{verdict.outcome.capitalize()}{reduced}:"
            remark += f"\n{figures}"
        _row(axis, y, lead, remark)
        audits = [e for row in summary.readings_of(lead) for e in summary.audits_of(row.cell)]
        audits = [entry for entry in audits if entry.difference is not None]
        if best := max(audits, key=lambda entry: entry.measured or 0, default=None):
            _mark(axis, best.measured, y, _AUDITED, "The audit's most optimistic protocol")
            text = best.cell.protocol + (" (reduced)" if best.status == "reduced" else "")
            place: dict[str, Any] = {"xytext": (6, 9), "textcoords": "offset points", "ha": "right"}
            axis.annotate(text, (best.measured or 0, y), size=8, color=_AUDITED["color"], **place)
        for entry in summary.means(verdict.dataset):
            if entry.cell.row.name == YARDSTICK:
                _mark(axis, entry.measured, y, _LINEAR, "A linear classifier on the same folds")
        _mark(axis, summary.chance.get(verdict.dataset), y, _CHANCE, "Chance")
        lowest = min(lowest, summary.chance.get(verdict.dataset, lowest))
        names.append(f"{paper}\non {verdict.dataset}")
    _frame(axis, names, lowest)
    judged = [verdict.outcome for _, verdict in papers.values() if verdict.outcome != UNTESTED]
    counts = (f"{verdict} for {count}" for verdict, count in Counter(judged).items())
    title = f"The verdict on the published accuracy: {', '.join(counts)}"
    return finish(figure, title, columns=2)


def leakage(summary: Summary) -> Figure | None:
    """Each network under the stated and the leaking protocol; None if that was never run."""
    leaked = (e for e in summary.audited if e.cell.protocol == audit.LEAKY and _full_length(e))
    if not (datasets := list(dict.fromkeys(entry.cell.title for entry in leaked))):
        return None
    panels = [[e for e in summary.means(d) if _is_rival(e)] for d in datasets]
    heights = [len(means) + 1.5 for means in panels]
    figure = Figure((9, 1.3 + 0.45 * sum(heights)), layout="constrained")
    axes = figure.subplots(len(panels), squeeze=False, height_ratios=heights)[:, 0]
    for axis, dataset, means in zip(axes, datasets, panels, strict=True):
        for y, mean in enumerate(means):
            audits = {entry.cell.protocol: entry for entry in summary.audits_of(mean.cell)}
            leaking, shuffled = audits.get(audit.LEAKY), audits.get(audit.SHUFFLED)
            _row(axis, y, mean, f"Stated: {_in_short(mean)}\nLeaking: {_in_short(leaking)}")
            text = "Leaking: trials are copied before they are split"
            _mark(axis, _full_length(leaking), y, _AUDITED, text)
            _mark(axis, _full_length(shuffled), y, _SHUFFLED, "Leaking, labels shuffled")
        chance = summary.chance.get(dataset, 100 / means[0].cell.dataset.n_classes)
        axis.axvline(chance, color=_CHANCE["color"], linestyle=":", label="Chance")
        _frame(axis, [mean.cell.row.title for mean in means], chance)
        axis.set_title(plain(dataset), fontsize=10)
    return finish(figure, summary.title, columns=2)


def _is_rival(entry: Entry) -> bool:
    return entry.cell.row.name != YARDSTICK and not entry.cell.row.reading_of


def _in_short(entry: Entry | None) -> str:
    if entry is None or entry.measured is None:
        return entry.status if entry else "not run"
    if entry.shortened:
        return "only shortened fits"
    return f"{entry.measured:.1f}" + (f" ({entry.status})" if entry.status != "measured" else "")
