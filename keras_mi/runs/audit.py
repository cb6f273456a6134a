"""The optimistic protocols that ``--audit`` adds, and their controls.

Nothing else in the suite lets test trials influence a result.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from keras_mi import baselines
from keras_mi.evaluation import PooledKFold, metrics
from keras_mi.runs.calibration import in_class_order
from keras_mi.runs.records import Record
from keras_mi.runs.settings import CARRIED, STATED, Settings
from keras_mi.signal import KeepBand, Step, fit_pipeline
from keras_mi.signal.bands import SLOW_HZ
from keras_mi.training import presets
from keras_mi.trials import Trials

LEAKY, SHUFFLED = "augment-before-split", "augment-before-split-shuffled"
CARRIED_SHUFFLED, SELECT_ON_TEST = f"{CARRIED}-shuffled", "select-on-test"
RHYTHMS, SLOW_WAVES = "rhythms-only", "slow-waves-only"


def _confusions(records: Sequence[Record]) -> list[np.ndarray]:
    return [np.array(record.confusion) for record in records]


@dataclass(frozen=True)
class Audit:
    """A protocol beside the stated one.

    Attributes:
        meaning, in_short: What it does, as a sentence and as the subject of one.
        suits, needs: Whether it can differ from the stated protocol for a network's fit; in words.
        confusions: What it makes of one subject's finished folds.
        is_control: Whether its labels are shuffled, so that no published figure applies.
        band: The filter of one that asks what a model reads, and not how it was tested.
    """

    meaning: str = ""
    in_short: str = ""
    suits: Callable[[Settings], bool] = bool
    needs: str = ""
    confusions: Callable[[Sequence[Record]], list[np.ndarray]] = _confusions
    copies_first: bool = False
    carries_weights: bool = False
    is_control: bool = False
    band: Step | None = None

    @property
    def has_own_fits(self) -> bool:
        """Whether the audit trains by itself. Otherwise it reads the stated fits' records."""
        return self.confusions is _confusions


def _validation_score(record: Record) -> tuple[float, float]:
    """Where early stopping ended; a second stage trains on the validation trials."""
    epoch = record.best_validation_epoch - 1
    return record.curves["validation_accuracy"][epoch], -record.curves["validation_loss"][epoch]


def _vote(records: Sequence[Record]) -> list[np.ndarray]:
    votes = np.mean([record.test["probabilities"] for record in records], axis=0).argmax(axis=1)
    return [metrics.confusion_matrix(records[0].test["labels"], votes, len(records[0].classes))]


_NO_AUDIT = Audit()
_COPYING = Audit(
    "Trials are copied before the split, so test trials leak into training.",
    "copying the trials before the split",
    lambda fit: isinstance(fit.split, PooledKFold) and _multiplies(fit),
    "a network whose pipeline copies trials, and shuffled folds",
    copies_first=True,
)
_CARRYING = Audit(
    "Each fold goes on from the last one's weights, which have learned its test trials.",
    "carrying the weights from fold to fold",
    lambda fit: fit.split.n_folds(fit.subjects) > 1 and not fit.search,
    "a network that has several folds, and is not fine-tuned",
    carries_weights=True,
)
_across_folds = partial(
    Audit,
    suits=lambda fit: fit.split.folds_share_their_test_trials and fit.recipe.patience is not None,
    needs="a network that stops early, and folds that share their test trials",
)
_LEAKAGE = "with labels shuffled: all above chance is leakage."
AUDITS = {
    LEAKY: _COPYING,
    SHUFFLED: replace(_COPYING, meaning=f"Copied before the split, {_LEAKAGE}", is_control=True),
    CARRIED: _CARRYING,
    CARRIED_SHUFFLED: replace(
        _CARRYING, meaning=f"Weights carried over, {_LEAKAGE}", is_control=True
    ),
    SELECT_ON_TEST: Audit(
        "The test trials pick each fit's best epoch, which flatters the result.",
        "letting the test trials pick the epoch",
        lambda fit: not fit.split.scores_subjects_apart,
        "a network that is tested on one subject, or on one pool, at a time",
        lambda records: [np.array(record.audit["confusion"]) for record in records],
    ),
    "best-validation-fold": _across_folds(
        "The validation trials pick each subject's best fold. This is fair.",
        "letting the validation trials pick a fold",
        confusions=lambda records: _confusions([max(records, key=_validation_score)]),
    ),
    "best-test-fold": _across_folds(
        "The test trials pick each subject's best fold, which flatters the result.",
        "letting the test trials pick a fold",
        confusions=lambda records: [max(_confusions(records), key=metrics.accuracy)],
    ),
    "ensemble": _across_folds(
        "Each subject's folds vote, by their mean probabilities. This is fair.",
        "letting the folds vote",
        confusions=_vote,
    ),
    RHYTHMS: Audit(
        "Trained and tested above 5 Hz only, where the rhythms of imagery are.",
        band=KeepBand(low=SLOW_HZ),
    ),
    SLOW_WAVES: Audit(
        "Trained and tested below 5 Hz only, where eye movements are strongest.",
        band=KeepBand(high=SLOW_HZ),
    ),
}
# Those of a bare --audit. The others run only when they are named.
DEFAULT = tuple(name for name, audit in AUDITS.items() if audit.band is None)


def of(protocol: str) -> Audit:
    """The audit with this name. The stated protocol gets one that changes nothing."""
    return AUDITS.get(protocol, _NO_AUDIT)


def applies(protocol: str, fit: Settings) -> bool:
    """Whether an audit can differ from the stated protocol for fits like this."""
    is_plain_network = not baselines.is_classical(fit.model) and fit.untuned == fit
    audit = of(protocol)
    return fit.protocol == STATED and bool(audit.band or (is_plain_network and audit.suits(fit)))


def steps_of(fit: Settings) -> tuple[Step, ...]:
    """A fit's pipeline, after the filter of an audit that keeps one band."""
    return (band, *fit.pipeline) if (band := of(fit.protocol).band) else fit.pipeline


def fold_before(fit: Settings) -> Settings | None:
    """The fit from whose weights this one goes on, if it does."""
    is_later = of(fit.protocol).carries_weights and fit.fold > 1
    return replace(fit, fold=fit.fold - 1).untuned if is_later else None


def depends_on(fit: Settings, other: Settings) -> bool:
    """Whether a fit needs the other's weights, directly or through the folds between them."""
    before = fold_before(fit)
    return before is not None and (before == other.untuned or depends_on(before, other))


def labelled(fit: Settings, trials: Trials) -> Trials:
    """The trials with the labels that a fit is trained and tested on.

    The control for carried weights shuffles them, in the same way for all of its folds.
    """
    if fit.protocol != CARRIED_SHUFFLED:
        return trials
    return replace(trials, labels=np.random.default_rng(fit.seed).permutation(trials.labels))


def _shared_steps(fit: Settings) -> tuple[Step, ...]:
    return fit.pipeline[: len(fit.pipeline) - len(presets.own_steps(fit.model))]


def _multiplies(fit: Settings) -> bool:
    return any(step.multiplies for step in _shared_steps(fit))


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
        predictions = in_class_order(predict_proba(self._test), self._test).argmax(axis=1)
        confusion = metrics.confusion_matrix(self._truth, predictions, len(self._test.class_names))
        self.confusions.append(confusion.tolist())

    def findings(self) -> dict[str, Any]:
        """The test accuracy by epoch and the best epoch, as a record's ``audit`` holds them."""
        curve = [round(metrics.accuracy(np.array(matrix)), 2) for matrix in self.confusions]
        best = int(np.argmax(curve))
        return {
            "test_accuracy": curve,
            "epoch": best + 1,
            "confusion": self.confusions[best],
        }
