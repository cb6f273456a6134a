"""Trials as a Python user selects and joins them: with classes missing, and from several arrays."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics as reference

import keras_mi
from keras_mi.datasets import Simulated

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
