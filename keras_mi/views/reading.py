"""What a classifier reads, and what else in the signal tells the classes apart."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from keras_mi.classifier.inputs import labels_of
from keras_mi.errors import SettingError
from keras_mi.report.plots.fonts import plain, with_fonts
from keras_mi.signal import KeepBand
from keras_mi.signal.bands import SLOW_HZ
from keras_mi.trials import Trials
from keras_mi.views._canvas import grid
from keras_mi.views._inputs import also_by_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from keras_mi.classifier import MIClassifier

BANDS = {
    "all": KeepBand(),
    "below 5": KeepBand(high=SLOW_HZ),
    "above 5": KeepBand(low=SLOW_HZ),
    "5-8": KeepBand(SLOW_HZ, 8),
    "8-13": KeepBand(8, 13),
    "13-30": KeepBand(13, 30),
}
_STRETCHES = 7


def _scorer(classifier: "MIClassifier", trials: Trials) -> tuple[Trials, Callable[[Trials], float]]:
    """The trials as the pipeline takes them, and the accuracy of a part of their signal.

    The classifier adapts to the whole signal, and does not mind that a part is far smaller.
    """
    classifier._require_unseen(trials)
    fit, whole = classifier.ready_for(trials)._fit(), classifier._conform(trials, None, None)
    whole = classifier._in_scale(fit, whole)
    classes = classifier.classes_.astype(str)

    def accuracy(part: Trials) -> float:
        return 100 * float(np.mean(classes[fit.probabilities(part).argmax(axis=1)] == trials.y))

    return whole, accuracy


@also_by_name
def accuracy_by_band(
    classifier: "MIClassifier", trials: Trials, bands: Sequence[str] = tuple(BANDS)
) -> dict[str, float]:
    """The accuracy (%) when the trials keep only one of the ``BANDS`` of frequencies (Hz).

    Args:
        classifier: A fitted ``MIClassifier``.
        trials: Labelled ``Trials`` that it has not been trained on.
        bands: Names among the keys of ``BANDS``.

    Returns:
        Accuracies in percent, by the name of the band.
    """
    trials, accuracy = _scorer(classifier, trials)
    return {name: accuracy(BANDS[name].transform(trials, {})) for name in bands}


@also_by_name
def accuracy_by_time(classifier: "MIClassifier", trials: Trials) -> dict[float, float]:
    """The accuracy (%) when the trials keep only a quarter of their length, by its middle (s).

    Args:
        classifier: A fitted ``MIClassifier``.
        trials: Labelled ``Trials`` that it has not been trained on.

    Returns:
        Accuracies in percent, by the middle of the stretch in seconds after the cue.
    """
    from scipy.signal.windows import tukey

    trials, accuracy = _scorer(classifier, trials)
    length, found = max(trials.n_times // 4, 2), {}
    for start in np.linspace(0, trials.n_times - length, _STRETCHES).round().astype(int).tolist():
        # The stretch fades into each trial's mean, since a sudden step would be a signal itself.
        weights, mean = np.zeros(trials.n_times), trials.data.mean(axis=2, keepdims=True)
        weights[start : start + length] = tukey(length, 0.3)
        kept = trials.with_data(mean + weights * (trials.data - mean))
        found[trials.tmin + (start + length / 2) / trials.sfreq] = accuracy(kept)
    return found


@also_by_name
def band_and_time(classifier: "MIClassifier", trials: Trials) -> "Figure":
    """Accuracy by band and by time. It shows what this classifier leans on.

    It does not show all that a band holds: only training anew on that band does.

    Args:
        classifier: A fitted ``MIClassifier``.
        trials: Labelled ``Trials`` that it has not been trained on.

    Returns:
        A matplotlib figure.
    """
    figure, (left, right) = grid(2, 2, 4.0, 3.0)
    bands, times = accuracy_by_band(classifier, trials), accuracy_by_time(classifier, trials)
    left.bar_label(left.bar(list(bands), list(bands.values()), color="#1f6fb2"), fmt="%.0f")
    left.set(xlabel="The band that is kept (Hz)", ylabel="Accuracy (%)")
    left.tick_params(axis="x", labelsize=8)
    right.plot(list(times), list(times.values()), "o-", color="#1f6fb2")
    right.set(xlabel="Middle of the stretch that is kept (s after the cue)")
    chance = 100 * np.bincount(trials.labels).max() / len(trials)
    for axis in (left, right):
        axis.axhline(chance, color="black", linestyle=":", label="chance")
        axis.set_ylim(0, 108)
        axis.spines[["top", "right"]].set_visible(False)
    right.legend(frameon=False, loc="lower right")
    return figure


def class_difference(
    trials: Trials, pairs: Sequence[tuple[str, str]] = (("F7", "F8"), ("C3", "C4"))
) -> "Figure":
    """For each subject: how the mean trials of two classes differ between a pair of electrodes.

    F7 and F8 lie beside the eyes. A sideways glance shows there far more than at C3 and C4.

    Args:
        trials: ``Trials`` of two classes.
        pairs: The names of a left and a right electrode, for each pair.

    Returns:
        A matplotlib figure.
    """
    if len(classes := labels_of(trials, None)[0]) != 2:
        raise SettingError(f"A difference needs two classes, not {len(classes)}.")
    subjects = np.unique(trials.subjects)
    figure, axes = grid(len(subjects), 3, 4.0, 2.9)
    seconds = trials.tmin + np.arange(trials.n_times) / trials.sfreq
    for axis, subject in zip(axes, subjects, strict=True):
        own = trials[trials.subjects == subject]
        for pair in pairs:
            between = np.subtract(*own.pick(pair).data.swapaxes(0, 1))
            between -= between[:, seconds <= max(seconds[0], 0)].mean(axis=1, keepdims=True)
            first, second = (between[own.y == name].mean(axis=0) for name in classes)
            axis.plot(seconds, first - second, label=plain(" minus ".join(pair)))
        axis.axhline(0, color="black", linewidth=0.5)
        axis.set(title=f"Subject {subject}", xlabel="Seconds after the cue", ylabel="Microvolts")
        axis.spines[["top", "right"]].set_visible(False)
    limits = [limit for axis in axes for limit in axis.get_ylim()]
    for axis in axes:  # one scale, so that the subjects can be compared
        axis.set_ylim(min(limits), max(limits))
    axes[0].legend(frameon=False)
    figure.suptitle(plain("The mean {} trial minus the mean {} trial".format(*classes)))
    return with_fonts(figure)
