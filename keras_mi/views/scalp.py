"""Where on the head a network looks."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from keras_mi import backends
from keras_mi._util import electrodes
from keras_mi.classifier.inputs import with_labels
from keras_mi.datasets import BCIIV2a
from keras_mi.errors import SettingError
from keras_mi.report.plots.fonts import class_labels, with_fonts
from keras_mi.trials import Trials
from keras_mi.views._canvas import grid, layer_of
from keras_mi.views._inputs import also_by_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from keras_mi.classifier import MIClassifier

_FEWEST_ELECTRODES = 8


def _scalp_grid(
    maps: dict[str, np.ndarray], names: Sequence[str], columns: int, label: str, signed: bool
) -> "Figure":
    """Scalp maps, each scaled to its own largest value. Only the marked electrodes are real."""
    import mne

    montage = electrodes.montage()
    placed = [name for name in names if name in montage.ch_names]
    if not placed:
        raise SettingError("A scalp map needs channels with 10-10 names, such as C3.")
    # A few electrodes span no surface; like MSHCNN's paper, surround them with zeros.
    few = len(placed) < _FEWEST_ELECTRODES
    shown = placed + [name for name in BCIIV2a.all_channels if few and name not in placed]
    info = mne.create_info(shown, 1.0, "eeg").set_montage(montage, verbose="error")
    figure, axes = grid(len(maps), columns, 2.0, 2.1)
    for axis, (title, values) in zip(axes, maps.items(), strict=True):
        known = np.array([values[list(names).index(n)] if n in placed else 0.0 for n in shown])
        image, _ = mne.viz.plot_topomap(
            known / (np.abs(known).max() or 1),
            info,
            axes=axis,
            show=False,
            sensors=False,
            contours=0,
            # Cubic interpolation would overshoot the zeros and paint lobes that are not there.
            image_interp="linear" if few else "cubic",
            res=128,
            border=0 if few else "mean",
            mask=np.isin(shown, placed),
            mask_params={"marker": ".", "markerfacecolor": "black", "markersize": 3},
            cmap="RdBu_r" if signed else "Reds",
            vlim=(-1 if signed else 0, 1),
            extrapolate="head" if few else "local",
        )
        axis.set_title(title, fontsize=9)
    figure.colorbar(image, ax=axes, shrink=0.7, label=label)
    return figure


@also_by_name
def spatial_filter_maps(
    classifier: "MIClassifier",
    trials: Trials,
    layers: Sequence[str] = ("front1_spatial",),
    count: int = 4,
) -> "Figure":
    """A row for each spatial convolution: its first filters' weights, summed over input maps.

    Weights show what a filter reads, which is not the same as where a source lies.

    Args:
        classifier: A fitted ``MIClassifier``.
        trials: Labelled ``Trials`` that it has not been trained on.
        layers: Names of layers of its ``model_``.
        count: How many filters of each layer are drawn.

    Returns:
        A matplotlib figure.
    """
    names = classifier.prepare(trials[:1]).channel_names
    maps: dict[str, np.ndarray] = {}
    for name in layers:
        layer = layer_of(classifier, name)
        kernel = layer.kernel.numpy()
        filters = kernel.shape[-1] * (kernel.shape[-2] if hasattr(layer, "depth_multiplier") else 1)
        if kernel.size % (len(names) * filters):
            raise SettingError(f"{name} is no convolution over the {len(names)} electrodes.")
        weights = kernel.reshape(len(names), -1, filters).sum(axis=1)
        maps |= {f"{name}\nfilter {i + 1}": weights[:, i] for i in range(min(count, filters))}
    return _scalp_grid(maps, names, count, "Relative weight", signed=True)


@also_by_name
def grad_cam(classifier: "MIClassifier", trials: Trials, layer: str = "front1") -> np.ndarray:
    """Each electrode's evidence for each trial's true class, (trial, channel).

    It is taken at the temporal filters of an EEGNet-like front, the last tensor with electrodes.
    Gradient and activation are multiplied sample by sample before summing (Grad-CAM's HiResCAM
    form), since averaging the gradient first would cancel an oscillation.

    Args:
        classifier: A fitted ``MIClassifier``.
        trials: Labelled ``Trials`` that it has not been trained on.
        layer: The name of a layer of its ``model_``.

    Returns:
        An array of (trial, channel).
    """
    import keras

    from keras_mi.training.state import on_host

    model = classifier.model_
    norms = [one for one in getattr(model, "layers", []) if one.name.endswith("_temporal_norm")]
    if not norms or not all(norm.name.startswith(f"{layer}_") for norm in norms):
        raise SettingError(f"Grad-CAM needs an EEGNet-like front; {layer} is none.")
    filtered = [norm.output for norm in norms]
    front = keras.Model(model.input, filtered)
    rest = keras.Model(filtered, model.get_layer("logits").output)
    classes = classifier.classes_
    targets = with_labels(trials, trials, None, classes).labels

    def margin(truth: np.ndarray, values: list[Any]) -> tuple[Any, None]:
        """By how much each trial's true class leads the mean of all, summed over the trials."""
        logits = rest(values)
        weights = np.eye(len(classes), dtype="float32")[truth] - 1 / len(classes)
        return keras.ops.sum(keras.ops.multiply(logits, weights)), None

    data, evidence = classifier.prepare(trials).data, []
    for rows in np.array_split(np.arange(len(data)), -(-len(data) // 16)):
        values = keras.tree.flatten(front(data[rows]))
        gradients, _ = backends.current().gradient(partial(margin, targets[rows]), values)
        pairs = zip(on_host(values), on_host(gradients), strict=True)
        products: Any = sum(np.sum(value * gradient, axis=-1) for value, gradient in pairs)
        evidence.append(np.maximum(products, 0).mean(axis=-1))
    return np.concatenate(evidence)


@also_by_name
def grad_cam_maps(classifier: "MIClassifier", trials: Trials, layer: str = "front1") -> "Figure":
    """For each class, the signal's amplitude above, and :func:`grad_cam` below.

    Args:
        classifier: A fitted ``MIClassifier``.
        trials: Labelled ``Trials`` that it has not been trained on.
        layer: The name of a layer of its ``model_``.

    Returns:
        A matplotlib figure.
    """
    prepared = classifier.prepare(trials)
    kinds = {
        "amplitude": prepared.data.std(axis=2),
        "Grad-CAM": grad_cam(classifier, trials, layer),
    }
    present = np.unique(trials.labels)
    names, legend = class_labels(trials.class_names)
    maps = {
        f"{names[label]}\n{kind}": values[trials.labels == label].mean(axis=0)
        for kind, values in kinds.items()
        for label in present
    }
    figure = _scalp_grid(maps, prepared.channel_names, len(present), "Relative value", signed=False)
    if legend:
        figure.supxlabel(legend, fontsize=9)
    return with_fonts(figure)
