"""The path that a GPU takes, on the CPU. Fits side by side are in ``tests/backends``."""

from dataclasses import replace

import numpy as np
import pytest
import tensorflow as tf

from keras_mi import models
from keras_mi.backends import _tensorflow
from keras_mi.training import epochs, packing, resident, routes
from keras_mi.training.architecture import architecture_of
from tests import small
from tests.training.test_training import tiny

TRIALS = small.DATA.load(1)


def fit(recipe):
    return small.classifier(recipe=recipe).set_params(epochs=None).fit(TRIALS)


def fit_resident(recipe):
    found = []
    packing.together([lambda: found.append(fit(recipe))])
    return found[0]


def assert_same_fit(one, other):
    for name, curve in one.history_.curves.items():
        np.testing.assert_allclose(other.history_.curves[name], curve, rtol=1e-3)
    np.testing.assert_allclose(one.predict_proba(TRIALS), other.predict_proba(TRIALS), atol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes", [{}, {"second_stage": 2, "patience": 1}, {"patience": None, "segments": 4}]
)
def test_whole_epochs_give_the_fit_of_single_steps(changes):
    recipe = replace(small.RECIPE, **changes)
    assert_same_fit(fit(recipe), fit_resident(recipe))


@pytest.mark.slow
def test_an_epoch_with_its_validation_is_one_call_of_the_device(monkeypatch):
    calls, on_host = [], resident.on_host
    monkeypatch.setattr(resident, "_SECONDS_A_CALL", 1e9)
    fit_resident(small.RECIPE)  # the first calls find out how long a step takes
    monkeypatch.setattr(resident, "on_host", lambda x: calls.append(1) or on_host(x))
    monkeypatch.setattr(resident.Trainer, "step", None)
    monkeypatch.setattr(resident.CompiledModel, "logits", None)
    assert fit_resident(small.RECIPE).history_.epochs == len(calls)


def test_trials_that_do_not_fit_onto_the_device_go_there_batch_by_batch(monkeypatch):
    def too_large(*arguments):
        raise tf.errors.ResourceExhaustedError(None, None, "OOM")

    monkeypatch.setattr(epochs, "program", too_large)
    monkeypatch.setattr(resident, "_runner", lambda kind: resident._Runner(*kind))
    assert fit_resident(small.RECIPE).to_bytes() == fit(small.RECIPE).to_bytes()


def test_a_pack_that_runs_out_of_memory_is_served_in_halves_and_loses_nothing():
    served, answers = [], {}

    class Doubling(int):
        kind, urgency = "one", 0

        def serve(self, requests):
            served.append(len(requests))
            if len(requests) > 2:
                raise packing.NoRoomError
            return [2 * request for request in requests]

    def work(n):
        return lambda: answers.update({n: packing.current().ask(Doubling(n))})

    packing.together([work(n) for n in range(1, 6)])
    assert (served, answers) == ([5, 3, 2, 2, 1], {n: 2 * n for n in range(1, 6)})


@pytest.mark.parametrize("stock_seconds", [1, 3])
def test_a_gpu_takes_the_quicker_layers_and_remembers_which(stock_seconds, tmp_path, monkeypatch):
    ours = architecture_of(tiny())
    ours.with_stock_layers()
    monkeypatch.setattr(_tensorflow, "gpu", lambda: "Card")
    monkeypatch.setattr(routes, "folder", lambda: tmp_path)
    chosen = routes.quicker(ours, 16, lambda route: 2 if route is ours else stock_seconds)
    assert chosen.is_rewritten == (stock_seconds > 2)
    assert routes.quicker(ours, 16, pytest.fail) is chosen
    assert routes.quicker(ours, 16, lambda route: 1 / (route is ours), width=5) is ours


def test_stock_layers_are_not_even_tried_where_a_tensor_would_be_huge(monkeypatch):
    ours = architecture_of(models.build("smtransformer", 3, 640, 4, 160))
    monkeypatch.setattr(_tensorflow, "gpu", lambda: "Card")
    assert 4 * ours.largest * 256 * 5 / 2**30 == pytest.approx(14.5, abs=0.1)
    assert routes.quicker(ours, 256, pytest.fail, width=5) is ours
