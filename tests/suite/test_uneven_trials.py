"""Trials as a Python user selects and joins them: with classes missing, and from several arrays."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics as reference

import keras_mi
from keras_mi import MIClassifier
from keras_mi.datasets import Simulated
from keras_mi.datasets.own import Own
from keras_mi.errors import SettingError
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
