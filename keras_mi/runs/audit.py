"""The optimistic protocols that ``--audit`` adds, and their controls.

Nothing else in the suite lets test trials influence a result.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from keras_mi import baselines
from keras_mi.evaluation import PooledKFold, metrics
from keras_mi.runs.calibration import in_order
from keras_mi.runs.records import Record
from keras_mi.runs.settings import CARRIED, STATED, Settings
from keras_mi.signal import KeepBand, Step, fit_pipeline
from keras_mi.signal.bands import SLOW_HZ
from keras_mi.training import presets
from keras_mi.trials import Trials

LEAKY, SHUFFLED = "augment-before-split", "augment-before-split-shuffled"
SELECT_ON_TEST = "select-on-test"
BEST_VALIDATION, BEST_TEST, ENSEMBLE = "best-validation-fold", "best-test-fold", "ensemble"
# These need fits of their own. The others are read from the stated protocol's.
REFITTED = (LEAKY, SHUFFLED)
ACROSS_FOLDS = (BEST_VALIDATION, BEST_TEST, ENSEMBLE)
CARRIED_SHUFFLED = f"{CARRIED}-shuffled"
CARRYING = CARRIED, CARRIED_SHUFFLED
PROTOCOLS = (*REFITTED, *CARRYING, SELECT_ON_TEST, *ACROSS_FOLDS)
# They have shuffled labels, and no published figure.
CONTROLS = SHUFFLED, CARRIED_SHUFFLED
# These ask what a model reads, not how it was tested. They run only when they are named.
RHYTHMS, SLOW_WAVES = "rhythms-only", "slow-waves-only"
BANDS = {RHYTHMS: KeepBand(low=SLOW_HZ), SLOW_WAVES: KeepBand(high=SLOW_HZ)}
TRAINED_ANEW, KNOWN = (*REFITTED, *CARRYING, *BANDS), (*PROTOCOLS, *BANDS)
MEANINGS = {
    LEAKY: "Trials are copied before the split, so test trials leak into training.",
    SHUFFLED: "Copied before the split, with labels shuffled: all above chance is leakage.",
    CARRIED: "Each fold goes on from the last one's weights, which have learned its test trials.",
    CARRIED_SHUFFLED: "Weights carried over, with labels shuffled: all above chance is leakage.",
    SELECT_ON_TEST: "The test trials pick each fit's best epoch, which flatters the result.",
    BEST_VALIDATION: "The validation trials pick each subject's best fold. This is fair.",
    BEST_TEST: "The test trials pick each subject's best fold, which flatters the result.",
    ENSEMBLE: "Each subject's folds vote, by their mean probabilities. This is fair.",
    RHYTHMS: "Trained and tested above 5 Hz only, where the rhythms of imagery are.",
    SLOW_WAVES: "Trained and tested below 5 Hz only, where eye movements are strongest.",
}
# As a verdict names them.
IN_SHORT = {
    **dict.fromkeys(REFITTED, "copying the trials before the split"),
    **dict.fromkeys(CARRYING, "carrying the weights from fold to fold"),
    SELECT_ON_TEST: "letting the test trials pick the epoch",
    BEST_VALIDATION: "letting the validation trials pick a fold",
    BEST_TEST: "letting the test trials pick a fold",
    ENSEMBLE: "letting the folds vote",
}


def applies(protocol: str, fit: Settings) -> bool:
    """Whether a protocol can differ from the stated one for fits like this."""
    if protocol in BANDS:
        return fit.protocol == STATED
    if baselines.is_classical(fit.model) or fit.untuned != fit or fit.protocol != STATED:
        return False
    if protocol in REFITTED:
        multiplies = any(step.multiplies for step in _shared_steps(fit))
        return multiplies and isinstance(fit.split, PooledKFold)
    if protocol in CARRYING:
        return fit.split.n_folds(fit.subjects) > 1 and not fit.search
    if protocol == SELECT_ON_TEST:
        return not fit.split.scores_subjects_apart
    return fit.split.folds_share_their_test_trials and fit.recipe.patience is not None


def steps_of(fit: Settings) -> tuple[Step, ...]:
    """A fit's pipeline, after the filter of an audit that keeps one band."""
    return (BANDS[fit.protocol], *fit.pipeline) if fit.protocol in BANDS else fit.pipeline


def fold_before(fit: Settings) -> Settings | None:
    """The fit from whose weights this one goes on, if it does."""
    is_later = fit.protocol in CARRYING and fit.fold > 1
    return replace(fit, fold=fit.fold - 1).untuned if is_later else None


def goes_on_from(fit: Settings, other: Settings) -> bool:
    """Whether a fit needs the other's weights, directly or through the folds between them."""
    before = fold_before(fit)
    return before is not None and (before == other.untuned or goes_on_from(before, other))


def labelled(fit: Settings, trials: Trials) -> Trials:
    """With the labels that a fit is trained and tested on. All folds of a control share them."""
    if fit.protocol != CARRIED_SHUFFLED:
        return trials
    return replace(trials, labels=np.random.default_rng(fit.seed).permutation(trials.labels))


def _shared_steps(fit: Settings) -> tuple[Step, ...]:
    return fit.pipeline[: len(fit.pipeline) - len(presets.own_steps(fit.model))]


def augmented_first(fit: Settings, trials: Trials) -> tuple[Trials, tuple[Step, ...]]:
    """All trials' windows, each passing for a trial of its own, and the steps still to do."""
    rng = np.random.default_rng(fit.seed)
    if fit.protocol == SHUFFLED:
        trials = replace(trials, labels=rng.permutation(trials.labels))
    windows = fit_pipeline(_shared_steps(fit), trials, rng)[1]
    ids = [f"{name}#{number}" for number, name in enumerate(windows.ids)]
    return replace(windows, ids=np.array(ids)), presets.own_steps(fit.model)


class EpochScorer:
    """Scores the test trials after every epoch. The fit learns nothing of it."""

    def __init__(self, test: Trials) -> None:
        self._truth, self._test = test.labels, test.without_labels()
        # As lists, so that a checkpoint can carry them.
        self.confusions: list[list[list[int]]] = []

    def __call__(self, predict_proba: Callable[[Trials], np.ndarray]) -> None:
        predictions = in_order(predict_proba(self._test), self._test).argmax(axis=1)
        confusion = metrics.confusion_matrix(self._truth, predictions, len(self._test.class_names))
        self.confusions.append(confusion.tolist())

    def findings(self) -> dict[str, Any]:
        """A record's ``audit``."""
        curve = [round(metrics.accuracy(np.array(matrix)), 2) for matrix in self.confusions]
        best = int(np.argmax(curve))
        return {
            "test_accuracy": curve,
            "epoch": best + 1,
            "confusion": self.confusions[best],
        }


def confusions(protocol: str, records: Sequence[Record]) -> list[np.ndarray]:
    """What a protocol makes of finished folds. Those across folds need one subject's."""
    if protocol == SELECT_ON_TEST:
        return [np.array(record.audit["confusion"]) for record in records]
    stated = [np.array(record.confusion) for record in records]
    if protocol not in ACROSS_FOLDS or not records:
        return stated
    if protocol == BEST_TEST:
        return [max(stated, key=metrics.accuracy)]
    if protocol == BEST_VALIDATION:
        return [np.array(max(records, key=_validation_score).confusion)]
    votes = np.mean([record.test["probabilities"] for record in records], axis=0).argmax(axis=1)
    return [metrics.confusion_matrix(records[0].test["labels"], votes, len(records[0].classes))]


def _validation_score(record: Record) -> tuple[float, float]:
    """Where early stopping ended; a second stage trains on the validation trials."""
    epoch = record.best_validation_epoch - 1
    return record.curves["validation_accuracy"][epoch], -record.curves["validation_loss"][epoch]
