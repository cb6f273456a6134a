"""The parts of a record that a finished test gives: its scores, its date and its software."""

import os
import platform
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

import numpy as np

import keras_mi
from keras_mi import backends
from keras_mi.evaluation import metrics
from keras_mi.training import packing
from keras_mi.trials import Trials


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


def environment(is_network: bool) -> dict[str, Any]:
    """A record's ``environment``, as this process has it."""
    found: dict[str, Any] = {"keras_mi": keras_mi.__version__}
    for package in ("keras", "numpy", "scipy", "scikit-learn", "mne", "pyriemann"):
        found[package] = version(package)
    if is_network:
        name, backend, gpu = backends.name(), backends.current(), backends.current().gpu()
        found |= {"backend": name, name: backend.VERSION, "device": gpu or "CPU"}
        found |= {"gpus": int(bool(gpu)), "packed": packing.current() is not None}
    return found | {
        "python": platform.python_version(),
        "system": f"{platform.system()} {platform.machine()}",
        "threads": int(os.environ.get("TF_NUM_INTRAOP_THREADS", 0)),
    }
