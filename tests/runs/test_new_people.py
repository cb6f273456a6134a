"""Leaving people out, adapting to them, and asking what a model reads."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import keras_mi
from keras_mi import MIClassifier
from keras_mi.datasets import Simulated
from keras_mi.errors import SettingError
from keras_mi.evaluation import NewPeople, PooledKFold
from keras_mi.runs import FineTuning, Row, audit
from keras_mi.runs.settings import PAST, WHOLE
from keras_mi.signal import RecordingAlignment
from tests import small

pytestmark = pytest.mark.usefixtures("in_process")


@dataclass(frozen=True, kw_only=True)
class Glancing(Simulated):
    """The labels show in a slow wave, and in nothing else."""

    name = "glancing"

    def load(self, *arguments, **keywords):
        trials = super().load(*arguments, **keywords)
        labels = np.random.default_rng(0).permutation(trials.labels)
        wave = 30 * np.hanning(trials.n_times) * np.array([[1], [0], [-1]])
        return replace(
            trials, labels=labels, data=trials.data + (2 * labels - 1)[:, None, None] * wave
        )


def accuracies(result):
    means = result.frame.query("subject == 'all' and metric == 'accuracy'")
    return {(row.model, row.protocol): row.measured for row in means.itertuples()}


def test_no_trial_of_a_tested_person_is_trained_on():
    data = replace(small.DATA, subjects=(1, 2, 3, 101), sessions=4)
    trials, split = data.load(), NewPeople(tested=(1, 9), folds=2)
    folds = split.split(trials)
    for fold, people in zip(folds, [{1, 3}, {2}], strict=True):
        train, test, offered = (
            trials.with_ids(i) for i in (fold.train, fold.test, fold.calibration)
        )
        assert set(train.subjects) == {1, 2, 3, 101} - people
        assert set(test.subjects) == set(offered.subjects) == people
        assert (set(test.sessions), set(offered.sessions)) == ({3, 4}, {2})
    with pytest.raises(SettingError, match="nobody to train on"):
        NewPeople(folds=1).split(trials)


@pytest.mark.slow
def test_adapting_rows_share_one_fit_and_are_labelled(interrupted):
    rows = [
        replace(small.TABLE.models[0], name=str(kind), adaptation=kind)
        for kind in (None, PAST, WHOLE)
    ]
    table = replace(
        small.TABLE,
        split=NewPeople(),
        pipeline=[RecordingAlignment(), *small.PIPELINE],
        models=rows,
    )
    with interrupted() as alone:
        keras_mi.reproduce(replace(table, models=rows[:1]), folds=1, out="alone")
    with interrupted() as together:
        result = keras_mi.reproduce(table, folds=1)
    assert together == alone
    paths = list(result.classifiers.paths.values())
    assert paths == 3 * paths[:1]
    assert {key for key in accuracies(result) if key[0] not in ("lda", "chance")} == {
        ("None", "stated"),
        (PAST, "unlabelled-past-trials"),
        (WHOLE, "unlabelled-whole-recording"),
    }
    assert repr(result).count("Uses unlabelled test signals") == 2
    assert set(result.frame.dropna(subset="measured")["subject"]) == {"1", "all"}
    none, past, whole = (np.array(r.test["probabilities"]) for r in result.records[:3])
    early = np.arange(40) % 20 < 8  # each session starts afresh
    np.testing.assert_allclose(past[early], none[early], atol=2e-4)
    assert not np.allclose(past[~early], none[~early], atol=2e-4)
    assert not np.allclose(whole[early], none[early], atol=2e-4)


def test_a_rotation_never_tunes_on_the_trials_that_it_predicts(monkeypatch):
    tuned_on, checked, tune, predict = [], [], MIClassifier.fine_tune, MIClassifier.predict_proba

    def tuning(self, X, **arguments):
        tuned_on.append(set(X.ids))
        return tune(self, X, **arguments)

    def predicting(self, X, **arguments):
        checked.extend(name not in tuned_on[-1] for name in X.ids if self.model != "lda")
        return predict(self, X, **arguments)

    monkeypatch.setattr(MIClassifier, "fine_tune", tuning)
    monkeypatch.setattr(MIClassifier, "predict_proba", predicting)
    rotation = FineTuning(groups=17, rotates=True)
    row = Row("tangent_space", pipeline=[RecordingAlignment()], fine_tuning=rotation)
    result = keras_mi.reproduce(replace(small.TABLE, split=NewPeople(), models=[row]), folds=1)
    assert checked == [True] * 40
    assert list(map(len, tuned_on)) == [34] * 7
    assert "tuning on trials outside it" in " ".join(repr(result).split())


@pytest.mark.parametrize("glancing", [True, False])
def test_the_bands_show_where_a_planted_difference_lies(glancing):
    data = (Glancing if glancing else Simulated)(**vars(small.DATA) | {"window": (0, 2)})
    table = replace(small.TABLE, data=[data], split=PooledKFold(3), models=["lda"])
    result = keras_mi.reproduce(table, audit="rhythms-only,slow-waves-only")
    found = accuracies(result)
    there, absent = (audit.SLOW_WAVES, audit.RHYTHMS)[:: 1 if glancing else -1]
    assert found["lda", there] > 85
    assert found["lda", absent] < 65
    assert ("slow waves alone do about as well" in result.verdicts[-1]) == glancing


def test_the_bands_run_only_by_name_but_a_screen_still_warns():
    table = replace(small.TABLE, data=[Glancing(**vars(small.DATA))], models=["lda"])
    with pytest.raises(SettingError, match="Name rhythms-only or slow-waves-only"):
        keras_mi.reproduce(table, audit=True)
    screened = keras_mi.reproduce(replace(table, screens=True))
    assert set(screened.frame["protocol"]) == {"stated"}
    assert "slow waves alone do about as well" in screened.verdicts[-1]
