"""Adapting a fit to a new recording, without its labels."""

from collections import deque
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from keras_mi.classifier.fitted import Fitted, build_network
from keras_mi.errors import AdaptationError
from keras_mi.signal.conforming import conform
from keras_mi.training import Recipe
from keras_mi.trials import Trials

if TYPE_CHECKING:
    from keras_mi.classifier.estimator import MIClassifier

# With fewer, one hand's trials too easily make up most of the mean.
FEWEST_TRIALS = 8
_MOST_REMEMBERED = 200
# Keras's BatchNorm moves a hundredth of the way with each batch.
_BATCH_NORM_UPDATES = 300


def adapted(fit: Fitted, trials: Trials, batch_norm: bool = False) -> Fitted:
    """A fit that is aligned to these trials, which have its layout. ``fit`` stays as it is."""
    if batch_norm and not (fit.is_network and _has_batch_norm(fit.model)):
        raise AdaptationError(f"{fit.name} has no BatchNorm statistics to adapt.")
    if not (batch_norm or fit.pipeline.aligns):
        raise _nothing_to_adapt(fit)
    recordings = np.column_stack([trials.subjects, trials.sessions])
    if (fewest := np.unique(recordings, axis=0, return_counts=True)[1].min()) < FEWEST_TRIALS:
        raise AdaptationError(
            f"Adapting needs at least {FEWEST_TRIALS} trials of a recording, not {fewest}."
        )
    fit = replace(fit, pipeline=fit.pipeline.aligned(trials))
    return _with_new_statistics(fit, trials) if batch_norm else fit


def _nothing_to_adapt(fit: Fitted) -> AdaptationError:
    return AdaptationError(
        f"This {fit.name} classifier has nothing to adapt, since its preprocessing aligns "
        "nothing. Fine-tune it with labelled trials, or use the weights recommended_hands."
    )


def _has_batch_norm(model: Any) -> bool:
    return any(weight.name == "moving_mean" for weight in model.weights)


def _with_new_statistics(fit: Fitted, trials: Trials) -> Fitted:
    """Training with every weight frozen moves only BatchNorm's statistics."""
    from keras_mi.training.loop import train
    from keras_mi.training.seeding import reseed

    rng = np.random.default_rng(0)
    windows = fit.pipeline.adapted(trials, rng)[1]
    model = reseed(build_network(fit.name, fit.options, windows), rng, weights=False)
    model.set_weights(fit.model.get_weights())
    fit, per_epoch = replace(fit, model=model), -(-len(windows) // Recipe.batch_size)
    recipe = Recipe(epochs=-(-_BATCH_NORM_UPDATES // per_epoch))
    train(fit.network, recipe, windows, None, rng, only="no layer has this name")
    return fit


class Follower:
    """Classifies one recording's trials as they arrive, adapted to the earlier ones only.

    The first ``FEWEST_TRIALS`` are classified as the classifier came. It is never changed.
    """

    def __init__(self, classifier: "MIClassifier") -> None:
        self._fit = classifier._fit()
        self._past: deque[Trials] = deque(maxlen=_MOST_REMEMBERED)
        if not self._fit.pipeline.aligns:
            raise _nothing_to_adapt(self._fit)

    def _conform(self, X: Any, sfreq: float | None) -> Trials:
        trials = conform(X, self._fit.layout, sfreq)
        same = np.ones(len(trials))
        return replace(trials, subjects=same, sessions=same, origin="followed")

    def predict_proba(self, X: Any, sfreq: float | None = None) -> np.ndarray:
        """As the classifier's. An array must have the classifier's channels, in its order."""
        return self._fit.probabilities(self._conform(X, sfreq))

    def observe(self, X: Any, sfreq: float | None = None) -> None:
        """Adapt to these trials too, once they have been classified."""
        trials = self._conform(X, sfreq)
        self._past.extend(trials[[i]] for i in range(len(trials)))
        if len(self._past) >= FEWEST_TRIALS:
            self._fit = adapted(self._fit, Trials.concatenate(self._past))
