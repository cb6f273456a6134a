"""A network's learned temporal filters."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from keras_mi.errors import SettingError
from keras_mi.trials import Trials
from keras_mi.views._canvas import grid, layer_of
from keras_mi.views._inputs import also_by_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from keras_mi.classifier import MIClassifier


@also_by_name
def temporal_kernels(
    classifier: "MIClassifier",
    trials: Trials | None = None,
    layers: Sequence[str] = ("front1_temporal",),
    count: int = 4,
) -> "Figure":
    """A row for each convolution: its first ``count`` filters, on their first input map.

    Args:
        classifier: A fitted ``MIClassifier``.
        trials: Not used; every view takes them.
        layers: Names of layers of its ``model_``.
        count: How many filters of each layer are drawn.

    Returns:
        A matplotlib figure.
    """
    figure, axes = grid(len(layers) * count, count, 2.0, 1.6)
    for row, name in enumerate(layers):
        kernel = getattr(layer_of(classifier, name), "kernel", None)
        if kernel is None or len(kernel.shape) < 3:
            raise SettingError(f"{name} is no convolution; for a front, try {name}_temporal.")
        filters = kernel.numpy().reshape(-1, *kernel.shape[-2:])[:, 0].T
        own = axes[row * count : (row + 1) * count]
        own[0].set_ylabel(name, fontsize=9)
        for axis, taps in zip(own, filters, strict=False):
            axis.axhline(0, color="#cccccc", linewidth=0.8)
            axis.plot(taps, ".-" if len(taps) <= 32 else "-")
            axis.set_ylim(np.abs(filters[:count]).max() * np.array([-1.1, 1.1]))
            axis.tick_params(labelsize=7)
            axis.locator_params("x", integer=True)
            axis.spines[["top", "right"]].set_visible(False)
        for axis in own[len(filters) :]:
            axis.set_axis_off()
    figure.supxlabel("Tap", fontsize=9)
    return figure
