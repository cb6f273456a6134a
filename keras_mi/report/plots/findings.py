"""Figures that set what was measured, and what the audit found, against the published figure."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from keras_mi.report.numbers.frames import Line
from keras_mi.report.numbers.summary import Summary
from keras_mi.report.plots.figures import MEASURED, finish
from keras_mi.report.plots.fonts import plain
from keras_mi.runs import audit
from keras_mi.runs.table import BASELINE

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


def _row(axis: Axes, y: int, mean: Line, label: str) -> None:
    """The published figure, the stated protocol's, the gap between them, and a label above."""
    measured = mean.measured if mean.is_full else None
    if measured is not None and mean.published is not None:
        axis.plot([measured, mean.published], [y, y], color="#c8cdd4", linewidth=4, zorder=1)
    _mark(axis, mean.published, y, _PUBLISHED, "Published")
    _mark(axis, measured, y, _STATED, "Measured as the paper states")
    axis.annotate(plain(label), (0, y - 0.3), xycoords=("axes fraction", "data"), fontsize=10)


def _axes(rows: Sequence[int]) -> tuple[Figure, Sequence[Axes]]:
    """Narrow enough for a phone, with a panel for each count of rows."""
    figure = Figure((6, 1.6 + 0.62 * sum(rows)), layout="constrained")
    axes = figure.subplots(len(rows), squeeze=False, height_ratios=rows)[:, 0]
    for axis, count in zip(axes, rows, strict=True):
        axis.set(xlim=(20, 101), ylim=(count - 0.6, -0.7), xlabel="Accuracy (%)", yticks=[])
        axis.spines[["top", "right", "left"]].set_visible(False)
        axis.grid(axis="x", color="#eeeeee")
        axis.set_axisbelow(True)
    return figure, list(axes)


def scorecard(papers: Mapping[str, tuple[Summary, str]]) -> Figure:
    """A line for each paper's own network, from its main table and its claim's verdict."""
    figure, (axis,) = _axes([len(papers)])
    for y, (paper, (summary, verdict)) in enumerate(papers.items()):
        lead = summary.lead(summary.datasets[0])
        figures = f" ({lead.measured:.1f} against {lead.published:.1f})" if lead.is_full else ""
        _row(axis, y, lead, f"{paper} on {lead.data}: {verdict}{figures}")
        readings = [mean.model for mean in summary.readings_of(lead)]
        audits = [m for m in summary.means(lead.data, audits=True) if m.model in readings]
        best = max((m.measured for m in audits if m.difference is not None), default=None)
        _mark(axis, best, y, _AUDITED, "The audit's most optimistic protocol")
        for linear in summary.means(lead.data, model=BASELINE):
            _mark(axis, linear.measured, y, _LINEAR, "A linear classifier")
        _mark(axis, summary.chance.get(lead.data), y, _CHANCE, "Chance")
    return finish(figure, "Does the published accuracy hold?", columns=2)


def leakage(summary: Summary) -> Figure | None:
    """Each network under the stated and the leaking protocol; None if that was never run."""
    audits = {
        (mean.data, mean.model, mean.cell.protocol): mean
        for dataset in summary.datasets
        for mean in summary.means(dataset, audits=True, is_full=True)
    }
    panels = {
        dataset: [m for m in summary.means(dataset) if (dataset, m.model, audit.LEAKY) in audits]
        for dataset, _, protocol in audits
        if protocol == audit.LEAKY
    }
    if not panels:
        return None
    figure, axes = _axes([len(means) for means in panels.values()])
    for axis, (dataset, means) in zip(axes, panels.items(), strict=True):
        for y, mean in enumerate(means):
            leaking = audits[dataset, mean.model, audit.LEAKY]
            _row(
                axis, y, mean, f"{mean.title}: {_in_short(mean)}, and leaking {_in_short(leaking)}"
            )
            _mark(axis, leaking.measured, y, _AUDITED, "Trials copied before the split")
            if shuffled := audits.get((dataset, mean.model, audit.SHUFFLED)):
                _mark(axis, shuffled.measured, y, _SHUFFLED, "The same, with shuffled labels")
        chance = summary.chance.get(dataset, 100 / means[0].cell.dataset.n_classes)
        axis.axvline(chance, color=_CHANCE["color"], linestyle=":", label="Chance")
        axis.set_title(plain(dataset), fontsize=10)
    return finish(figure, summary.title, columns=2)


def _in_short(mean: Line) -> str:
    status = "" if mean.status == "measured" else f" ({mean.status})"
    return f"{mean.measured:.1f}{status}" if mean.is_full else "no full run"
