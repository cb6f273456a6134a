"""JAX and PyTorch, each in a process of its own, against TensorFlow in this one."""

import os
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import keras_mi
from keras_mi import MIClassifier, models, views
from keras_mi.errors import OutOfTimeError
from keras_mi.training.checkpoint import Checkpoint
from keras_mi.training.seeding import reseed
from tests import small
from tests.backends import elsewhere
from tests.backends.elsewhere import TRAINING, UNSEEN
from tests.layers.compare import assert_close, randomise

pytestmark = pytest.mark.slow
OTHERS = "jax", "torch"


def run_on(backend, function, folder):
    # Compiling is most of the time of these small runs.
    environment = os.environ | {"KERAS_BACKEND": backend, "JAX_DISABLE_MOST_OPTIMIZATIONS": "1"}
    command = [sys.executable, "-m", elsewhere.__name__, function, folder]
    subprocess.run(command, env=environment, cwd=Path(__file__).parents[2], check=True)


def test_every_network_has_the_same_outputs_and_gradients_on_all_three(tmp_path, eagerly):
    expected = {}
    for name in models.names():
        network, rng = elsewhere.without_dropout(name), np.random.default_rng(0)
        randomise(reseed(network._network, rng), rng, 0.1)
        stored = network.variables.to_bytes(network.variables.read())
        np.save(tmp_path / f"{name}.npy", stored)
        expected[name] = elsewhere.outputs_and_gradient(network, stored)
    for backend in OTHERS:
        run_on(backend, "networks", tmp_path)
        for name, wanted in expected.items():
            found = np.load(tmp_path / f"{name}-{backend}.npz")
            assert_close(found["logits"], wanted["logits"], f"{name} on {backend}", 1e-3)
            # At a tie in a max pool, rounding sends single values of the gradient another way.
            error = np.linalg.norm(found["gradient"] - wanted["gradient"])
            assert error < 0.01 * np.linalg.norm(wanted["gradient"]), f"{name} on {backend}"


@pytest.mark.parametrize("backend", OTHERS)
def test_a_backend_learns_and_shares_weights_and_checkpoints_with_tensorflow(backend, tmp_path):
    (ours := small.fitted()).save(tmp_path / "ours.kmi")
    with pytest.raises(OutOfTimeError):
        stopped = Checkpoint(tmp_path / "ours.checkpoint", deadline=time.time())
        small.classifier().fit(TRAINING, checkpoint=stopped)
    run_on(backend, "uses", tmp_path)
    found, theirs = np.load(tmp_path / "found.npz"), MIClassifier.load(tmp_path / "theirs.kmi")
    assert found["accuracies"].min() > 0.75
    np.testing.assert_allclose(found["initial"], elsewhere.initial_moments(), rtol=0.1)
    assert found["macs"] == elsewhere.costs_of_a_small_network()["macs"]
    assert (found["repeats"], found["crossed"]) == (True, 1)
    assert_close(found["ours"], ours.predict_proba(UNSEEN), "TensorFlow's weights", 1e-4)
    assert_close(found["theirs"], theirs.predict_proba(UNSEEN), "its own weights", 1e-4)
    assert_close(found["shipped"], elsewhere.shipped_probabilities(), "shipped weights", 1e-3)
    assert_close(found["evidence"], views.grad_cam(ours, UNSEEN), "Grad-CAM", 1e-3)


def test_a_fit_does_not_depend_on_its_companions_and_any_backends_record_counts(tmp_path):
    table = replace(small.TABLE, recipe=replace(small.RECIPE, epochs=12, patience=1))

    def records(out, **flags):
        found = keras_mi.reproduce(table, out=tmp_path / out, jobs=1, quiet=True, **flags).records
        return {record.key: record for record in found if record.curves}

    packed, alone = records("packed", backend="jax", pack=4), records("alone", backend="jax")
    assert len({record.epochs_run for record in packed.values()}) > 1
    for key, record in alone.items():
        said = [packed[key].environment[name] for name in ("backend", "device", "packed")]
        assert (said, packed[key].kept_epoch) == (["jax", "CPU", True], record.kept_epoch)
        got, wanted = packed[key].test["probabilities"], record.test["probabilities"]
        np.testing.assert_allclose(got, wanted, atol=2e-3)
    assert records("packed", backend="tensorflow") == packed
