"""What a fit may learn from a tested subject: labelled trials to tune on, and unlabelled ones."""

import copy
from typing import TYPE_CHECKING

import numpy as np

from keras_mi.errors import SettingError
from keras_mi.runs.settings import BY_EVENT, PAST, WHOLE_AND_NORM, FineTuning
from keras_mi.trials import Trials

if TYPE_CHECKING:
    from keras_mi.classifier import MIClassifier


def sample_trials(offered: Trials, tuning: FineTuning, rng: np.random.Generator) -> Trials:
    """Draw ``tuning.groups`` trials of each class.

    In a rotation, one class may make up for another.
    """
    by_class = [np.flatnonzero(offered.labels == i) for i in range(len(offered.class_names))]
    wanted = (tuning.groups or 1) * len(by_class)
    if len(offered) < wanted or min(map(len, by_class)) < (
        1 if tuning.rotates else tuning.groups or 1
    ):
        raise SettingError(f"The split offers too few calibration trials for {tuning}.")
    shuffled = [rng.permutation(rows) for rows in by_class]
    chosen = np.concatenate([rows[: tuning.groups] for rows in shuffled])
    spare = np.concatenate([rows[tuning.groups or len(rows) :] for rows in shuffled])
    return offered[np.concatenate([chosen, spare[: max(wanted - len(chosen), 0)]])]


def blocks(test: Trials, tuning: FineTuning) -> list[np.ndarray]:
    """The ids of as few blocks of a subject's trials as leave enough outside each to tune on."""
    spare = len(test) - (tuning.groups or 1) * len(test.class_names)
    if spare < 1:
        raise SettingError(f"A subject's {len(test)} trials are too few for {tuning}.")
    count, by_class = -(-len(test) // spare), np.argsort(test.labels, kind="stable")
    return [test.ids[by_class[start::count]] for start in range(count)]


def predictions(
    classifier: "MIClassifier", test: Trials, ids: np.ndarray, adaptation: str | None
) -> np.ndarray:
    """The probabilities of those of a subject's ``test`` trials that have these ids.

    Only ``BY_EVENT`` reads the labels, and only to learn which trials are of one kind.
    """
    from keras_mi.classifier.online_adapter import OnlineAdapter

    events, test = test.labels, test.without_labels()
    if adaptation == PAST:
        probabilities = np.zeros((len(test), len(test.class_names)))
        for session in np.unique(test.sessions):
            adapter = OnlineAdapter(classifier)
            for row in np.flatnonzero(test.sessions == session).tolist():
                probabilities[row] = adapter.predict_proba(test[[row]])[0]
                adapter.observe(test[[row]])
        return in_class_order(probabilities[np.isin(test.ids, ids)], test)
    if adaptation:
        # Two kinds that take turns give every trial the same weight.
        kinds = events if adaptation == BY_EVENT else np.arange(len(test)) % 2
        kinds = np.char.add("kind ", kinds.astype(str))
        classifier = copy.copy(classifier).adapt(
            test, kinds, batch_norm=adaptation == WHOLE_AND_NORM
        )
    return in_class_order(classifier.predict_proba(test.with_ids(ids), adapt=False), test)


def in_class_order(probabilities: np.ndarray, trials: Trials) -> np.ndarray:
    """A classifier's sorted columns, in the order of the trials' classes, as records have them."""
    return probabilities[:, np.argsort(np.argsort(trials.class_names))]
