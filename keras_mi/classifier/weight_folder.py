"""A folder of pretrained classifiers. Each ``NAME.kmi`` has a card, ``NAME.json``."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from keras_mi._util.files import json_by_line, write_atomically
from keras_mi.classifier import archive
from keras_mi.classifier.scale import Amplitudes
from keras_mi.errors import DataError
from keras_mi.signal.cleaning import Cleaning

if TYPE_CHECKING:
    from keras_mi.classifier import MIClassifier

FORMAT_VERSION = 1
# For files that are too old to hold the signatures of their training trials. It has the array
# ``signatures``, and under each file's hash the rows of that file's trials.
SIGNATURES = "signatures_v1.npz"
Card = dict[str, Any]


@dataclass(frozen=True)
class WeightFolder:
    """The folder. ``provenance`` says, by data set, which copy of it new weights rest on."""

    folder: Path
    provenance: Mapping[str, str] = field(default_factory=dict)

    def names(self) -> list[str]:
        """The names of all classifiers in the folder, sorted."""
        return sorted(path.stem for path in self.folder.glob("*.json"))

    def path(self, name: str) -> Path:
        """The path of a classifier's file."""
        return self.folder / f"{name}{archive.SUFFIX}"

    def card(self, name: str) -> Card:
        """Where a classifier comes from; ``docs/formats.md`` describes the keys."""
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

    def load(self, name: str) -> "MIClassifier":
        """A classifier, with its hash checked."""
        classifier = with_card(self.content(name), self.card(name))
        if (path := self.folder / SIGNATURES).exists():
            with np.load(path, allow_pickle=False) as stored:
                if (key := self.card(name)["sha256"]) in stored:
                    classifier._fitted.signatures = stored["signatures"][stored[key]]
        return classifier

    def put(self, card: Card, content: bytes) -> None:
        """Keep a classifier's file and its card."""
        self.folder.mkdir(parents=True, exist_ok=True)
        write_atomically(self.path(card["name"]), content)
        self.put_card(card)

    def put_card(self, card: Card) -> None:
        """Write the card of a classifier that is in the folder."""
        content = json_by_line({"format_version": FORMAT_VERSION} | card)
        write_atomically(self.folder / f"{card['name']}.json", content)


def with_card(content: bytes, card: Card) -> "MIClassifier":
    """A fitted classifier that knows its card."""
    from keras_mi.classifier import MIClassifier

    classifier = MIClassifier.load(content, card=card)
    if "cleaning" in card:  # the file is older than version 4, and does not have it
        classifier._fitted = replace(classifier._fitted, cleaning=Cleaning.stored(card["cleaning"]))
        classifier.clean = True
    if "sizes" in card:  # likewise for version 5
        classifier._fitted.sizes = Amplitudes(*card["sizes"])
    return classifier
