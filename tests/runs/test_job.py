from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from keras_mi.errors import DataError
from keras_mi.evaluation import LeaveOneSubjectOut, PooledKFold
from keras_mi.runs import FineTuning, read_record
from keras_mi.runs.job import Job
from keras_mi.runs.options import Scope
from keras_mi.runs.plan import plan
from keras_mi.runs.records import Store
from keras_mi.signal import ZScore
from tests import small

SAMPLE = Path(__file__).parents[1] / "samples" / "record_v1.json"


@pytest.fixture(scope="module")
def job():
    settings, trials = plan(small.TABLE, Scope())[0].planned[0], small.DATA.load()
    return Job(settings, trials, settings.split.split(trials)[0], trials.fingerprint())


def weights(job, trials):
    job = replace(job, trials=trials)
    return np.concatenate([w.ravel() for w in job.tuned(job.fit(), 1).model_.get_weights()])


def test_test_trials_change_no_trained_weight(job):
    trials, rng = job.trials, np.random.default_rng(0)
    test, trained = np.isin(trials.ids, job.fold.test), weights(job, trials)
    labels, data = trials.labels.copy(), trials.data.copy()
    labels[test] = rng.permutation(labels[test])
    data[test] = 1000 * rng.standard_normal(data[test].shape)
    assert (labels != trials.labels).any()
    np.testing.assert_array_equal(weights(job, replace(trials, labels=labels, data=data)), trained)

    labels[np.flatnonzero(trials.ids == job.fold.train[0])] ^= 1
    assert not np.array_equal(weights(job, replace(trials, labels=labels)), trained)


def test_every_setting_and_the_data_are_in_the_key(job):
    settings = job.settings
    changes = {
        "dataset": replace(settings.dataset, window=(0, 1)),
        "subjects": (1, 2),
        "split": PooledKFold(4, validation=0.3),
        "fold": 2,
        "model": "conformer",
        "options": {"kernel": 17},
        "pipeline": (ZScore(), *settings.pipeline[1:]),
        "recipe": replace(settings.recipe, epochs=5),
        "seed": 1,
        "fine_tuning": FineTuning(),
        "protocol": "augment-before-split",
        "adaptation": "past-trials",
        "own_code": "another",
        "search": {"learning_rate": (0.1, 0.01)},
        "trains_on_validation": True,
    }
    assert set(changes) == set(vars(settings))
    keys = {replace(settings, **{name: value}).key("data") for name, value in changes.items()}
    assert len(keys | {settings.key("data"), settings.key("other data")}) == len(changes) + 2


def test_a_record_survives_the_store(job, tmp_path):
    record, store = job().record, Store(tmp_path)
    store.put(record)
    assert store.finished(job.key) == record
    assert np.sum(record.confusion) == record.trials["test"] == 30
    assert record.epochs_run == len(record.curves["validation_loss"])


def test_a_version_1_record_opens_and_keeps_its_key(job):
    record = read_record(SAMPLE)
    assert (record.format_version, np.sum(record.confusion), len(record.test["ids"])) == (1, 30, 30)
    assert job.settings.key(record.fingerprint) == record.key
    assert job.settings.experiment() == record.experiment


def test_a_version_2_record_opens_with_its_search():
    record = read_record(SAMPLE.with_name("record_v2.json"))
    assert (record.format_version, np.sum(record.confusion)) == (2, 280)
    assert [one["accuracy"] for one in record.search["candidates"]] == [73.75, 70]
    assert record.search["chosen"] == {"epochs": record.epochs_run} == {"epochs": 20}


def test_a_version_3_record_opens_with_its_files():
    record = read_record(SAMPLE.with_name("record_v3.json"))
    assert (record.format_version, np.sum(record.confusion)) == (3, 320)
    assert [(name[-8:], len(sha)) for name, sha in record.files.items()] == [
        ("B01T.mat", 64),
        ("B01E.mat", 64),
    ]


def test_an_unreadable_record_is_named_and_set_aside(job, tmp_path):
    path, store = tmp_path / f"{job.key}.json", Store(tmp_path)
    path.write_text('{"format_version": 99}')
    with pytest.raises(DataError, match="newer keras_mi"):
        read_record(path)
    path.write_text('{"format_ver')
    assert store.finished(job.key) is None
    assert path.name in store.problems[0]
    store.put(job.failed("any"))
    assert [p.read_text() for p in tmp_path.glob("*.unreadable")] == ['{"format_ver']


def test_fine_tuning_moves_only_the_decision_and_never_sees_the_test_trials(job):
    split = LeaveOneSubjectOut(calibration=True)
    fold, settings = split.split(job.trials)[0], replace(job.settings, split=split)
    base = replace(job, settings=settings, fold=fold)
    tuned = replace(base, settings=replace(settings, fine_tuning=FineTuning(groups=8)))
    before, after = base.fit().model_, tuned.tuned(tuned.fit(), 1).model_
    pairs = zip(before.trainable_weights, after.trainable_weights, strict=True)
    moved = {a.path for a, b in pairs if not np.array_equal(a, b)}
    assert moved == {"classifier_dense1/kernel", "classifier_dense1/bias"}
    assert not np.array_equal(*(m.get_layer("norm1").moving_mean for m in (before, after)))

    data = job.trials.data.copy()
    data[np.isin(job.trials.ids, fold.test)] = 0
    # The second starts from the kept fit and the third from nothing.
    expected = weights(tuned, job.trials)
    other = replace(tuned, fingerprint="other")
    np.testing.assert_array_equal(weights(other, job.trials.with_data(data)), expected)
