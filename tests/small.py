"""A network, data and a table so small that a fit takes a moment. They share one compiled step."""

import functools
from dataclasses import replace
from importlib.metadata import version

import pytest

from keras_mi import MIClassifier
from keras_mi.datasets import Simulated
from keras_mi.evaluation import PooledKFold
from keras_mi.runs import Row, Table
from keras_mi.runs.executors.tasks import attempt
from keras_mi.signal import GaussianCopy, SlidingWindows, ZScore
from keras_mi.training import Recipe
from keras_mi.training.devices import Hardware

DATA = Simulated(classes=("left_hand", "right_hand"), window=(0.5, 1.5), sfreq=72)
PIPELINE = (ZScore("channel"), SlidingWindows(2, 4), GaussianCopy())
RECIPE = Recipe(learning_rate=0.01, batch_size=16, epochs=4, patience=2)
OPTIONS = {"kernel": 16, "dropout": 0.1}
TABLE = Table(
    "Small",
    data=[DATA],
    split=PooledKFold(folds=4),
    pipeline=PIPELINE,
    recipe=RECIPE,
    models=[Row("eegnet", options=OPTIONS)],
)
# Long enough for a test to interrupt it half-way.
SLOW = replace(TABLE, recipe=replace(RECIPE, epochs=10, patience=None))
needs_the_keras_of_the_samples = pytest.mark.skipif(
    tuple(map(int, version("keras").split(".")[:2])) < (3, 16),
    reason="Keras does not read the layers of a newer Keras",
)


def classifier(seed=0, **changes):
    settings = {"pipeline": PIPELINE, "recipe": RECIPE, "model_options": OPTIONS}
    return MIClassifier("eegnet", 72, 8, seed, **settings | changes)


@functools.cache
def _saved():
    return classifier().fit(DATA.load([1, 2, 3])).to_bytes()


def fitted():
    """A copy of one classifier of subjects 1-3."""
    return MIClassifier.load(_saved())


class InProcess:
    """An executor without workers."""

    size, deadline, hardware = 1, None, Hardware("tensorflow")

    def __init__(self):
        self.ran = []

    def run(self, tasks):
        for task in tasks:
            self.ran.append(task)
            yield task, attempt(task, lambda share: None)

    def close(self):
        pass
