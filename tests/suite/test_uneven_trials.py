"""Trials as a Python user selects and joins them: with classes missing, and from several arrays."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics as reference

import keras_mi
from keras_mi import MIClassifier, Trials, datasets, suite
from keras_mi.datasets import Simulated
from keras_mi.datasets.own import Own
from keras_mi.errors import SettingError
from keras_mi.evaluation import PooledKFold
from tests import small

pytestmark = pytest.mark.usefixtures("in_process")
THREE = Simulated(classes=("left_hand", "right_hand", "feet"), window=(0, 4), sfreq=128)


def noisy(trials):
    return trials.with_data(trials.data + np.random.default_rng(0).normal(0, 60, trials.shape))


def test_mistakes_in_favour_of_a_class_that_is_not_tested_count():
    trials = noisy(THREE.load(1))
    trials = replace(trials, sessions=1 + np.arange(len(trials)) * 3 // len(trials))
    trials = trials[(trials.sessions < 3) | (trials.y != "right_hand")]
    result = keras_mi.reproduce(
        "msei_table7", recordings=trials, models="lda", split="session", quiet=True
    )
    (record,) = result.records
    truth, guess = (np.array(record.classes)[record.test[k]] for k in ("labels", "predictions"))
    assert "right_hand" in set(guess) - set(truth)
    found = pd.read_csv(result.out / "classes.csv").set_index("class")
    expected = reference.classification_report(truth, guess, output_dict=True, zero_division=0)
    for name in found.index:
        row = expected["macro avg" if name == "macro" else name]
        wanted = [100 * row[metric] for metric in ("precision", "recall", "f1-score")]
        assert found.loc[name, ["precision", "recall", "f1"]].tolist() == pytest.approx(
            wanted, abs=0.01
        )


@pytest.mark.parametrize("model", ["lda", "csp_svm", "tangent_space"])
def test_a_selection_of_classes_is_fitted_as_its_arrays_are(model):
    trials = THREE.load(1)
    trials = trials[trials.y != "right_hand"]
    named = {"sfreq": trials.sfreq, "channel_names": trials.channel_names}
    expected = MIClassifier(model, **named).fit(trials.data, trials.y)
    found = MIClassifier(model).fit(trials)
    assert found.classes_.tolist() == ["feet", "left_hand"]
    np.testing.assert_allclose(found.predict_proba(trials), expected.predict_proba(trials), 0, 1e-2)


def test_a_selection_of_classes_is_evaluated_against_its_own_chance():
    trials = THREE.load(1)
    result = keras_mi.evaluate(trials[trials.y != "right_hand"], models="lda", quiet=True)
    assert {tuple(record.classes) for record in result.records} == {("left_hand", "feet")}
    assert result.frame.query("model == 'chance'").measured.tolist() == [50]


def test_a_fold_without_training_trials_of_a_class_names_it():
    trials = THREE.load([1, 2])
    trials = trials[(trials.subjects == 1) | (trials.y != "right_hand")]
    lacking = "The class 'right_hand' has no training trial."
    with pytest.raises(SettingError, match=f"Subject 2: {lacking}"):
        keras_mi.evaluate(trials, models="lda", split="within", quiet=True)
    table = replace(small.TABLE, data=[Own.of(trials)], models=["lda"])
    with pytest.warns(UserWarning, match=lacking):
        assert keras_mi.reproduce(table, subjects=2, quiet=True).failed


def run_of(seed):
    """Noise with the same labels in the same order, so that only its origin tells it apart."""
    data = np.random.default_rng(seed).normal(0, 10, (20, 8, 128))
    return Trials.from_arrays(data, np.arange(20) % 2, 128, ["a", "b"])


@pytest.mark.parametrize("split", ["unseen", "within", "pooled", "loso"])
def test_each_trial_of_joined_arrays_is_tested_once(split):
    people = [replace(run_of(n), subjects=np.full(20, 1 + n // 2)) for n in range(4)]
    result = keras_mi.evaluate(Trials.concatenate(people), models="lda", split=split, quiet=True)
    stated = [r for r in result.records if r.settings["protocol"] == "stated"]
    assert sum(np.sum(r.confusion) for r in stated) == sum(r.trials["test"] for r in stated) == 80


def test_joined_trials_share_an_id_only_with_their_copies():
    a, b, c = map(run_of, range(3))
    in_turn = Trials.concatenate([Trials.concatenate([a, b]), c])
    in_pairs = Trials.concatenate(
        [Trials.concatenate([a[:10], b]), Trials.concatenate([a[10:], c])]
    )
    assert len(set(in_turn.ids)) == len(set(in_pairs.ids)) == 60
    ids = Trials.concatenate([a, b, noisy(a), noisy(b)]).ids.reshape(4, 20)
    assert ids[:2].tolist() == ids[2:].tolist()
    assert len(set(ids.flat)) == 40
    assert Trials.concatenate([a, noisy(a)]).ids.tolist() == 2 * a.ids.tolist()


def test_files_of_one_name_that_are_read_apart_have_different_trials(tmp_path):
    parts = []
    for day in (1, 2):
        (tmp_path / str(day)).mkdir()
        path = suite.simulate(out=tmp_path / str(day) / "eeg.edf", session=day, trials=4)
        parts.append(datasets.read(path))
    assert len(set(Trials.concatenate(parts).ids)) == 16


def test_ids_that_two_subjects_share_and_a_subject_0_are_explained():
    trials = replace(run_of(0), subjects=1 + np.arange(20) // 10)
    with pytest.raises(SettingError, match="different subjects or sessions have the id '0'"):
        PooledKFold().split(replace(trials, ids=np.arange(20) % 10))
    with pytest.raises(SettingError, match="Subjects are counted from 1"):
        keras_mi.evaluate(replace(trials, subjects=trials.subjects - 1), models="lda", quiet=True)


def test_windows_that_share_an_id_are_one_trial_against_chance():
    trials = THREE.load(1)
    halves = Trials.concatenate([trials.with_data(half) for half in np.split(trials.data, 2, 2)])
    result = keras_mi.evaluate(halves, models="lda", split="within", quiet=True)
    assert "it beats chance (33.3%)" in result.verdicts[0]


@pytest.mark.parametrize("table", [None, "msei_table9", "mshcnn_table5"])
def test_a_subject_who_is_left_out_cannot_stop_the_others(table):
    trials = replace(THREE, classes=("left_hand", "right_hand")).load([1, 2])
    trials = trials[(trials.subjects == 1) | (trials.sessions == 1)]
    run = partial(keras_mi.reproduce, table, recordings=trials)
    run = run if table else partial(keras_mi.evaluate, trials)
    flags = {"models": "lda", "split": "session", "quiet": True}
    with pytest.raises(SettingError, match="Subject 2: Holding 1 of 1 sessions out"):
        run(**flags)
    result = run(subjects=1, **flags)
    assert {(r.error, *r.settings["subjects"]) for r in result.records} == {(None, 1)}
