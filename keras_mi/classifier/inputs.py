"""What the classifier accepts: trials in any form, and labels of any type."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from keras_mi._util import values
from keras_mi._util.electrodes import standard_names
from keras_mi.errors import SettingError
from keras_mi.recordings.reader import Reader
from keras_mi.signal import cue_time
from keras_mi.signal.conforming import (
    checked,
    holds_epochs,
    is_epochs,
    unchecked_trials,
)
from keras_mi.trials import Trials, without_absent_classes


def as_trials(X: Any, sfreq: float | None, channel_names: Sequence[str] | None = None) -> Trials:
    """``X`` as unlabelled trials in microvolts. The rate and names are used for arrays only."""
    trials = unchecked_trials(X, sfreq, channel_names)
    names = tuple(standard_names(trials.channel_names))
    if len(set(names)) == len(names):
        trials = replace(trials, channel_names=names)
    if not isinstance(X, Trials):
        trials = trials.with_data(trials.data[:, :, : trials.n_times_at(trials.sfreq)])
    return checked(trials)


def reading_for(layout: Trials) -> dict[str, Any]:
    """How recordings must be read for a classifier of this layout."""
    # Unnamed channels are known by their numbers, unless they were simply all that a file had.
    all_of_them = tuple(f"#{number + 1}" for number in range(len(layout.channel_names)))
    return {
        **(vars(layout.filters) if layout.filters else {}),
        "window": layout.window,
        "channels": None if layout.channel_names == all_of_them else layout.channel_names,
        "known_classes": sorted(layout.class_names),
    }


def opened(X: Any, layout: Trials | None = None) -> Any:
    """The trials of the files that ``X`` names, or else ``X`` itself."""
    if not values.is_path(X):
        return X
    if layout is None:
        return Reader().trials(X)
    return Reader(**reading_for(layout), model_chose_channels=True).trials(X)


def knows_the_cue(X: Any) -> bool:
    """Whether time 0 of these trials can be trusted to be their cue."""
    return not (holds_epochs(X) and cue_time.is_doubtful(X if isinstance(X, list) else [X]))


def events_of(X: Any, y: Any, count: int) -> np.ndarray:
    """The name of each trial's event, from ``y`` or else from ``X``; ``""`` if there are none."""
    if y is None and not (isinstance(X, Trials) or is_epochs(X)):
        return np.full(count, "")
    names, labels = labels_of(X, y)
    if len(labels) != count:
        raise SettingError(f"There are {count} trials but {len(labels)} events.")
    return names.astype(str)[labels]


def labels_of(X: Any, y: Any) -> tuple[np.ndarray, np.ndarray]:
    """The classes that occur, and each trial's index into them; from ``y``, or else from ``X``."""
    if y is None and isinstance(X, Trials):
        present = without_absent_classes(X)
        return np.array(present.class_names), present.labels
    if y is None and is_epochs(X):
        names = {code: name for name, code in X.event_id.items()}
        y = [names[code] for code in X.drop_bad(verbose="error").events[:, 2]]
    if np.ndim(y) == 2 and np.shape(y)[1] == 1:
        y = np.ravel(y)
    if y is None or np.ndim(y) != 1:
        raise SettingError("An array of trials needs y: one label for each trial.")
    if missing := [i for i, label in enumerate(y) if label is None or label != label]:
        raise SettingError(f"Trial {missing[0]} has no label.")
    return np.unique(np.asarray(y).tolist(), return_inverse=True)


def class_indices(labels: np.ndarray, classes: Collection[Any]) -> np.ndarray:
    """Each label's place among the classes, or -1. A number is its own text and its own float."""
    places = {key: place for place, name in enumerate(classes) for key in (name, str(name))}
    return np.array([places.get(name, places.get(str(name), -1)) for name in labels.tolist()])


def with_labels(trials: Trials, X: Any, y: Any, classes: Collection[Any]) -> Trials:
    """The trials with the labels of ``X`` or ``y``, as indices into ``classes``."""
    found, labels = labels_of(X, y)
    if len(labels) != len(trials):
        raise SettingError(f"There are {len(trials)} trials but {len(labels)} labels.")
    require_among(found, classes)
    indices = class_indices(found, classes)[labels]
    return replace(trials, labels=indices, class_names=tuple(map(str, classes)))


def require_among(labels: np.ndarray, classes: Collection[Any]) -> None:
    """Refuse a label that is none of the classes."""
    if len(unknown := labels[class_indices(labels, classes) < 0]):
        known = ", ".join(map(str, classes))
        raise SettingError(
            f"The class {str(unknown[0])!r} is not among {known}. "
            "Rename it, or leave its trials out."
        )
