"""One fit and its test: a pure function of its settings and its trials."""

import os
import pickle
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
from keras_mi.errors import SettingError
from keras_mi.evaluation import Fold, metrics
from keras_mi.runs.files import figure_files
from keras_mi.runs.records import Record
from keras_mi.runs.settings import FineTuning, Settings, describe
from keras_mi.runs.table import View
from keras_mi.runs.tasks import Outcome, attempt
from keras_mi.trials import Trials

if TYPE_CHECKING:
    from keras_mi.classifier import MIClassifier


# This process's own fits, by record key, kept for fine-tuning. They never touch a file.
_pretrained: dict[str, bytes] = {}


@dataclass(frozen=True)
class Finished:
    """A job's record, and the files of its views by name."""

    record: Record
    views: dict[str, Outcome] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Job:
    """Carries its own trials, so that a worker needs no access to the recordings."""

    settings: Settings
    trials: Trials
    fold: Fold
    fingerprint: str
    views: Sequence[View] = ()
    caption: str = ""

    @property
    def key(self) -> str:
        """The name of its record."""
        return self.settings.key(self.fingerprint)

    def fit(self, progress: Callable[[float], None] | None = None) -> "MIClassifier":
        """Train on the fold, and fine-tune if the settings say so. The test trials are not used."""
        tuning, recipe = self.settings.fine_tuning, self.settings.recipe
        if tuning is None:
            return self._train(progress)
        # A sweep over fine-tuning settings starts every time from the same long fit.
        key = replace(self.settings, fine_tuning=None).key(self.fingerprint)
        if key not in _pretrained:
            _pretrained[key] = pickle.dumps(self._train(progress))
            progress = None
        classifier = pickle.loads(_pretrained[key])
        recipe = replace(recipe, learning_rate=tuning.rate_factor * recipe.learning_rate)
        return classifier.fine_tune(self._calibration(tuning), recipe=recipe, progress=progress)

    def _seed(self) -> int:
        entropy = [self.settings.seed, self.settings.fold, *self.settings.subjects]
        return int(np.random.SeedSequence(entropy).generate_state(1)[0])

    def _train(self, progress: Callable[[float], None] | None) -> "MIClassifier":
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
        return classifier.fit(
            self.trials.with_ids(fold.train), validation=validation, progress=progress
        )

    def _calibration(self, tuning: FineTuning) -> Trials:
        trials, rng = (
            self.trials.with_ids(self.fold.calibration),
            np.random.default_rng(self._seed()),
        )
        by_class = [np.flatnonzero(trials.labels == i) for i in range(len(trials.class_names))]
        if min(map(len, by_class)) < (tuning.groups or 1):
            raise SettingError(f"The split offers too few calibration trials for {tuning}.")
        return trials[np.concatenate([rng.permutation(rows)[: tuning.groups] for rows in by_class])]

    def __call__(self, progress: Callable[[float], None] | None = None) -> "Finished":
        """Train, test, and draw the views."""
        started = time.perf_counter()
        classifier, test = self.fit(progress), self.trials.with_ids(self.fold.test)
        probabilities = classifier.predict_proba(test.without_labels())
        predictions = probabilities.argmax(axis=1)
        history, n_classes = classifier.history_, len(test.class_names)
        record = self._record(
            seconds=round(time.perf_counter() - started, 1),
            environment=_environment(),
            parameters=classifier.model_.count_params() if history.epochs else 0,
            epochs_run=history.epochs,
            kept_epoch=history.kept_epoch,
            confusion=metrics.confusion_matrix(test.labels, predictions, n_classes).tolist(),
            curves={name: np.round(curve, 4).tolist() for name, curve in history.curves.items()},
            test={
                "ids": test.ids.tolist(),
                "labels": test.labels.tolist(),
                "predictions": predictions.tolist(),
                "probabilities": probabilities.astype(float).round(4).tolist(),
            },
        )
        return Finished(
            record, {view.name: self._draw(view, classifier, test) for view in self.views}
        )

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

    def _record(self, **outcome: Any) -> Record:
        return Record(
            key=self.key,
            experiment=self.settings.experiment(),
            settings=describe(self.settings),
            fingerprint=self.fingerprint,
            finished=datetime.now(UTC).isoformat(timespec="seconds"),
            notes=list(self.trials.notes),
            classes=list(self.trials.class_names),
            trials={part: len(ids) for part, ids in vars(self.fold).items() if len(ids)},
            **outcome,
        )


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
