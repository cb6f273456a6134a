"""``python -m benchmarks.class_mixes``: what adapting gains when one hand is the more frequent.

It takes the networks that ``keras-mi reproduce new_people --models none`` has kept, and tests
each on the people whom it has not seen. An argument names that run's ``--out``.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

import keras_mi
from keras_mi import MIClassifier, Trials
from keras_mi.datasets import Hands

SHARES = 0.5, 0.75, 0.9, 1.0


def mixes(recording: Trials, share: float) -> Iterator[Trials]:
    """For each hand: all of its trials, and so many of the other's that it has this share."""
    for hand in (0, 1):
        most, rest = (
            np.flatnonzero((recording.labels == hand) == is_it) for is_it in (True, False)
        )
        yield recording[np.sort([*most, *rest[: round(len(most) * (1 - share) / share)]])]


def accuracies(classifier: MIClassifier, trials: Trials) -> dict[str, float]:
    """Under each way of adapting."""
    alike = np.arange(len(trials)) % 2  # kinds that take turns give each trial the same weight
    predictions = {
        "Not adapted": classifier.predict(trials, adapt=False),
        "The default, with events": classifier.predict(trials),
        "The default, without events": classifier.predict(trials.without_labels()),
        "A plain average": classifier.ready_for(trials).adapt(trials, alike).predict(trials),
    }
    return {way: 100 * float(np.mean(found == trials.y)) for way, found in predictions.items()}


if __name__ == "__main__":
    run = keras_mi.reproduce("new_people", report=True, out=[*sys.argv[1:], None][0], quiet=True)
    everyone = Hands().load(offline=True)
    assert run.summary
    for label in ("bciiv2b", "physionet"):
        (cell,) = (c for c in run.summary.cells if (c.label, c.row.name) == (label, "none"))
        scores: dict[str, dict[float, list[float]]] = defaultdict(lambda: defaultdict(list))
        for record in run.summary.used[cell]:
            classifier = run.classifiers[f"{label}/none/fold{record.settings['fold']}"]
            tested = everyone.with_ids(np.array(record.test["ids"]))
            for name, share in ((n, s) for n in np.unique(tested.recordings) for s in SHARES):
                for mix in mixes(tested[tested.recordings == name], share):
                    for way, accuracy in accuracies(classifier, mix).items():
                        scores[way][share].append(accuracy)
        for way, by_share in scores.items():
            means = " | ".join(f"{np.mean(by_share[share]):.1f}" for share in SHARES)
            print(f"| {cell.title} | {way} | {means} |", flush=True)
