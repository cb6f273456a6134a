"""What the shipped weights' cards say beyond their own test, and the weights recommended_hands.

``python -m tools.cards`` (``make weights``) brings both up to date in a checkout.
"""

import copy
import hashlib
import re
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from keras_mi import pretrained, views
from keras_mi._util.description import describe, restore
from keras_mi.classifier import archive
from keras_mi.classifier.scale import Amplitudes
from keras_mi.classifier.weight_folder import SIGNATURES, Card, WeightFolder
from keras_mi.datasets import MOTOR, BCIIV2b, Dataset, Hands, PhysioNet
from keras_mi.datasets.hands import PHYSIONET_FROM, PHYSIONET_PEOPLE
from keras_mi.errors import SettingError
from keras_mi.recordings import duplicates
from keras_mi.runs import shipped, weights
from keras_mi.signal.cleaning import Cleaning
from keras_mi.suite import reproduce
from keras_mi.suite.result import Result
from keras_mi.training import presets
from keras_mi.trials import Trials
from keras_mi.views.reading import BANDS
from tools import manual

if TYPE_CHECKING:
    from keras_mi.classifier import MIClassifier

HANDS = "recommended_hands"
_PROBED = "above 5", "below 5"
# Of new_people: the row that a card's own accuracy quotes, and its two data sets.
_ROW, _PEOPLE_OUT, _LABORATORY_OUT = "whole", "bciiv2b", "physionet_from_2b"


def _other_data(card: Card) -> tuple[str, Trials]:
    """The two hands of the laboratory that the weights have not seen."""
    if card["settings"]["dataset"]["type"] == PhysioNet.__name__:
        trials = BCIIV2b().load(offline=True)
        return "BCI IV 2b, sessions 4-5", trials[trials.sessions > 3]
    people = [number - PHYSIONET_FROM for number in PHYSIONET_PEOPLE]
    data = PhysioNet(channels=MOTOR, classes=Hands.all_classes)
    return "PhysioNet, 20 subjects", data.load(people, offline=True)


def probed(card: Card, classifier: "MIClassifier") -> Card:
    """The card with the accuracy above and below 5 Hz and, if possible, on the other data."""
    dataset, held_out = restore(card["settings"]["dataset"], Dataset), card["held_out"]
    trials = weights.select(dataset.load(held_out["subjects"], offline=True), held_out)
    classifier = copy.copy(classifier).set_params(clean=False)  # as in its table
    bands = views.accuracy_by_band(classifier, trials, _PROBED)
    card = card | {"accuracy_by_band": {name: round(value, 2) for name, value in bands.items()}}
    if tuple(card["channels"]) != MOTOR:
        return card | {"other_data": None}
    title, other = _other_data(card)
    hands = [list(classifier.classes_).index(name) for name in other.class_names]
    hits = classifier.predict_proba(other)[:, hands].argmax(axis=1) == other.labels
    found = {"data": title, "trials": len(other), "accuracy": round(100 * float(hits.mean()), 2)}
    return card | {"other_data": found}


def probe_pooled_weights() -> None:
    """Add those figures to the card of every network that was trained on several people."""
    weight_folder = WeightFolder(pretrained.FOLDER)
    for name in weight_folder.names():
        card = weight_folder.card(name)
        if not re.search(r"_s\d", name) and "accuracy_by_band" not in card:
            weight_folder.put_card(probed(card, weight_folder.load(name)))


def _left_out_by_band(test: Result, trials: Trials) -> dict[str, float]:
    """Of the networks of new_people's folds, on the people whom each has not seen."""
    found: dict[str, list[float]] = {name: [] for name in _PROBED}
    assert test.summary
    (cell,) = (c for c in test.summary.cells if (c.label, c.row.name) == (_PEOPLE_OUT, "none"))
    for record in test.summary.used[cell]:
        name = f"{_PEOPLE_OUT}/none/fold{record.settings['fold']}"
        if name not in test.classifiers:
            raise SettingError("The card needs new_people's networks: run that script first.")
        classifier, tested = test.classifiers[name], trials.with_ids(np.array(record.test["ids"]))
        for band, scores in found.items():
            for subject in np.unique(tested.subjects):
                own = BANDS[band].transform(tested[tested.subjects == subject], {})
                scores.append(
                    100 * copy.copy(classifier).set_params(clean=False).adapt(own).score(own)
                )
    return {band: round(float(np.mean(scores)), 2) for band, scores in found.items()}


def hands_card(classifier: "MIClassifier", trials: Trials, test: Result) -> Card:
    """These weights have seen everyone, so their card quotes the test of the same recipe."""
    assert test.summary
    means = {
        (entry.dataset, entry.model): entry
        for dataset in test.summary.datasets
        for entry in test.summary.means(dataset, status="measured")
        if entry.cell.row.model == HANDS
    }
    if not {(_PEOPLE_OUT, _ROW), (_LABORATORY_OUT, _ROW)} <= set(means):
        raise SettingError("The card quotes new_people: run that script first.")
    tests: dict[str, dict[str, Any]] = {}
    for entry in means.values():
        tests.setdefault(entry.cell.title, {})[entry.cell.row.title] = round(entry.measured or 0, 2)
    own, other = means[_PEOPLE_OUT, _ROW], means[_LABORATORY_OUT, _ROW]
    records = test.summary.used[own.cell]
    settings = {"dataset": Hands(), "model": HANDS, "pipeline": classifier.pipeline_.steps}
    settings |= {"recipe": classifier.recipe, "seed": classifier.random_state, "protocol": "stated"}
    return {
        "name": HANDS,
        "description": (
            "Left against right hand, for anyone. It is trained on all trials, so every accuracy "
            "here is that of the same recipe on people left out (the script new_people). The key "
            "tests has every row; the other accuracies follow adapting to the unlabelled test "
            "recording."
        ),
        **weights.layout_of(HANDS, trials),
        "accuracy": round(own.measured or 0, 2),
        "confusion": np.sum([record.confusion for record in records], axis=0).tolist(),
        "accuracy_by_band": _left_out_by_band(test, trials),
        "other_data": {"data": other.cell.title, "accuracy": round(other.measured or 0, 2)},
        "tests": tests,
        "credit": Hands.credit,
        "provenance": shipped.provenance()[Hands.name],
        "record": None,
        "experiment": None,
        "records": [record.key for record in records],
        "settings": describe(settings),
        "cleaning": asdict(Cleaning()),  # it reads no slow waves
        "training": weights.selection(trials, trials.ids),
        "held_out": weights.selection(trials, trials.ids[:0]),
    }


def make_hands(out: Path | None = None) -> None:
    """Train recommended_hands unless it is there, and write its card. ``out`` is new_people's."""
    from keras_mi.classifier import MIClassifier

    weight_folder, trials = WeightFolder(pretrained.FOLDER), Hands().load(offline=True)
    if weight_folder.path(HANDS).exists():
        classifier = MIClassifier.load(weight_folder.path(HANDS))
    else:
        classifier = MIClassifier(HANDS, random_state=0, recipe=presets.default_recipe(HANDS, 2))
        classifier.fit(trials, checkpoint=weight_folder.path(HANDS).with_suffix(".checkpoint"))
        classifier.save(weight_folder.path(HANDS))
    card = hands_card(classifier, trials, reproduce("new_people", report=True, out=out))
    weight_folder.put_card(
        card | {"sha256": hashlib.sha256(weight_folder.path(HANDS).read_bytes()).hexdigest()}
    )


def describe_training_trials() -> None:
    """Store what the older files lack: their training trials' signatures, and their sizes."""
    weight_folder, rows, found = WeightFolder(pretrained.FOLDER), {}, list[np.ndarray]()
    for name in weight_folder.names():
        if "signatures" in archive.unpack(weight_folder.path(name))[1]:
            continue
        card = weight_folder.card(name)
        sources = restore(card["settings"]["dataset"], Dataset).sources(
            card["training"]["subjects"]
        )
        # At the rates of recording, so that all weights share a trial's signature.
        parts = [source.load(people, offline=True) for source, people in sources]
        parts = parts if name == HANDS else [weights.select(parts[0], card["training"])]
        assert sum(map(len, parts)) == card["training"]["count"], name
        if name != HANDS:  # its pipeline takes any size
            sizes = [round(size, 3) for size in Amplitudes.of(parts[0])]
            weight_folder.put_card(card | {"sizes": sizes})
        rows[card["sha256"]] = len(found) + np.arange(card["training"]["count"])
        found += [signature for part in parts for signature in duplicates.signatures(part)]
    distinct, places = np.unique(found, axis=0, return_inverse=True)
    arrays = {key: np.sort(places[own]).astype("uint16") for key, own in rows.items()}
    np.savez_compressed(
        pretrained.FOLDER / SIGNATURES, allow_pickle=False, signatures=distinct, **arrays
    )


def draw_glance(path: Path) -> None:
    """The manual's figure of the glance, from the two subjects whose copies have F7 and F8."""
    data = PhysioNet(channels=("F7", "F8", "C3", "C4"), classes=Hands.all_classes, window=(-0.5, 4))
    views.class_difference(data.load([1, 26], offline=True)).savefig(path, dpi=110)


if __name__ == "__main__":
    if HANDS not in WeightFolder(pretrained.FOLDER).names():
        make_hands(*map(Path, sys.argv[1:]))
    probe_pooled_weights()
    if not (pretrained.FOLDER / SIGNATURES).exists():
        describe_training_trials()
    draw_glance(shipped.CHECKOUT / "docs" / "glance.png")
    manual.rewrite()
