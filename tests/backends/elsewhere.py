"""What the tests run under another backend: ``python -m tests.backends.elsewhere NAME FOLDER``."""

import re
import sys
import time
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np

from keras_mi import MIClassifier, backends, load_pretrained, models, views
from keras_mi.errors import OutOfTimeError
from keras_mi.runs import costs
from keras_mi.training import Recipe
from keras_mi.training.checkpoint import Checkpoint
from tests import small

X = np.random.default_rng(0).standard_normal((4, 3, 448), "float32")
LABELS = np.array([0, 1, 1, 0], "int32")
TRAINING, UNSEEN = small.DATA.load([1, 2, 3]), small.DATA.load(4)
SHIPPED = "recommended_hands", "msei_enet_bciiv2b"


@contextmanager
def undrawn_weights():
    """JAX compiles a random generator for each shape, which is in vain if weights are then set."""
    from keras import initializers

    def zeros(self, shape, dtype=None):
        return np.zeros(shape, "float32")

    with (
        mock.patch.object(initializers.VarianceScaling, "__call__", zeros),
        mock.patch.object(initializers.RandomUniform, "__call__", zeros),
    ):
        yield


def without_dropout(name):
    from keras_mi.training.architecture import Architecture

    config = models.build(name, *X.shape[1:], 2).to_json()
    return Architecture(re.sub(r'"(rate|dropout)": [\d.]+', r'"\1": 0.0', config))


def outputs_and_gradient(network, stored):
    """By the real training step, from a state as checkpoints keep it."""
    from keras_mi.training.state import Fixed, on_device, on_host

    state = network.variables.from_bytes(stored)
    logits = network.logits(*on_device(network.variables.parts(on_host(state), np)), X)
    fixed = Fixed(np.zeros(state.weights.shape, bool), np.ones(2, "float32"))
    rate = np.array(0.1, "float32")
    after, _ = network.compiled_step(Recipe(optimizer="sgd"))(state, X, LABELS, rate, fixed)
    return {"logits": np.asarray(logits), "gradient": np.asarray(after.moments.mean)}


@undrawn_weights()
def networks(folder):
    for name in models.names():
        found = outputs_and_gradient(without_dropout(name), np.load(folder / f"{name}.npy"))
        np.savez(folder / f"{name}-{backends.name()}.npz", **found)


def initial_moments():
    """The mean, spread and range of the larger weights, which are drawn in three ways."""
    built = (models.build(name, *X.shape[1:], 2) for name in ("msei_enet", "deformer"))
    values = [w.numpy() for model in built for w in model.weights if np.prod(w.shape) > 5000]
    return [[1 + v.mean() / v.std(), v.std(), np.quantile(abs(v), 0.99)] for v in values]


@undrawn_weights()
def shipped_probabilities():
    trials = replace(small.DATA, window=(0, 4), sfreq=250).load(4)[:10]
    return [load_pretrained(name).predict_proba(trials, compiled=False) for name in SHIPPED]


def costs_of_a_small_network():
    import keras
    from keras import layers

    def Net(n_channels, n_times, n_classes):
        x = eeg = keras.Input((n_channels, n_times, 1))
        x = layers.Conv2D(4, (1, 5))(x)  # 3 x 12 x 4 x 5
        x = layers.DepthwiseConv2D((3, 1), depth_multiplier=2)(x)  # 12 x 8 x 3
        x = layers.Reshape((12, 8))(x)
        x = layers.MultiHeadAttention(2, 3)(x, x)  # 4 x 12 x 8 x 6 + 2 x 12 x 12 x 6
        return keras.Model(eeg, layers.Dense(n_classes)(layers.Flatten()(x)))  # 96 x 2

    return costs.measure(Net, (3, 16, 2, 100), {})


def uses(folder):
    fitted = small.classifier().fit(TRAINING)
    fitted.save(folder / "theirs.kmi")
    with suppress(OutOfTimeError):
        small.classifier().fit(
            TRAINING, checkpoint=Checkpoint(folder / "own", deadline=time.time())
        )
    resumed = small.classifier().fit(TRAINING, checkpoint=folder / "own")
    crossing = Checkpoint(folder / "ours.checkpoint")
    crossed = small.classifier().fit(TRAINING, checkpoint=crossing)
    ours = MIClassifier.load(folder / "ours.kmi")
    np.savez(
        folder / "found.npz",
        theirs=fitted.predict_proba(UNSEEN),
        ours=ours.predict_proba(UNSEEN),
        evidence=views.grad_cam(ours, UNSEEN),
        shipped=shipped_probabilities(),
        initial=initial_moments(),
        macs=costs_of_a_small_network()["macs"],
        repeats=resumed.to_bytes() == fitted.to_bytes(),
        crossed=crossing.resumptions,
        accuracies=[c.score(UNSEEN) for c in (fitted, crossed, ours.fine_tune(UNSEEN, epochs=3))],
    )


if __name__ == "__main__":
    globals()[sys.argv[1]](Path(sys.argv[2]))
