"""What the views share: a grid of panels, and finding a layer."""

from math import ceil
from typing import TYPE_CHECKING, Any

from keras_mi.errors import SettingError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from keras_mi.classifier import MIClassifier


def grid(count: int, columns: int, width: float, height: float) -> tuple["Figure", list["Axes"]]:
    """A figure of ``count`` panels, each of the given size in inches."""
    from matplotlib.figure import Figure

    columns = min(columns, count)
    rows = ceil(count / columns)
    figure = Figure((max(columns * width + 0.8, 5), rows * height + 0.7), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def layer_of(classifier: "MIClassifier", name: str) -> Any:
    """A layer of the network by name. ``front1/temporal`` stands for ``front1_temporal``."""
    layers = getattr(classifier.model_, "layers", [])
    found = next((layer for layer in layers if layer.name == name.replace("/", "_")), None)
    if found is None:
        raise SettingError(f"{classifier.model} has no layer {name!r}; see model_.summary().")
    return found
