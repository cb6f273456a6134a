"""Figures of a summary. They are drawn without pyplot, so they need no screen."""

from collections import defaultdict
from math import ceil
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from keras_mi.report.numbers.frames import Line, confusion_of, what_is_summed
from keras_mi.report.numbers.summary import Summary
from keras_mi.report.plots.confusion import confusion_size, draw_confusion
from keras_mi.report.plots.fonts import plain, with_fonts

PUBLISHED, MEASURED = "#b4b9c2", "#1f6fb2"


def _accuracies(summary: Summary, per_subject: bool) -> dict[str, list[Line]]:
    # Beside a data set with results, an empty panel would only take room.
    shown = list(filter(summary.has_results, summary.datasets)) or summary.datasets
    panels = {
        name: [
            e for e in summary.lines(name, metric="accuracy") if (e.subject != "all") == per_subject
        ]
        for name in shown
    }
    return {name: lines for name, lines in panels.items() if lines}


def finish(figure: Figure, title: str, columns: int = 3) -> Figure:
    """Give a figure a title, and one legend for all its panels."""
    handles = {
        label: handle
        for axis in figure.axes
        for handle, label in zip(*axis.get_legend_handles_labels(), strict=True)
    }
    figure.legend(
        handles.values(), handles, loc="outside lower center", ncols=columns, frameon=False
    )
    figure.suptitle(plain(title), fontsize=11, wrap=True)
    return with_fonts(figure)


def _panel_title(dataset: str, lines: list[Line]) -> str:
    reduced = any(line.status == "reduced" for line in lines)
    return plain(dataset + (" (reduced runs)" if reduced else ""))


def comparison(summary: Summary) -> Figure:
    """Published beside measured accuracy: a panel per data set, a pair of bars per row."""
    panels = _accuracies(summary, per_subject=False)
    heights = [len(lines) + 0.4 for lines in panels.values()]
    figure = Figure((6, 0.8 + 0.8 * len(panels) + 0.4 * sum(heights)), layout="constrained")
    axes = figure.subplots(len(panels), squeeze=False, height_ratios=heights)[:, 0]
    for axis, (dataset, lines) in zip(axes, panels.items(), strict=True):
        _bars(axis, lines, summary.chance.get(dataset))
        axis.set_title(plain(dataset), fontsize=10)
    return finish(figure, summary.title)


def curves(summary: Summary) -> Figure:
    """Mean accuracy along the table's axis: a panel per data set, a curve per series."""
    panels = _accuracies(summary, per_subject=False)
    columns = len(panels) if len(panels) < 4 else 2
    rows = ceil(len(panels) / columns)
    figure = Figure((2 + 4.2 * columns, 1 + 3.2 * rows), layout="constrained")
    axes = [figure.add_subplot(rows, columns, i + 1) for i in range(len(panels))]
    for axis, (dataset, lines) in zip(axes, panels.items(), strict=True):
        series = defaultdict(list)
        for line in lines:
            name, place = line.cell.row.point or (line.title, None)
            series[name].append((place, line))
        for number, (name, points) in enumerate(series.items()):
            _curve(axis, plain(name), points, f"C{number}")
        axis.set(
            title=_panel_title(dataset, lines), xlabel=summary.table.axis, ylabel="Accuracy (%)"
        )
        axis.spines[["top", "right"]].set_visible(False)
    return finish(figure, summary.title, columns=2 * columns)


def _curve(axis: Axes, name: str, points: list[tuple[Any, Line]], colour: str) -> None:
    """Measured values as a line and published ones as stars; a row with no place is a level."""
    places, lines = zip(*points, strict=True)
    measured = np.array([line.measured for line in lines], float)
    if places[0] is not None:
        axis.plot(places, measured, "o-", color=colour, label=name, markersize=4)
        axis.set_xticks(places)
    elif lines[0].measured is not None:
        axis.axhline(lines[0].measured, color=colour, linestyle="--", label=name)
    for place, line in points:
        if line.published is not None and place is None:
            axis.axhline(line.published, color=colour, linestyle=":", label=f"{name}, published")
        elif line.published is not None:
            axis.plot(
                place, line.published, "*", color=colour, markersize=12, label=f"{name}, published"
            )


def by_subject(summary: Summary) -> Figure | None:
    """Each subject's accuracy, with a dash where the paper prints one; None if there is none."""
    panels = {
        dataset: measured
        for dataset, lines in _accuracies(summary, per_subject=True).items()
        if (measured := [line for line in lines if line.measured is not None])
    }
    if not panels:
        return None
    return (_subject_curves if summary.table.axis else _subject_bars)(summary, panels)


def _subject_curves(summary: Summary, panels: dict[str, list[Line]]) -> Figure | None:
    series: dict[str, dict[str, list[tuple[float, Line]]]] = defaultdict(lambda: defaultdict(list))
    for dataset, lines in panels.items():
        for line in lines:
            if point := line.cell.row.point:
                title = f"{_panel_title(dataset, lines)}: {plain(point[0])}"
                series[title][line.subject].append((point[1], line))
    if not series:
        return None
    figure = Figure((2 + 4.2 * len(series), 4.4), layout="constrained")
    axes = figure.subplots(1, len(series), squeeze=False, sharey=True)[0]
    for axis, (title, subjects) in zip(axes, series.items(), strict=True):
        for subject, points in subjects.items():
            _curve(axis, f"S{subject}", points, f"C{int(subject) - 1}")
        axis.set(title=title, xlabel=summary.table.axis, ylabel="Accuracy (%)")
        axis.spines[["top", "right"]].set_visible(False)
    return finish(figure, summary.title, columns=9)


def _subject_bars(summary: Summary, panels: dict[str, list[Line]]) -> Figure:
    figure = Figure((9, 1.2 + 2.8 * len(panels)), layout="constrained")
    titles = list(dict.fromkeys(e.title for lines in panels.values() for e in lines))
    palette = colormaps["tab10" if len(titles) <= 10 else "turbo"].resampled(max(len(titles), 10))
    for number, (dataset, lines) in enumerate(panels.items(), start=1):
        axis = figure.add_subplot(len(panels), 1, number)
        subjects = sorted({line.subject for line in lines}, key=int)
        rows = list(dict.fromkeys(line.title for line in lines))
        width = 0.8 / len(rows)
        for line in lines:
            title = line.title
            x = subjects.index(line.subject) - 0.4 + width * rows.index(title)
            colour = palette(titles.index(title))
            axis.bar(x, line.measured or 0, width, align="edge", color=colour, label=plain(title))
            if line.published is not None:
                axis.hlines(line.published, x, x + width, color="black", label="published")
        axis.set_xticks(range(len(subjects)), [f"S{subject}" for subject in subjects])
        margin = max(0.6, 1.0 / len(subjects))
        axis.set_xlim(-margin, len(subjects) - 1 + margin)
        axis.set(title=_panel_title(dataset, lines), ylim=(0, 101), ylabel="Accuracy (%)")
        axis.spines[["top", "right"]].set_visible(False)
    return finish(figure, summary.title, columns=4)


def _bars(axis: Axes, lines: list[Line], chance: float | None) -> None:
    paired = any(line.published is not None for line in lines)
    height, shift = (0.38, 0.19) if paired else (0.6, 0.0)
    for row, line in enumerate(lines):
        if line.published is not None:
            axis.barh(row - shift, line.published, height, color=PUBLISHED, label="published")
            axis.text(line.published + 1, row - shift, f"{line.published:.1f}", va="center", size=8)
        text = "" if line.status == "measured" else line.status
        if line.measured is not None:
            label = "measured" + (" ± SD" if line.spread is not None else "")
            axis.barh(
                row + shift, line.measured, height, xerr=line.spread, color=MEASURED, label=label
            )
            change = "" if line.difference is None else f" ({line.difference:+.1f})"
            text = f"{line.measured:.1f}{change} {text}"
        end = (line.measured or 0) + (line.spread or 0)
        axis.text(end + 1, row + shift, text, va="center", size=8)
    chance = chance or 100 / lines[0].cell.dataset.n_classes
    axis.axvline(chance, color="black", linestyle=":", linewidth=1, label="chance")
    axis.set_yticks(range(len(lines)), [plain(line.title) for line in lines])
    axis.set(
        xlim=(0, 130),
        ylim=(len(lines) - 0.4, -0.6),
        xticks=range(0, 101, 20),
        xlabel="Accuracy (%)",
    )
    axis.spines[["top", "right"]].set_visible(False)
    axis.spines["bottom"].set_bounds(0, 100)


def confusion_grid(summary: Summary) -> Figure | None:
    """Each cell's confusion matrix, summed over its folds; None if nothing was measured."""
    means = (m for name in summary.datasets for m in summary.means(name) if m.measured is not None)
    found = [(mean, *confusion_of(mean.cell, summary.used[mean.cell])) for mean in means]
    if not found:
        return None
    columns = min(len(found), 4)
    rows = ceil(len(found) / columns)
    width, height = np.max([confusion_size(classes) for _, classes, _ in found], axis=0)
    figure = Figure((max(width * columns, 5), 0.6 + height * rows), layout="constrained")
    for number, (line, classes, confusion) in enumerate(found, start=1):
        axis = figure.add_subplot(rows, columns, number)
        draw_confusion(axis, confusion, classes)
        title = f"{line.title}, {line.data}\n{what_is_summed(line)}"
        axis.set_title(plain(title), fontsize=9, wrap=True)
    figure.suptitle(plain(summary.title), fontsize=11, wrap=True)
    return with_fonts(figure)
