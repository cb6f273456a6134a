from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics as reference

from keras_mi import Trials, datasets, signal
from keras_mi.errors import SettingError
from keras_mi.evaluation import LeaveOneSubjectOut, PooledKFold, SessionHoldOut, metrics
from keras_mi.papers import msei


def blank(per_class, subjects=1):
    labels = np.tile(np.arange(4), per_class)
    trials = Trials.from_arrays(np.zeros((len(labels), 1, 1)), labels, 250, "abcd")
    return replace(trials, subjects=np.arange(len(labels)) // 4 % subjects + 1)


@given(st.integers(5, 30), st.integers(0, 99))
def test_pooled_folds_test_each_trial_once_and_keep_the_balance(per_class, seed):
    trials = blank(per_class)
    folds = PooledKFold().split(trials, seed)
    assert sorted(np.concatenate([fold.test for fold in folds])) == sorted(trials.ids)
    for fold in folds:
        assert sorted([*fold.train, *fold.validation, *fold.test]) == sorted(trials.ids)
        assert np.ptp(np.bincount(trials.with_ids(fold.test).labels)) <= 1


@pytest.mark.parametrize("split", [PooledKFold(), LeaveOneSubjectOut()])
def test_no_trial_has_windows_on_both_sides(split):
    trials = datasets.load("simulated", trials_per_class=3, window=(0, 0.5))
    windows = signal.fit_pipeline(msei.PIPELINE, trials, np.random.default_rng(0))[1]
    # Even trials that were augmented first are split as wholes.
    for fold in split.split(windows):
        train, test = (
            windows.with_ids(ids) for ids in (fold.train, [*fold.test, *fold.validation])
        )
        assert len(train) + len(test) == len(windows)
        similarity = np.corrcoef(
            train.data.reshape(len(train), -1), test.data.reshape(len(test), -1)
        )
        assert similarity[: len(train), len(train) :].max() < 0.9
        assert np.sort(similarity[0])[-2] > 0.99  # a window's noisy twin would have shown


def test_leaving_a_subject_out():
    trials = blank(9, subjects=3)
    for subject, fold in enumerate(LeaveOneSubjectOut().split(trials), start=1):
        assert set(trials.with_ids(fold.test).subjects) == {subject}
        assert subject not in trials.with_ids([*fold.train, *fold.validation]).subjects


@pytest.mark.parametrize(
    ("trials", "split", "published"),
    [
        (blank(9 * 144), PooledKFold(), (34_008, 1_036)),
        (blank(20 * 21), PooledKFold(), (11_028, 336)),
        (blank(9 * 144, subjects=9), LeaveOneSubjectOut(), (37_780, 576)),
    ],
)
def test_fold_sizes_are_those_of_the_papers_table_1(trials, split, published):
    for fold in split.split(trials):
        assert abs(10 * len(fold.train) + len(fold.validation) - published[0]) <= 40
        assert abs(len(fold.test) - published[1]) <= 1


def test_too_few_trials_are_named():
    with pytest.raises(SettingError, match="needs 5 trials per class; a has 4"):
        PooledKFold().split(blank(4))


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3))))
def test_metrics_match_scikit_learn(pairs):
    truth, guess = np.array([(0, 0), (1, 0), (2, 1), (3, 3), *pairs]).T
    confusion = metrics.confusion_matrix(truth, guess, 4)
    np.testing.assert_array_equal(confusion, reference.confusion_matrix(truth, guess))
    per_class = reference.precision_recall_fscore_support(truth, guess, zero_division=0)[:3]
    for ours, theirs in zip(metrics.PER_CLASS.values(), per_class, strict=True):
        np.testing.assert_allclose(ours(confusion), 100 * theirs)
    assert metrics.accuracy(confusion) == pytest.approx(
        100 * reference.accuracy_score(truth, guess)
    )
    assert metrics.kappa(confusion) == pytest.approx(reference.cohen_kappa_score(truth, guess))
    assert metrics.macro_f1(confusion) == pytest.approx(100 * per_class[2].mean())


def with_sessions(count, subjects=1):
    trials = blank(10 * count * subjects, subjects)
    return replace(trials, sessions=np.arange(len(trials)) * count // len(trials) + 1)


@pytest.mark.parametrize(("count", "tested"), [(2, {2}), (5, {4, 5})])
def test_the_competitions_sessions_are_held_out(count, tested):
    trials = with_sessions(count)
    folds = SessionHoldOut(folds=5).split(trials)
    training = trials.ids[~np.isin(trials.sessions, list(tested))]
    assert all(set(trials.with_ids(fold.test).sessions) == tested for fold in folds)
    assert sorted(np.concatenate([fold.validation for fold in folds])) == sorted(training)
    assert sorted(SessionHoldOut().split(trials)[0].train) == sorted(training)


def test_transfer_keeps_the_subject_out_and_calibrates_on_their_first_session():
    trials, split = with_sessions(2, subjects=3), LeaveOneSubjectOut(folds=5, calibration=True)

    def origins(ids):
        return set(zip(trials.with_ids(ids).subjects, trials.with_ids(ids).sessions, strict=True))

    for number, fold in enumerate(split.split(trials), start=1):
        subject = split.subject_of((1, 2, 3), number)
        assert (origins(fold.calibration), origins(fold.test)) == ({(subject, 1)}, {(subject, 2)})
        assert origins([*fold.train, *fold.validation]) == {(s, 1) for s in {1, 2, 3} - {subject}}
