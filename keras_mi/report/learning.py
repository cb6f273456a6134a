"""A cell's learning curves, as the points of small line charts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from keras_mi.runs import Record

_MOST_FITS, _MOST_POINTS = 9, 100


@dataclass(frozen=True)
class Chart:
    """Lines in a square of 100 by 100, whose y runs downward as in SVG.

    Attributes:
        top, epochs: The values at the ends of the axes, which begin at 0 and at epoch 1.
        lines: Each is ``"training"`` or ``"validation"``, with its points.
        fits: How many are drawn.
    """

    title: str
    top: float
    epochs: int
    lines: list[tuple[str, str]]
    fits: int


def learning_curves(records: Sequence[Record]) -> list[Chart]:
    """The accuracy and the loss by epoch, of each subject's first fold before any second."""
    trained = sorted((r for r in records if r.curves), key=lambda r: r.settings["fold"])[
        :_MOST_FITS
    ]
    if not trained:
        return []
    return [_chart("Accuracy (%)", "accuracy", trained), _chart("Loss", "loss", trained)]


def _chart(title: str, name: str, records: Sequence[Record]) -> Chart:
    curves = [
        (kind, np.array(record.curves[key]))
        for kind, key in (("training", name), ("validation", f"validation_{name}"))
        for record in records
        if key in record.curves
    ]
    top = 100 if name == "accuracy" else float(np.ceil(10 * max(c.max() for _, c in curves))) / 10
    epochs, lines = max(len(curve) for _, curve in curves), []
    for kind, curve in curves:
        # A single epoch is given twice, which a round line end turns into a dot.
        shown = (
            np.linspace(0, len(curve) - 1, np.clip(len(curve), 2, _MOST_POINTS)).round().astype(int)
        )
        points = zip(
            100 * shown / max(epochs - 1, 1), 100 - 100 * curve[shown] / (top or 1), strict=True
        )
        lines.append((kind, " ".join(f"{x:.1f},{y:.1f}" for x, y in points)))
    return Chart(title, top, epochs, lines, len(records))
