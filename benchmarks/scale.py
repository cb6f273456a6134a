"""``python -m benchmarks.scale``: what a signal of the wrong size costs the shipped weights.

It needs IV 2b and PhysioNet's subjects 1-18, 26 and 42 on this computer.
"""

import warnings

import numpy as np

import keras_mi
from keras_mi import datasets
from keras_mi._util.description import restore
from keras_mi.datasets.hands import Hands
from keras_mi.errors import ScaleError
from keras_mi.runs.weights import select

GAINS = 0.1, 0.2, 5, 10


def accuracy(classifier: keras_mi.MIClassifier, trials: keras_mi.Trials) -> float:
    """In percent; NaN if the trials are refused."""
    try:
        return float(100 * np.mean(classifier.predict(trials) == trials.y))
    except ScaleError:
        return np.nan


def refused(classifier: keras_mi.MIClassifier, people: list[keras_mi.Trials]) -> int:
    """How many people's EEG it turns down, as an array of unknown unit."""
    count = 0
    for own in people:
        try:
            classifier.predict(own.data[:40], sfreq=own.sfreq)
        except ScaleError:
            count += 1
    return count


def changes(classifier: keras_mi.MIClassifier) -> np.ndarray:
    """In points of accuracy on its held-out trials, as (person, gain)."""
    card, found = classifier.card_, []
    data = restore(card["settings"]["dataset"], datasets.Dataset)
    trials = select(data.load(card["held_out"]["subjects"], offline=True), card["held_out"])
    for own in (trials[trials.subjects == subject] for subject in np.unique(trials.subjects)):
        found.append([accuracy(classifier, own.with_data(own.data * gain)) for gain in (1, *GAINS)])
    return np.array(found)[:, 1:] - np.array(found)[:, :1]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    everyone = Hands().load(offline=True)
    people = [everyone[everyone.subjects == subject] for subject in np.unique(everyone.subjects)]
    print("| Weights |", " | ".join(f"× {g:g}" for g in GAINS), "| Worst person | People refused |")
    for name in keras_mi.list_pretrained():
        classifier = keras_mi.load_pretrained(name)
        if name.endswith("bciiv2b") or name.startswith("msei_enet"):
            found = changes(classifier)
            cells = [f"{change:+.1f}" for change in (*np.nanmean(found, axis=0), np.nanmin(found))]
            count = f"{refused(classifier, people)} of {len(people)}"
            print(f"| {name} |", " | ".join([*cells, count]), "|", flush=True)
