"""What a network's layers make of the trials."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from rich.cells import cell_len

from keras_mi.errors import SettingError
from keras_mi.report.plots.fonts import class_labels, with_fonts
from keras_mi.trials import Trials
from keras_mi.views._canvas import grid, layer_of
from keras_mi.views._inputs import also_by_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from keras_mi.classifier import MIClassifier

_BATCH = 32


def _in_batches(classifier: "MIClassifier", trials: Trials, outputs: Any) -> list[Any]:
    import keras

    from keras_mi.training.state import on_host

    probe, x = keras.Model(classifier.model_.input, outputs), classifier.prepare(trials).data
    return [on_host(probe(x[start : start + _BATCH])) for start in range(0, len(x), _BATCH)]


@also_by_name
def activations(classifier: "MIClassifier", trials: Trials, layer: str) -> np.ndarray:
    """A layer's output, flattened to (trial, feature). The layer ``"eeg"`` is the input.

    Args:
        classifier: A fitted ``MIClassifier``.
        trials: Labelled ``Trials`` that it has not been trained on.
        layer: The name of a layer of its ``model_``.

    Returns:
        An array of (trial, feature).
    """
    if layer == "eeg":
        return classifier.prepare(trials).data.reshape(len(trials), -1)
    batches = _in_batches(classifier, trials, layer_of(classifier, layer).output)
    return np.concatenate(batches).reshape(len(trials), -1)


@also_by_name
def tsne(
    classifier: "MIClassifier", trials: Trials, layers: Sequence[str] = ("eeg", "features")
) -> "Figure":
    """A t-SNE map of the trials for each named layer, coloured by true class.

    Args:
        classifier: A fitted ``MIClassifier``.
        trials: Labelled ``Trials`` that it has not been trained on.
        layers: Names of layers of its ``model_``.

    Returns:
        A matplotlib figure.
    """
    from sklearn.manifold import TSNE

    figure, axes = grid(len(layers), 4, 2.7, 2.8)
    embedding = TSNE(perplexity=min(30.0, max((len(trials) - 1) / 3, 1)), random_state=0)
    for axis, layer in zip(axes, layers, strict=True):
        points = embedding.fit_transform(activations(classifier, trials, layer))
        for label in range(len(trials.class_names)):
            x, y = points[trials.labels == label].T
            axis.scatter(x, y, s=14, alpha=0.8, linewidths=0)
        axis.set(xticks=[], yticks=[])
        axis.set_title("input" if layer == "eeg" else layer, fontsize=10)
    names, legend = class_labels(trials.class_names)
    place: dict[str, Any] = {
        "loc": "outside lower center",
        "ncols": min(4, 48 // max(map(cell_len, names))),
    }
    figure.legend(axes[0].collections, names, frameon=False, title=legend or None, **place)
    return with_fonts(figure)


@also_by_name
def attention_maps(
    classifier: "MIClassifier", trials: Trials, layer: str | None = None
) -> "Figure":
    """Each head's attention, averaged over the trials; by default of the first attention layer.

    Args:
        classifier: A fitted ``MIClassifier``.
        trials: Labelled ``Trials`` that it has not been trained on.
        layer: The name of a layer of its ``model_``.

    Returns:
        A matplotlib figure.
    """
    import keras

    from keras_mi.training.state import on_device, on_host

    block = layer and layer_of(classifier, layer).name
    candidates = [
        one
        for one in getattr(classifier.model_, "layers", [])
        if hasattr(one, "weights_of") or isinstance(one, keras.layers.Attention)
        if not block or one.name in (block, f"{block}_heads")
    ]
    if not candidates:
        raise SettingError(f"{classifier.model} has no such attention layer.")
    found = candidates[0]

    def weights_of(x: Any) -> Any:
        if isinstance(found, keras.layers.Attention):
            return found(x, return_attention_scores=True)[1]
        return found.weights_of(*(x[:2] if isinstance(x, list) else [x]))

    batches = _in_batches(classifier, trials, found.input)
    total = sum(on_host(weights_of(on_device(x))).sum(axis=0) for x in batches)
    maps = np.asarray(total) / len(trials)
    limit, signed = np.abs(maps).max(), maps.min() < 0
    style: dict[str, Any] = {"cmap": "RdBu_r" if signed else "viridis", "vmin": -limit * signed}
    figure, axes = grid(len(maps), 4, 2.1, 2.2)
    for head, (axis, weights) in enumerate(zip(axes, maps, strict=True), start=1):
        image = axis.imshow(weights, vmax=limit, **style)
        axis.set_title(f"Head {head}", fontsize=9)
        axis.tick_params(labelsize=7)
        axis.locator_params(integer=True)
    figure.supxlabel("Key", fontsize=9)
    figure.supylabel("Query", fontsize=9)
    figure.colorbar(image, ax=axes, shrink=0.7, label="Mean weight")
    return figure
