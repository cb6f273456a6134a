"""One fit and its test: a pure function of its settings and its trials."""

import copy
import os
import platform
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import numpy as np

import keras_mi
from keras_mi.description import describe
from keras_mi.errors import SettingError
from keras_mi.evaluation import Fold, metrics
from keras_mi.files import figure_files
from keras_mi.runs.audit import EpochScorer, augmented_first
from keras_mi.runs.records import Record
from keras_mi.runs.settings import STATED, FineTuning, Settings
from keras_mi.runs.table import View
from keras_mi.runs.tasks import Outcome, attempt
from keras_mi.trials import Trials

if TYPE_CHECKING:
    from keras_mi.classifier import MIClassifier

Progress = Callable[[float], None] | None

# This process's latest fits, by record key: fine-tuning settings all start from one long fit.
_pretrained: dict[str, "MIClassifier"] = {}
_MOST_KEPT = 64


@dataclass(frozen=True)
class Finished:
    """A job's record, the files of its views by name, and its classifier's file if wanted."""

    record: Record
    views: dict[str, Outcome] = field(default_factory=dict)
    classifier: bytes | None = None


@dataclass(frozen=True, eq=False)
class Job:
    """Carries its own trials, so that a worker needs no access to the recordings.

    Attributes:
        watch_test: Also score the test trials after each epoch, for the audit.
        weights: The name under which its classifier is kept, if it is.
    """

    settings: Settings
    trials: Trials
    fold: Fold
    fingerprint: str
    views: Sequence[View] = ()
    caption: str = ""
    watch_test: bool = False
    weights: str = ""

    @property
    def key(self) -> str:
        """The name of its record."""
        return self.settings.key(self.fingerprint)

    def fit(self, progress: Progress = None, watcher: EpochScorer | None = None) -> "MIClassifier":
        """Train on the fold, before any fine-tuning. The test trials are not used."""
        key = replace(self.settings, fine_tuning=None).key(self.fingerprint)
        if key in _pretrained and watcher is None:
            return _pretrained[key]
        classifier = self._train(progress, watcher)
        if self.settings.fine_tuning:
            _pretrained[key] = classifier
            if len(_pretrained) > _MOST_KEPT:
                del _pretrained[next(iter(_pretrained))]
        return classifier

    def _seed(self) -> int:
        entropy = [self.settings.seed, self.settings.fold, *self.settings.subjects]
        return int(np.random.SeedSequence(entropy).generate_state(1)[0])

    def _train(self, progress: Progress, watcher: EpochScorer | None) -> "MIClassifier":
        from keras_mi.classifier import MIClassifier

        settings, fold = self.settings, self.fold
        classifier = MIClassifier(
            settings.model,
            random_state=self._seed(),
            pipeline=settings.pipeline,
            recipe=settings.recipe,
            model_options=dict(settings.options),
        )
        validation = self.trials.with_ids(fold.validation) if len(fold.validation) else None
        trials = self.trials.with_ids(fold.train)
        return classifier.fit(trials, validation=validation, progress=progress, after_epoch=watcher)

    def tuned(self, classifier: "MIClassifier", subject: int) -> "MIClassifier":
        """A copy that is adapted to one tested subject, if the settings ask for that."""
        if (tuning := self.settings.fine_tuning) is None:
            return classifier
        recipe = tuning.recipe or self.settings.recipe
        recipe = replace(recipe, learning_rate=tuning.rate_factor * recipe.learning_rate)
        trials = self._calibration(tuning, subject)
        return copy.copy(classifier).fine_tune(trials, recipe=recipe, layers=tuning.layers)

    def _calibration(self, tuning: FineTuning, subject: int) -> Trials:
        offered = self.fold.calibration if len(self.fold.calibration) else self.fold.train
        trials, rng = self.trials.with_ids(offered), np.random.default_rng(self._seed())
        trials = trials[trials.subjects == subject]
        by_class = [np.flatnonzero(trials.labels == i) for i in range(len(trials.class_names))]
        if min(map(len, by_class)) < (tuning.groups or 1):
            raise SettingError(f"The split offers too few calibration trials for {tuning}.")
        return trials[np.concatenate([rng.permutation(rows)[: tuning.groups] for rows in by_class])]

    def __call__(self, progress: Progress = None) -> "Finished":
        """Train, test, and draw the views."""
        if self.settings.protocol != STATED:
            return self._leaking(progress)
        started, test = time.perf_counter(), self.trials.with_ids(self.fold.test)
        watcher = EpochScorer(test) if self.watch_test else None
        classifier = base = self.fit(progress, watcher)
        probabilities = np.zeros((len(test), len(test.class_names)))
        for subject in np.unique(test.subjects):
            classifier, own = self.tuned(base, subject), test.subjects == subject
            probabilities[own] = classifier.predict_proba(test[own].without_labels())
        history = classifier.history_ if self.settings.tested else base.history_
        record = self._record(
            seconds=round(time.perf_counter() - started, 1),
            environment=_environment(),
            parameters=classifier.model_.count_params() if history.epochs else 0,
            epochs_run=history.epochs,
            kept_epoch=history.kept_epoch,
            best_validation_epoch=history.best_validation_epoch,
            curves={name: np.round(curve, 4).tolist() for name, curve in history.curves.items()},
            audit=watcher.findings() if watcher else {},
            **scored_trials(test, probabilities),
        )
        views = {view.name: self._draw(view, classifier, test) for view in self.views}
        return Finished(record, views, classifier.to_bytes() if self.weights else None)

    def _leaking(self, progress: Progress) -> "Finished":
        """An audit's fit, which is an ordinary one on windows that pass for trials."""
        settings = self.settings
        windows, steps = augmented_first(settings, self.trials)
        fold = settings.split.split(windows, settings.seed)[settings.fold - 1]
        ordinary = replace(settings, pipeline=steps, protocol=STATED)
        record = Job(ordinary, windows, fold, windows.fingerprint())(progress).record
        return Finished(replace(record, **self._identity()))

    def _draw(self, view: View, classifier: "MIClassifier", test: Trials) -> Outcome:
        """A view's files by suffix. A figure that fails must not cost the fold its result."""

        def draw(progress: object) -> dict[str, bytes]:
            figure = view.draw(classifier, test)
            figure.suptitle(self.caption.replace("$", r"\$"), fontsize=10, wrap=True)
            return figure_files(figure)

        return attempt(draw, lambda share: None)

    def failed(self, error: str) -> Record:
        """The record of an attempt that gave no result."""
        return self._record(error=error)

    def _identity(self) -> dict[str, Any]:
        return {
            "key": self.key,
            "experiment": self.settings.experiment(),
            "settings": describe(self.settings),
            "fingerprint": self.fingerprint,
        }

    def _record(self, **outcome: Any) -> Record:
        return Record(
            **self._identity(),
            finished=now(),
            notes=list(self.trials.notes),
            classes=list(self.trials.class_names),
            trials={part: len(ids) for part, ids in vars(self.fold).items() if len(ids)},
            **outcome,
        )


def now() -> str:
    """The date and time, as records give them."""
    return datetime.now(UTC).isoformat(timespec="seconds")


def scored_trials(test: Trials, probabilities: np.ndarray) -> dict[str, Any]:
    """A record's ``confusion`` and ``test``."""
    predictions = probabilities.argmax(axis=1)
    confusion = metrics.confusion_matrix(test.labels, predictions, len(test.class_names))
    return {
        "confusion": confusion.tolist(),
        "test": {
            "ids": test.ids.tolist(),
            "subjects": test.subjects.tolist(),
            "labels": test.labels.tolist(),
            "predictions": predictions.tolist(),
            "probabilities": probabilities.astype(float).round(4).tolist(),
        },
    }


def _environment() -> dict[str, Any]:
    found: dict[str, Any] = {"keras_mi": keras_mi.__version__}
    for package in ("keras", "numpy", "scipy", "scikit-learn", "mne", "pyriemann"):
        found[package] = version(package)
    if tf := sys.modules.get("tensorflow"):  # a classical decoder does not load it
        found |= {"tensorflow": tf.__version__, "gpus": len(tf.config.get_visible_devices("GPU"))}
    return found | {
        "python": platform.python_version(),
        "system": f"{platform.system()} {platform.machine()}",
        "threads": int(os.environ.get("TF_NUM_INTRAOP_THREADS", 0)),
    }
