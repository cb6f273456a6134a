"""Adapting to a recording while its trials arrive."""

from collections import deque
from dataclasses import replace
from typing import Any

import numpy as np

from keras_mi.classifier.adaptation import FEWEST_TRIALS, neutral_trials, nothing_to_adapt
from keras_mi.classifier.estimator import MIClassifier
from keras_mi.trials import Trials

_MOST_REMEMBERED = 200


class OnlineAdapter:
    """Classifies one recording's trials as they arrive, adapted to the earlier ones only.

    The first ``FEWEST_TRIALS`` are classified as the classifier came. It is never changed.
    """

    def __init__(self, classifier: MIClassifier) -> None:
        self._classifier, self._fit = classifier, classifier._fit()
        self._past: deque[tuple[Trials, str]] = deque(maxlen=_MOST_REMEMBERED)
        if not self._fit.pipeline.aligns:
            raise nothing_to_adapt(self._fit)

    def _conform(self, X: Any, sfreq: float | None) -> Trials:
        trials = self._classifier._conform(X, sfreq or self._fit.layout.sfreq, None)
        same, unnamed = np.ones(len(trials)), np.full(len(trials), "")
        names: dict[str, Any] = {"subject_names": unnamed, "session_names": unnamed}
        return replace(trials, subjects=same, sessions=same, origin="followed", **names)

    def predict_proba(self, X: Any, sfreq: float | None = None) -> np.ndarray:
        """Classify trials; returns (trial, class).

        An array must have the classifier's channels, in their order.
        """
        return self._fit.probabilities(
            self._classifier._in_scale(self._fit, self._conform(X, sfreq))
        )

    def observe(self, X: Any, sfreq: float | None = None, event: str = "") -> None:
        """Adapt to these trials too, once they have been classified. ``event`` started them."""
        trials = self._conform(X, sfreq)
        self._past.extend((trials[[i]], event) for i in range(len(trials)))
        if len(self._past) >= FEWEST_TRIALS:
            past, events = zip(*self._past, strict=True)
            trials = Trials.concatenate(past)
            if neutral := neutral_trials(self._fit, trials, np.array(events), trials.recordings[0]):
                self._fit = replace(self._fit, pipeline=self._fit.pipeline.aligned(neutral))
