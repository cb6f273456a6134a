"""A folder of pretrained classifiers. Each ``NAME.kmi`` has a card, ``NAME.json``."""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from keras_mi.classifier import archive
from keras_mi.errors import DataError, SettingError
from keras_mi.evaluation import metrics
from keras_mi.files import json_by_line, write_atomically
from keras_mi.runs import calibration
from keras_mi.runs.job import Job, now, scored_trials
from keras_mi.runs.records import Record
from keras_mi.runs.settings import STATED
from keras_mi.signal.cleaning import Cleaning
from keras_mi.trials import Trials

if TYPE_CHECKING:
    from keras_mi.classifier import MIClassifier

FORMAT_VERSION = 1
Card = dict[str, Any]


@dataclass(frozen=True)
class Shelf:
    """The folder. ``provenance`` says, by data set, which copy of it new weights rest on."""

    folder: Path
    provenance: Mapping[str, str] = field(default_factory=dict)

    def names(self) -> list[str]:
        """Of all classifiers on it."""
        return sorted(path.stem for path in self.folder.glob("*.json"))

    def path(self, name: str) -> Path:
        """Of a classifier's file."""
        return self.folder / f"{name}{archive.SUFFIX}"

    def card(self, name: str) -> Card:
        """Where a classifier comes from; ``docs/pretrained.md`` describes the keys."""
        path = self.folder / f"{name}.json"
        try:
            card = json.loads(path.read_text("utf-8"))
            if card["format_version"] <= FORMAT_VERSION:
                return card
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise DataError(f"{path} is not a readable card ({error}).") from error
        raise DataError(f"{path} was written by a newer keras_mi; upgrade to read it.")

    def content(self, name: str) -> bytes:
        """A classifier's file, once it is known to be the one that its card describes."""
        path = self.path(name)
        content = path.read_bytes() if path.is_file() else b""
        if hashlib.sha256(content).hexdigest() != self.card(name)["sha256"]:
            raise DataError(f"{path} is missing or damaged: its hash differs. Reinstall keras_mi.")
        return content

    def record_of(self, name: str) -> str | None:
        """The key of the fit that it holds under this name, if any."""
        return self.card(name)["record"] if name in self.names() else None

    def put(self, name: str, job: Job, record: Record, content: bytes) -> None:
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
            "provenance": self.provenance.get(settings.dataset.name, ""),
            "sha256": hashlib.sha256(content).hexdigest(),
            "record": record.key,
            "experiment": record.experiment,
            "settings": record.settings,
            "training": selection(trials, np.concatenate([fold.train, fold.validation])),
            "held_out": selection(trials, fold.test),
        }
        self.folder.mkdir(parents=True, exist_ok=True)
        write_atomically(self.path(name), content)
        self.put_card(card)

    def put_card(self, card: Card) -> None:
        """Write the card of a classifier that is on the shelf."""
        content = json_by_line({"format_version": FORMAT_VERSION} | card)
        write_atomically(self.folder / f"{card['name']}.json", content)


def layout_of(model: str, trials: Trials) -> Card:
    """The part of a card that says what the classifier takes and gives."""
    return {
        "model": model,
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
    """Those that a card's ``training`` or ``held_out`` describes."""
    if "ids" in selection:
        return trials.with_ids(selection["ids"])
    subjects, sessions = selection["subjects"], selection["sessions"]
    return trials[np.isin(trials.subjects, subjects) & np.isin(trials.sessions, sessions)]


def load(content: bytes, card: Card) -> "MIClassifier":
    """A fitted classifier that knows its card."""
    from keras_mi.classifier import MIClassifier

    classifier = MIClassifier.load(content, card=card)
    if "cleaning" in card:  # the file is older than version 4, and does not have it
        classifier._fitted = replace(classifier._fitted, cleaning=Cleaning(**card["cleaning"]))
        classifier.clean = True
    return classifier


@dataclass(frozen=True, eq=False)
class Rescoring:
    """A task that tests pretrained weights. Its record is for showing, and is never stored."""

    content: bytes
    card: Card
    test: Trials

    def __call__(self, progress: Callable[[float], None] | None = None) -> Record:
        classifier = load(self.content, self.card).set_params(clean=False)  # as in its table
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
