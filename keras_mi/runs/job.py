"""One fit and its test: a pure function of its settings and its trials."""

import os
import platform
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, version
from typing import TYPE_CHECKING, Any

import numpy as np

import keras_mi
from keras_mi.evaluation import Fold, metrics
from keras_mi.runs.records import Record
from keras_mi.runs.settings import Settings, describe
from keras_mi.trials import Trials

if TYPE_CHECKING:
    from keras_mi.classifier import MIClassifier


@dataclass(frozen=True, eq=False)
class Job:
    """Carries its own trials, so that a worker needs no access to the recordings."""

    settings: Settings
    trials: Trials
    fold: Fold
    fingerprint: str

    @property
    def key(self) -> str:
        """The name of its record."""
        return self.settings.key(self.fingerprint)

    def fit(self, progress: Callable[[float], None] | None = None) -> "MIClassifier":
        """Train on the fold. The test trials are not passed on."""
        from keras_mi.classifier import MIClassifier

        settings, fold = self.settings, self.fold
        entropy = [settings.seed, settings.fold, *settings.subjects]
        classifier = MIClassifier(
            settings.model,
            random_state=int(np.random.SeedSequence(entropy).generate_state(1)[0]),
            pipeline=settings.pipeline,
            recipe=settings.recipe,
            model_options=dict(settings.options),
        )
        validation = self.trials.with_ids(fold.validation) if len(fold.validation) else None
        return classifier.fit(
            self.trials.with_ids(fold.train), validation=validation, progress=progress
        )

    def __call__(self, progress: Callable[[float], None] | None = None) -> Record:
        """Train, then test."""
        started = time.perf_counter()
        classifier = self.fit(progress)
        test = self.trials.with_ids(self.fold.test)
        probabilities = classifier.predict_proba(test.without_labels())
        predictions = probabilities.argmax(axis=1)
        history, n_classes = classifier.history_, len(test.class_names)
        return self._record(
            seconds=round(time.perf_counter() - started, 1),
            environment=_environment(),
            parameters=classifier.model_.count_params(),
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
            trials={part: len(ids) for part, ids in vars(self.fold).items()},
            **outcome,
        )


def _environment() -> dict[str, Any]:
    import tensorflow as tf

    found = {"keras_mi": keras_mi.__version__, "tensorflow": tf.__version__}
    for package in ("keras", "numpy", "scipy", "scikit-learn", "mne"):
        try:
            found[package] = version(package)
        except PackageNotFoundError:
            continue
    return found | {
        "python": platform.python_version(),
        "system": f"{platform.system()} {platform.machine()}",
        "threads": int(os.environ.get("TF_NUM_INTRAOP_THREADS", 0)),
        "gpus": len(tf.config.get_visible_devices("GPU")),
    }
