"""Turning what users pass to the classifier into ``Trials``."""

from dataclasses import replace
from typing import Any

import numpy as np

from keras_mi.errors import SettingError
from keras_mi.trials import Trials

DEFAULT_SFREQ = 250.0


def _is_epochs(X: Any) -> bool:
    return hasattr(X, "events") and hasattr(X, "get_data")


def labels_of(X: Any, y: Any) -> tuple[np.ndarray, np.ndarray]:
    """The classes, and each trial's index into them; from ``y`` if given, else from ``X``."""
    if y is None and isinstance(X, Trials):
        return np.array(X.class_names), X.labels
    if y is None and _is_epochs(X):
        names = {code: name for name, code in X.event_id.items()}
        y = [names[code] for code in X.drop_bad(verbose="error").events[:, 2]]
    if y is None or np.ndim(y) != 1:
        raise SettingError("An array of trials needs y: one label for each trial.")
    return np.unique(y, return_inverse=True)


def as_trials(X: Any, sfreq: float | None) -> Trials:
    """``X`` as unlabelled trials in microvolts. ``sfreq`` is used for arrays only."""
    if isinstance(X, Trials):
        trials = X.without_labels()
    else:
        names = None
        if _is_epochs(X):
            if "eeg" not in X.get_channel_types():
                raise SettingError("These epochs have no channel of type EEG.")
            eeg = X.copy().load_data().pick("eeg")
            X, sfreq, names = eeg.get_data() * 1e6, eeg.info["sfreq"], eeg.ch_names
        try:
            data = np.asarray(X, "float32")
        except (TypeError, ValueError) as error:
            raise SettingError(f"Trials must be numbers of one shape: {error}") from error
        data = data[None] if data.ndim == 2 else data
        if data.ndim != 3:
            raise SettingError(f"Trials have shape (trial, channel, time), not {data.shape}.")
        rate = DEFAULT_SFREQ if sfreq is None else sfreq
        trials = Trials.from_arrays(data, np.zeros(len(data)), rate, ["unknown"], names)
    if not trials.data.size:
        raise SettingError(f"There is nothing to classify in shape {trials.data.shape}.")
    if not np.isfinite(trials.data).all():
        trial, channel, _ = np.argwhere(~np.isfinite(trials.data))[0]
        name = trials.channel_names[channel]
        raise SettingError(f"Trial {trial} has NaN or infinite values in channel {name}.")
    return trials


def conform(X: Any, like: Trials) -> Trials:
    """``X`` as unlabelled trials with the channels and classes of those a model was fitted on."""
    trials = as_trials(X, like.sfreq)
    if all(not t.channel_names[0].startswith("#") for t in (trials, like)):
        trials = trials.pick(like.channel_names)
    if trials.data.shape[1:] != like.data.shape[1:] or trials.sfreq != like.sfreq:
        raise SettingError(f"The model was fitted on {_size(like)}, but got {_size(trials)}.")
    return replace(trials, channel_names=like.channel_names, class_names=like.class_names)


def conform_labelled(X: Any, y: Any, like: Trials) -> Trials:
    """As :func:`conform`, with the labels, numbered as in ``like``."""
    trials, (classes, labels) = conform(X, like), labels_of(X, y)
    names = [str(name) for name in classes[labels]]
    if len(names) != len(trials):
        raise SettingError(f"There are {len(trials)} trials but {len(names)} labels.")
    if unknown := set(names) - set(like.class_names):
        raise SettingError(
            f"The class {min(unknown)!r} is not among {', '.join(like.class_names)}."
        )
    return replace(trials, labels=np.array([like.class_names.index(name) for name in names]))


def _size(trials: Trials) -> str:
    return f"{len(trials.channel_names)} channels x {trials.n_times} samples at {trials.sfreq:g} Hz"
