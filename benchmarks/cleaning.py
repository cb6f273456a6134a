"""``python -m benchmarks.cleaning``: what offset, drift and hum cost the shipped weights.

Each family is scored on its held-out trials, which must be on this computer.
"""

import re
import warnings
from collections import defaultdict

import numpy as np

import keras_mi
from keras_mi import datasets
from keras_mi._util.description import restore
from keras_mi.runs.weights import select
from keras_mi.trials import Trials

# Microvolts of offset, microvolts per second of drift, and microvolts and hertz of hum.
KINDS = {
    "Slight": (90, 2, 15, 50.2),
    "Middling": (1000, 20, 100, 50),
    "Strong": (50_000, 50, 200, 59.7),
}


def spoiled(trials: Trials, offset: float, drift: float, hum: float, hz: float) -> Trials:
    """As if the trials lay at random in the first minute of such a recording."""
    rng = np.random.default_rng(0)
    seconds = np.arange(trials.n_times) / trials.sfreq + rng.uniform(0, 60, (len(trials), 1, 1))
    signs = np.resize([1, -1, 0.5], (len(trials.channel_names), 1))
    waves = hum * np.sin(2 * np.pi * hz * seconds + rng.uniform(0, 6, signs.shape))
    return trials.with_data(trials.data + waves + signs * (offset + drift * seconds))


def accuracies(name: str) -> list[float]:
    """Without cleaning, with it, and with it under each kind of interference."""
    classifier = keras_mi.load_pretrained(name)
    card = classifier.card_
    data = restore(card["settings"]["dataset"], datasets.Dataset)
    trials = select(data.load(card["held_out"]["subjects"], offline=True), card["held_out"])
    found = [classifier.score(x) for x in (trials, *(spoiled(trials, *k) for k in KINDS.values()))]
    return [100 * score for score in (classifier.set_params(clean=False).score(trials), *found)]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    families = defaultdict(list)
    for name in set(keras_mi.list_pretrained()) - {"recommended_hands"}:  # it has seen everyone
        families[re.sub(r"(?<=_s)\d+|(?<=_fold)\d+", "N", name)].append(name)
    print("| Weights | As recorded |", " | ".join(KINDS), "| Largest change |")
    for family, names in sorted(families.items()):
        found = np.array(list(map(accuracies, names)))
        changes = found[:, 1:] - found[:, :1]
        cells = [
            *(f"{change:+.1f}" for change in changes.mean(axis=0)),
            f"{abs(changes).max():.1f}",
        ]
        print(f"| {family} |", " | ".join(cells), "|", flush=True)
