"""How a fit went, and how well it classifies."""

from typing import TYPE_CHECKING

from keras_mi.classifier.inputs import with_labels
from keras_mi.errors import SettingError
from keras_mi.evaluation import metrics
from keras_mi.report.plots.fonts import with_fonts
from keras_mi.trials import Trials
from keras_mi.views._canvas import grid
from keras_mi.views._inputs import also_by_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from keras_mi.classifier import MIClassifier


@also_by_name
def learning_curves(classifier: "MIClassifier", trials: Trials | None = None) -> "Figure":
    """Loss and accuracy by epoch, on the training and any validation trials.

    Args:
        classifier: A fitted ``MIClassifier``.
        trials: Not used; every view takes them.

    Returns:
        A matplotlib figure.
    """
    history = classifier.history_
    if not history.epochs:
        raise SettingError(f"{classifier.model} is not trained in epochs.")
    figure, axes = grid(2, 2, 3.6, 2.8)
    epochs = range(1, history.epochs + 1)
    for axis, name, title in zip(axes, ("loss", "accuracy"), ("Loss", "Accuracy (%)"), strict=True):
        for label, key in (("training", name), ("validation", f"validation_{name}")):
            if key in history.curves:
                axis.plot(epochs, history.curves[key], label=label)
        axis.axvline(history.kept_epoch, color="grey", linestyle=":", label="kept")
        axis.set(xlabel="Epoch", ylabel=title)
        axis.locator_params("x", integer=True)
        axis.spines[["top", "right"]].set_visible(False)
    axes[0].legend(frameon=False)
    return figure


@also_by_name
def confusion_matrix(classifier: "MIClassifier", trials: Trials) -> "Figure":
    """Counts of true against predicted classes.

    Args:
        classifier: A fitted ``MIClassifier``.
        trials: Labelled ``Trials`` that it has not been trained on.

    Returns:
        A matplotlib figure.
    """
    from keras_mi.report.plots.confusion import confusion_size, draw_confusion

    classes = [str(name) for name in classifier.classes_]
    truth = with_labels(trials, trials, None, classes).labels
    predicted = classifier.predict_proba(trials).argmax(axis=1)
    figure, (axis,) = grid(1, 1, *confusion_size(classes))
    draw_confusion(axis, metrics.confusion_matrix(truth, predicted, len(classes)), classes)
    return with_fonts(figure)
