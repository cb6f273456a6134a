"""A cell's learning curves, as one small figure."""

from collections.abc import Sequence

from keras_mi._util.files import small_png
from keras_mi.runs import Record

_MOST_FITS = 9
_COLOURS = {"": "#1f6fb2", "validation_": "#d95f02"}


def drawn_fits(records: Sequence[Record]) -> list[Record]:
    """The few records whose curves are drawn. Each subject's first fold comes first."""
    return sorted((r for r in records if r.curves), key=lambda r: r.settings["fold"])[:_MOST_FITS]


def learning_curves(records: Sequence[Record]) -> bytes:
    """The accuracy and the loss by epoch, as a PNG file."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    figure = Figure((4.2, 1.7))
    figure.subplots_adjust(0.09, 0.25, 0.97, 0.86, wspace=0.28)
    panels = {"accuracy": "Accuracy (%)", "loss": "Loss"}
    for axis, (name, title) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        for prefix, colour in _COLOURS.items():
            for curve in filter(None, (record.curves.get(prefix + name) for record in records)):
                dot = "." if len(curve) == 1 else ""
                axis.plot(
                    range(1, len(curve) + 1), curve, marker=dot, color=colour, lw=0.8, alpha=0.7
                )
        axis.set_title(title, size=8)
        axis.set_xlabel("Epoch", size=8, labelpad=1)
        axis.set_ylim(0, 100 if name == "accuracy" else None)
        axis.xaxis.set_major_locator(MaxNLocator(3, integer=True, min_n_ticks=1))
        axis.tick_params(labelsize=7)
        axis.spines[["top", "right"]].set_visible(False)
    return small_png(figure)
