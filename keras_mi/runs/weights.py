"""From a fit to shipped weights with their card, and back to a test of those."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from keras_mi.classifier.weight_folder import Card, WeightFolder, with_card
from keras_mi.errors import SettingError
from keras_mi.evaluation import metrics
from keras_mi.runs import calibration
from keras_mi.runs.job import Job
from keras_mi.runs.record_fields import now, scored_trials
from keras_mi.runs.records import Record
from keras_mi.runs.settings import STATED
from keras_mi.trials import Trials


def ship(folder: WeightFolder, name: str, job: Job, record: Record, content: bytes) -> None:
    """Keep a fit of real EEG under the stated protocol."""
    settings, trials, fold = job.settings, job.trials, job.fold
    if settings.protocol != STATED or settings.dataset.name == "simulated":
        raise SettingError("Weights from an audit or from simulated EEG are never shipped.")
    card = {
        "name": name,
        "description": job.caption,
        **layout_of(settings.model, trials),
        "accuracy": round(metrics.accuracy(np.array(record.confusion)), 2),
        "confusion": record.confusion,
        "credit": settings.dataset.credit,
        "provenance": folder.provenance.get(settings.dataset.name, ""),
        "sha256": hashlib.sha256(content).hexdigest(),
        "record": record.key,
        "experiment": record.experiment,
        "settings": record.settings,
        "training": selection(trials, np.concatenate([fold.train, fold.validation])),
        "held_out": selection(trials, fold.test),
    }
    folder.put(card, content)


def layout_of(model: object, trials: Trials) -> Card:
    """The part of a card that says what the classifier takes and gives."""
    return {
        "model": str(model),
        "channels": trials.channel_names,
        "sfreq": trials.sfreq,
        "window": trials.window,
        "classes": trials.class_names,
    }


def selection(trials: Trials, ids: np.ndarray) -> dict[str, Any]:
    """A card's ``training`` or ``held_out``.

    Whole sessions go without ids, which would depend on the order of the trials in a file.
    """
    chosen = trials.with_ids(ids)
    found: dict[str, Any] = {
        "count": len(chosen),
        "subjects": np.unique(chosen.subjects).tolist(),
        "sessions": np.unique(chosen.sessions).tolist(),
    }
    whole = len(select(trials, found)) == len(chosen)
    return found if whole else found | {"ids": chosen.ids.tolist()}


def select(trials: Trials, selection: Mapping[str, Any]) -> Trials:
    """The trials that a card's ``training`` or ``held_out`` describes."""
    if "ids" in selection:
        return trials.with_ids(selection["ids"])
    subjects, sessions = selection["subjects"], selection["sessions"]
    return trials[np.isin(trials.subjects, subjects) & np.isin(trials.sessions, sessions)]


@dataclass(frozen=True, eq=False)
class Rescoring:
    """A task that tests pretrained weights. Its record is for showing, and is never stored."""

    content: bytes
    card: Card
    test: Trials

    def __call__(self, progress: Callable[[float], None] | None = None) -> Record:
        classifier = with_card(self.content, self.card).set_params(clean=False)  # as in its table
        probabilities = calibration.predictions(classifier, self.test, self.test.ids, None)
        return Record(
            key=self.card["record"],
            experiment=self.card["experiment"],
            settings=self.card["settings"],
            fingerprint=self.test.fingerprint(),
            finished=now(),
            classes=list(self.test.class_names),
            **scored_trials(self.test, probabilities),
        )
