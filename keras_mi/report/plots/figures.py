"""Figures of a summary. They are drawn without pyplot, so they need no screen."""

from collections import defaultdict
from math import ceil
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from keras_mi.report.numbers.entries import Entry
from keras_mi.report.numbers.frames import confusions
from keras_mi.report.numbers.summary import Summary
from keras_mi.report.plots.confusion import confusion_size, draw_confusion
from keras_mi.report.plots.fonts import plain, with_fonts

PUBLISHED, MEASURED = "#b4b9c2", "#1f6fb2"


def _accuracies(summary: Summary, per_subject: bool) -> dict[str, list[Entry]]:
    panels = {
        dataset: [
            e for e in entries if e.metric == "accuracy" and (e.subject != "all") == per_subject
        ]
        for dataset, entries in summary.by_dataset().items()
    }
    # Beside a data set with results, an empty panel would only take room.
    shown = list(filter(summary.has_results, panels)) or panels
    return {dataset: panels[dataset] for dataset in shown if panels[dataset]}


def finish(figure: Figure, title: str, columns: int = 3) -> Figure:
    """Give it a title, and one legend for all its panels."""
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


def _panel_title(dataset: str, entries: list[Entry]) -> str:
    reduced = any(entry.status == "reduced" for entry in entries)
    return plain(dataset + (" (reduced runs)" if reduced else ""))


def comparison(summary: Summary) -> Figure:
    """Published beside measured accuracy: a panel per data set, a pair of bars per row."""
    panels = _accuracies(summary, per_subject=False)
    heights = [len(entries) + 0.4 for entries in panels.values()]
    figure = Figure((7.5, 0.8 + 0.8 * len(panels) + 0.4 * sum(heights)), layout="constrained")
    axes = figure.subplots(len(panels), squeeze=False, height_ratios=heights)[:, 0]
    for axis, (dataset, entries) in zip(axes, panels.items(), strict=True):
        _bars(axis, entries, summary.chance.get(dataset))
        axis.set_title(plain(dataset), fontsize=10)
    return finish(figure, summary.title)


def curves(summary: Summary) -> Figure:
    """Mean accuracy along the table's axis: a panel per data set, a curve per series."""
    panels = _accuracies(summary, per_subject=False)
    columns = len(panels) if len(panels) < 4 else 2
    rows = ceil(len(panels) / columns)
    figure = Figure((2 + 4.2 * columns, 1 + 3.2 * rows), layout="constrained")
    axes = [figure.add_subplot(rows, columns, i + 1) for i in range(len(panels))]
    for axis, (dataset, entries) in zip(axes, panels.items(), strict=True):
        series = defaultdict(list)
        for entry in entries:
            name, place = entry.cell.row.point or (entry.cell.row.title, None)
            series[name].append((place, entry))
        for number, (name, points) in enumerate(series.items()):
            _curve(axis, plain(name), points, f"C{number}")
        axis.set(
            title=_panel_title(dataset, entries), xlabel=summary.table.axis, ylabel="Accuracy (%)"
        )
        axis.spines[["top", "right"]].set_visible(False)
    return finish(figure, summary.title, columns=2 * columns)


def _curve(axis: Axes, name: str, points: list[tuple[Any, Entry]], colour: str) -> None:
    """Measured values as a line and published ones as stars; a row with no place is a level."""
    places, entries = zip(*points, strict=True)
    measured = np.array([entry.measured for entry in entries], float)
    if places[0] is not None:
        axis.plot(places, measured, "o-", color=colour, label=name, markersize=4)
        axis.set_xticks(places)
    elif entries[0].measured is not None:
        axis.axhline(entries[0].measured, color=colour, linestyle="--", label=name)
    for place, entry in points:
        if entry.published is not None and place is None:
            axis.axhline(entry.published, color=colour, linestyle=":", label=f"{name}, published")
        elif entry.published is not None:
            axis.plot(
                place, entry.published, "*", color=colour, markersize=12, label=f"{name}, published"
            )


def by_subject(summary: Summary) -> Figure | None:
    """Each subject's accuracy, with a dash where the paper prints one; None if there is none."""
    panels = {
        dataset: measured
        for dataset, entries in _accuracies(summary, per_subject=True).items()
        if (measured := [entry for entry in entries if entry.measured is not None])
    }
    if not panels:
        return None
    return (_subject_curves if summary.table.axis else _subject_bars)(summary, panels)


def _subject_curves(summary: Summary, panels: dict[str, list[Entry]]) -> Figure | None:
    series: dict[str, dict[str, list[tuple[float, Entry]]]] = defaultdict(lambda: defaultdict(list))
    for dataset, entries in panels.items():
        for entry in entries:
            if point := entry.cell.row.point:
                title = f"{_panel_title(dataset, entries)}: {plain(point[0])}"
                series[title][entry.subject].append((point[1], entry))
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


def _subject_bars(summary: Summary, panels: dict[str, list[Entry]]) -> Figure:
    figure = Figure((9, 1.2 + 2.8 * len(panels)), layout="constrained")
    titles = list(dict.fromkeys(e.cell.row.title for entries in panels.values() for e in entries))
    palette = colormaps["tab10" if len(titles) <= 10 else "turbo"].resampled(max(len(titles), 10))
    for number, (dataset, entries) in enumerate(panels.items(), start=1):
        axis = figure.add_subplot(len(panels), 1, number)
        subjects = sorted({entry.subject for entry in entries}, key=int)
        rows = list(dict.fromkeys(entry.cell.row.title for entry in entries))
        width = 0.8 / len(rows)
        for entry in entries:
            title = entry.cell.row.title
            x = subjects.index(entry.subject) - 0.4 + width * rows.index(title)
            colour = palette(titles.index(title))
            axis.bar(x, entry.measured or 0, width, align="edge", color=colour, label=plain(title))
            if entry.published is not None:
                axis.hlines(entry.published, x, x + width, color="black", label="published")
        axis.set_xticks(range(len(subjects)), [f"S{subject}" for subject in subjects])
        margin = max(0.6, 1.0 / len(subjects))
        axis.set_xlim(-margin, len(subjects) - 1 + margin)
        axis.set(title=_panel_title(dataset, entries), ylim=(0, 101), ylabel="Accuracy (%)")
        axis.spines[["top", "right"]].set_visible(False)
    return finish(figure, summary.title, columns=4)


def _bars(axis: Axes, entries: list[Entry], chance: float | None) -> None:
    paired = any(entry.published is not None for entry in entries)
    height, shift = (0.38, 0.19) if paired else (0.6, 0.0)
    for row, entry in enumerate(entries):
        if entry.published is not None:
            axis.barh(row - shift, entry.published, height, color=PUBLISHED, label="published")
            axis.text(
                entry.published + 1, row - shift, f"{entry.published:.1f}", va="center", size=8
            )
        text = "" if entry.status == "measured" else entry.status
        if entry.measured is not None:
            label = "measured" + (" ± SD" if entry.spread is not None else "")
            axis.barh(
                row + shift, entry.measured, height, xerr=entry.spread, color=MEASURED, label=label
            )
            change = "" if entry.difference is None else f" ({entry.difference:+.1f})"
            text = "shortened" if entry.shortened else text
            text = f"{entry.measured:.1f}{change} {text}" + (
                ", some subjects" if entry.some_subjects else ""
            )
        end = (entry.measured or 0) + (entry.spread or 0)
        axis.text(end + 1, row + shift, text, va="center", size=8)
    chance = chance or 100 / entries[0].cell.dataset.n_classes
    axis.axvline(chance, color="black", linestyle=":", linewidth=1, label="chance")
    axis.set_yticks(range(len(entries)), [plain(entry.cell.row.title) for entry in entries])
    axis.set(
        xlim=(0, 130),
        ylim=(len(entries) - 0.4, -0.6),
        xticks=range(0, 101, 20),
        xlabel="Accuracy (%)",
    )
    axis.spines[["top", "right"]].set_visible(False)
    axis.spines["bottom"].set_bounds(0, 100)


def confusion_grid(summary: Summary) -> Figure | None:
    """Each cell's confusion matrix, summed over its folds; None if nothing was measured."""
    found = confusions(summary)
    if not found:
        return None
    columns = min(len(found), 4)
    rows = ceil(len(found) / columns)
    width, height = np.max([confusion_size(classes) for _, classes, _ in found], axis=0)
    figure = Figure((max(width * columns, 5), 0.6 + height * rows), layout="constrained")
    for number, (entry, classes, confusion) in enumerate(found, start=1):
        axis = figure.add_subplot(rows, columns, number)
        draw_confusion(axis, confusion, classes)
        title = f"{entry.cell.row.title}\n{entry.cell.title}, {entry.status}"
        axis.set_title(plain(title), fontsize=9)
    figure.suptitle(plain(summary.title), fontsize=11, wrap=True)
    return with_fonts(figure)
