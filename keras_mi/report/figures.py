"""Figures of a summary. They are drawn without pyplot, so they need no screen."""

from collections.abc import Sequence
from math import ceil

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from keras_mi.report.summary import Entry, Summary
from keras_mi.report.tables import confusions

PUBLISHED, MEASURED = "#b4b9c2", "#1f6fb2"


def plain(text: str) -> str:
    """``text`` with matplotlib's maths markup disarmed."""
    return text.replace("$", r"\$")


def comparison(summary: Summary) -> Figure:
    """Published beside measured accuracy: a panel per data set, a pair of bars per row."""
    panels = {
        dataset: [e for e in entries if e.subject == "all" and e.metric == "accuracy"]
        for dataset, entries in summary.by_dataset().items()
    }
    rows = max(map(len, panels.values()))
    figure = Figure((2 + 4.2 * len(panels), 1.7 + 0.46 * rows), layout="constrained")
    axes = figure.subplots(1, len(panels), squeeze=False, sharey=True)[0]
    for axis, (dataset, entries) in zip(axes, panels.items(), strict=True):
        _bars(axis, entries)
        axis.set_title(plain(dataset), fontsize=10)
    axes[0].set_ylim(rows - 0.4, -0.6)
    handles = {
        label: handle
        for axis in axes
        for handle, label in zip(*axis.get_legend_handles_labels(), strict=True)
    }
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=3, frameon=False)
    figure.suptitle(plain(summary.title), fontsize=11, wrap=True)
    return figure


def _bars(axis: Axes, entries: list[Entry]) -> None:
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
            label = "measured" + " ± SD" * any(e.spread is not None for e in entries)
            axis.barh(
                row + shift, entry.measured, height, xerr=entry.spread, color=MEASURED, label=label
            )
            change = (
                "" if entry.published is None else f" ({entry.measured - entry.published:+.1f})"
            )
            text = f"{entry.measured:.1f}{change} {text}"
        end = (entry.measured or 0) + (entry.spread or 0)
        axis.text(end + 1, row + shift, text, va="center", size=8)
    chance = 100 / len(entries[0].cell.dataset.class_names)
    axis.axvline(chance, color="black", linestyle=":", linewidth=1, label="chance")
    axis.set_yticks(range(len(entries)), [plain(entry.cell.row.title) for entry in entries])
    axis.set(xlim=(0, 118), xticks=range(0, 101, 20), xlabel="Accuracy (%)")
    axis.spines[["top", "right"]].set_visible(False)
    axis.spines["bottom"].set_bounds(0, 100)


def confusion_grid(summary: Summary) -> Figure | None:
    """Each cell's confusion matrix, summed over its folds; None if nothing was measured."""
    found = confusions(summary)
    if not found:
        return None
    columns = min(len(found), 4)
    rows = ceil(len(found) / columns)
    figure = Figure((max(3.1 * columns, 5), 0.4 + 3.1 * rows), layout="constrained")
    for number, (entry, classes, confusion) in enumerate(found, start=1):
        axis = figure.add_subplot(rows, columns, number)
        draw_confusion(axis, confusion, classes)
        title = f"{entry.cell.row.title}\n{entry.cell.dataset.title}, {entry.status}"
        axis.set_title(plain(title), fontsize=9)
    figure.suptitle(plain(summary.title), fontsize=11, wrap=True)
    return figure


def draw_confusion(axis: Axes, confusion: np.ndarray, classes: Sequence[str]) -> None:
    """Counts of trials, shaded by their share of the true class."""
    shares = confusion / np.maximum(confusion.sum(axis=1, keepdims=True), 1)
    axis.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for (row, column), count in np.ndenumerate(confusion):
        colour = "white" if shares[row, column] > 0.55 else "black"
        axis.text(column, row, str(count), ha="center", va="center", color=colour, size=9)
    names = [plain(name.replace("_", "\n")) for name in classes]
    axis.set_xticks(range(len(names)), names, size=8)
    axis.set_yticks(range(len(names)), names, size=8)
    axis.set_xlabel("Predicted", size=9)
    axis.set_ylabel("True", size=9)
