"""How the labels of new trials are matched with a classifier's classes."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import accuracy_score

from keras_mi import MIClassifier
from keras_mi.datasets import Simulated
from keras_mi.errors import SettingError

DATA = Simulated(classes=("left_hand", "right_hand", "feet"), window=(0, 1), sfreq=128)
KNOWN, NEW = DATA.load(1), DATA.load(2)


@pytest.mark.parametrize("kind", [float, str, "uint8"])
def test_a_number_is_the_same_class_in_any_type(kind):
    def fitted():
        return MIClassifier("tangent_space", sfreq=128).fit(KNOWN.data, KNOWN.labels)

    expected = fitted().fine_tune(NEW.data[:30], NEW.labels[:30]).predict(NEW.data)
    tuned = fitted().fine_tune(NEW.data[:30], NEW.labels[:30].astype(kind))
    np.testing.assert_array_equal(tuned.predict(NEW.data), expected)
    assert tuned.score(NEW.data, NEW.labels.astype(kind)) == accuracy_score(NEW.labels, expected)


def test_trials_of_a_class_that_it_lacks_get_no_score():
    hands = MIClassifier("lda").fit(KNOWN[KNOWN.y != "feet"])
    with pytest.raises(SettingError, match="'feet' is not among left_hand, right_hand"):
        hands.score(NEW)
    with pytest.raises(SettingError, match="'T1' is not among"):
        hands.score(replace(NEW, class_names=("T1", "T2", "T3")))
    with pytest.raises(SettingError, match="'0' is not among"):
        hands.score(NEW.data, NEW.labels)


def test_in_y_such_a_class_counts_as_wrong_as_in_scikit_learn():
    hands, weights = MIClassifier("lda").fit(KNOWN[KNOWN.y != "feet"]), np.arange(len(NEW))
    expected = accuracy_score(NEW.y, hands.predict(NEW), sample_weight=weights)
    assert hands.score(NEW.data, NEW.y, weights) == pytest.approx(expected)
