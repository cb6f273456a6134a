import errno
import os
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from keras_mi import MIClassifier
from keras_mi.errors import DiskFullError, OutOfTimeError, SettingError
from keras_mi.training import Recipe, checkpoint
from keras_mi.training.checkpoint import Checkpoint
from tests import small

TRIALS = small.DATA.load(1)
RECIPES = {
    "early stopping": replace(small.RECIPE, learning_rate=0.2, epochs=30),
    "two stages": replace(small.RECIPE, second_stage=3, monitor="accuracy+loss", patience=1),
    "recombination": replace(small.RECIPE, patience=None, segments=4, one_cycle=True),
}


def fit(recipe=small.RECIPE, **arguments):
    classifier = small.classifier(recipe=recipe).set_params(epochs=None)
    return classifier.fit(TRIALS, **arguments)


def until_done(call):
    while True:
        with suppress(KeyboardInterrupt):
            return call()


@pytest.mark.slow
@pytest.mark.parametrize("name", RECIPES)
def test_a_fit_that_is_interrupted_anywhere_equals_an_unbroken_one(name, tmp_path, interrupted):
    with interrupted() as all_steps:
        unbroken = fit(RECIPES[name])
    history = unbroken.history_
    assert {
        "early stopping": history.kept_epoch < history.epochs < 30,
        "two stages": history.kept_epoch > history.best_validation_epoch,
        "recombination": history.kept_epoch == history.epochs == RECIPES[name].epochs,
    }[name]
    # An epoch has 8 batches, or 9 in a second stage: this hits their ends and their middles.
    breaks = [3, 8, 13, *range(len(all_steps) - 9, len(all_steps), 4), len(all_steps) - 1]
    with interrupted(after=breaks) as steps:
        resumed = until_done(lambda: fit(RECIPES[name], checkpoint=tmp_path / "fit"))
    assert steps == all_steps
    assert resumed.to_bytes() == unbroken.to_bytes()
    assert not list(tmp_path.iterdir())


def test_fine_tuning_goes_on_too_but_only_from_the_same_weights(tmp_path, interrupted):
    def tune(start, **arguments):
        return start.fine_tune(small.DATA.load(4), recipe=small.RECIPE, layers="all", **arguments)

    with interrupted(after=[7, 25]):
        resumed = until_done(lambda: tune(small.fitted(), checkpoint=tmp_path / "fit"))
    assert resumed.to_bytes() == tune(small.fitted()).to_bytes()
    with interrupted(after=7), pytest.raises(KeyboardInterrupt):
        tune(small.fitted(), checkpoint=tmp_path / "fit")
    with pytest.warns(UserWarning, match="other settings or trials"):
        tune(resumed, checkpoint=tmp_path / "fit")


@pytest.mark.parametrize("damage", ["empty", "cut", "flipped"])
def test_a_damaged_checkpoint_is_set_aside_with_a_note(damage, tmp_path):
    path = tmp_path / "fit"
    with pytest.raises(OutOfTimeError):
        fit(checkpoint=Checkpoint(path, deadline=time.time()))
    whole, middle = path.read_bytes(), path.stat().st_size // 2
    flipped = whole[:middle] + bytes([whole[middle] ^ 1]) + whole[middle + 1 :]
    path.write_bytes(content := {"empty": b"", "cut": whole[:middle], "flipped": flipped}[damage])
    with pytest.warns(UserWarning, match="is damaged. It is kept as fit.*unreadable"):
        assert fit(checkpoint=path).to_bytes() == fit().to_bytes()
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [content]


def test_a_full_disk_is_named_and_leaves_the_last_checkpoint(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(OutOfTimeError):
        fit(checkpoint=Checkpoint(tmp_path / "fit", deadline=0))
    before = (tmp_path / "fit").read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(DiskFullError, match="The disk is full"):
        fit(checkpoint=tmp_path / "fit")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [before]


def test_a_checkpoint_needs_a_seed_and_a_folder(tmp_path):
    with pytest.raises(SettingError, match="set random_state"):
        small.classifier(seed=None).fit(TRIALS, checkpoint=tmp_path / "fit")
    with pytest.raises(SettingError, match="existing folder"):
        fit(checkpoint=tmp_path / "no" / "fit")


@pytest.mark.parametrize(("batch_seconds", "batches"), [(0.01, 5), (0.5, 40), (3.0, 100)])
def test_writes_are_under_a_minute_apart_and_take_under_2_percent(
    batch_seconds, batches, tmp_path, monkeypatch
):
    clock, writes = SimpleNamespace(now=0.0), [0.0]
    monkeypatch.setattr(checkpoint, "time", SimpleNamespace(monotonic=lambda: clock.now))

    def state():
        clock.now += 0.1
        writes.append(clock.now)
        return {}, {}

    kept = Checkpoint(tmp_path / "fit")
    kept.open("any")
    for batch in range(1, int(600 / batch_seconds)):
        clock.now += batch_seconds
        kept.offer(state, epoch_ended=batch % batches == 0)
    assert np.diff([*writes, clock.now]).max() < min(60, max(batch_seconds * batches, 10) + 1)
    assert 0.1 * len(writes) < 0.02 * clock.now


def test_a_version_1_checkpoint_opens():
    document, arrays = checkpoint.read(Path(__file__).parents[1] / "samples" / "fit_v1.checkpoint")
    assert (document["format_version"], len(document["position"]["passes"][0])) == (1, 1)
    assert arrays["now"].nbytes == int(document["identity"].partition(":")[2])


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_checkpoint_goes_on_to_the_fit_of_version_0_2(version, tmp_path, eagerly):
    """For version 1, each branch was one layer, with one stream for both of its dropouts."""
    samples = Path(__file__).parents[1] / "samples"
    (tmp_path / "fit").write_bytes((samples / f"inception_v{version}.checkpoint").read_bytes())
    x, kept = (
        10 * np.random.default_rng(0).normal(size=(6, 2, 64)).astype("f"),
        Checkpoint(tmp_path / "fit"),
    )
    options = {"model_options": {"scales_ms": (32, 16)}, "pipeline": [], "clean": False}
    recipe = Recipe(batch_size=6, epochs=3, optimizer="sgd", learning_rate=0.1)
    for resumed in (kept, None):
        classifier = MIClassifier("eeg_inception", recipe=recipe, random_state=0, **options)
        found = classifier.fit(x, np.arange(6) % 2, checkpoint=resumed).predict_proba(
            x, compiled=False
        )
        np.testing.assert_allclose(
            found, np.load(samples / "networks_v2.npz")["inception"], atol=1e-4
        )
    assert kept.resumptions == 1
