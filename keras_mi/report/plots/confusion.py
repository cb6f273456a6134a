"""Drawing one confusion matrix."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.textpath import TextPath
from rich.cells import cell_len

from keras_mi.report.plots.fonts import class_labels


def confusion_size(classes: Sequence[str]) -> tuple[float, float]:
    """The inches that :func:`draw_confusion` needs, so that no two labels touch."""
    labels, legend = class_labels(classes)
    side = max(0.32 * len(classes), 2.0) + 0.075 * max(map(cell_len, labels))
    return side + 0.7, side + 1.0 + 0.16 * len(legend.splitlines())


def draw_confusion(axis: Axes, confusion: np.ndarray, classes: Sequence[str]) -> None:
    """Counts of trials, shaded by their share of the true class."""
    shares = confusion / np.maximum(confusion.sum(axis=1, keepdims=True), 1)
    axis.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for (row, column), count in np.ndenumerate(confusion):
        colour = "white" if shares[row, column] > 0.55 else "black"
        axis.text(column, row, str(count), ha="center", va="center", color=colour, size=9)
    names, legend = class_labels(classes)
    # Upright labels cannot touch, however long they are.
    widths = (TextPath((0, 0), name, 8).get_extents().width for name in names)
    fits = bool(legend) or (all(map(str.isascii, names)) and len(names) * max(widths) < 110)
    axis.set_xticks(range(len(names)), names, size=8, rotation=0 if fits else 90)
    axis.set_yticks(range(len(names)), names, size=8)
    axis.set_xlabel(f"Predicted\n{legend}".strip(), size=9)
    axis.set_ylabel("True", size=9)
