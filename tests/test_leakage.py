import re
from functools import partial

import numpy as np
import pytest
from sklearn.model_selection import KFold, cross_val_score, train_test_split
from sklearn.neighbors import KNeighborsClassifier

import keras_mi
from keras_mi.cli import main
from keras_mi.errors import SettingError
from tests import small

TRIALS = small.DATA.load([1, 2])


def powers(X):
    return np.log(X.var(axis=2))


def nearest_mean(train, labels, test):
    means = np.array([train[labels == label].mean(axis=0) for label in np.unique(labels)])
    return ((test[:, None] - means) ** 2).sum(axis=2).argmin(axis=1)


def scored(features, y):
    folds = KFold(4, shuffle=True, random_state=0).split(features)
    return np.mean([nearest_mean(features[a], y[a], features[b]) == y[b] for a, b in folds])


def by_neighbour(features, y):
    train, test, known, truth = train_test_split(features, y, random_state=0)
    return KNeighborsClassifier(1).fit(train, known).score(test, truth)


def fair(X, y):
    return scored(powers(X), y)


def augments_first(X, y):
    copies = np.concatenate([X, X + np.random.default_rng(0).normal(0, 0.1, X.shape)])
    return by_neighbour(powers(copies), np.tile(y, 2))


def overlaps(X, y):
    windows = np.concatenate([X[:, :, start : start + 64] for start in range(0, 8, 2)])
    return by_neighbour(powers(windows), np.tile(y, 4))


def selects_on_all(X, y):
    flat = X.reshape(len(X), -1)
    merit = np.abs(flat[y == 0].mean(axis=0) - flat[y == 1].mean(axis=0)) / flat.std(axis=0)
    return 100 * scored(flat[:, np.argsort(merit)[-10:]], y)


def picks_the_epoch(X, y):
    flat, signs, rng = X.reshape(len(X), -1), 2 * y - 1, np.random.default_rng(0)
    weights, best = np.zeros(flat.shape[1]), 0
    for _ in range(20):
        rows = rng.integers(60, size=8)
        weights = 0.5 * weights + signs[rows] @ flat[rows]
        best = max(best, np.mean(np.sign(flat[60:] @ weights) == signs[60:]))
    return best


@pytest.mark.parametrize("experiment", [augments_first, overlaps, selects_on_all, picks_the_epoch])
def test_the_usual_leaks_are_caught(experiment):
    found = keras_mi.check_leakage(experiment, TRIALS)
    assert found.leaks
    assert found.frame.set_index("control").loc["shuffled labels", "low"] > 0
    assert found.sentence.startswith("The experiment leaks. With shuffled labels")


def test_a_fair_experiment_is_cleared_and_never_accused():
    assert fair(TRIALS.data, TRIALS.labels) > 0.9
    found = [keras_mi.check_leakage(fair, TRIALS, seed=n) for n in range(20)]
    assert not any(one.leaks for one in found)
    assert sum(one.verdict == "no leak found" for one in found) >= 18
    assert all(one.frame["high"].max() < 3 for one in found if one.verdict == "no leak found")


def test_too_few_runs_are_inconclusive():
    found = keras_mi.check_leakage(fair, TRIALS, repeats=4)
    assert (found.verdict, found.frame["runs"].tolist()) == ("inconclusive", [4, 4])
    assert "--repeats" in found.sentence


def predictions(X, y, oversample=False):
    rows, rare = np.arange(len(y)), np.flatnonzero(y == np.bincount(y).argmin())
    if oversample:
        rows = np.r_[rows, np.random.default_rng(0).choice(rare, len(y) - 2 * len(rare))]
    features, y, found = X[rows, :, :8].reshape(len(rows), -1), y[rows], np.zeros(len(rows), int)
    for a, b in KFold(4, shuffle=True, random_state=0).split(y):
        found[b] = nearest_mean(features[a], y[a], features[b])
    return y, found


def test_unequal_classes_need_the_predictions():
    rows = np.r_[np.flatnonzero(TRIALS.labels == 0), np.flatnonzero(TRIALS.labels == 1)[:15]]
    unequal = TRIALS[np.sort(rows)]
    leaky = partial(predictions, oversample=True)
    assert keras_mi.check_leakage(predictions, unequal).verdict == "no leak found"
    assert keras_mi.check_leakage(leaky, unequal).verdict == "leaks"
    bare = keras_mi.check_leakage(lambda X, y: np.equal(*leaky(X, y)).mean(), unequal)
    assert bare.verdict == "inconclusive"
    assert "test labels and its predictions" in bare.sentence


@pytest.mark.parametrize(
    ("experiment", "reason"),
    [
        (lambda X, y: 1 - picks_the_epoch(X, y), "error rate"),
        (lambda X, y: 2 * picks_the_epoch(X, y) - 1, "kappa|no accuracy"),
        (lambda X, y: 0.5 * (2 * augments_first(X, y) - 1), "no accuracy"),
        (lambda X, y: fair(TRIALS.data, TRIALS.labels), "does not use the y"),
        (lambda X, y: predictions(X, TRIALS.labels), "does not use the y"),
    ],
)
def test_what_a_number_cannot_settle_is_inconclusive(experiment, reason):
    found = keras_mi.check_leakage(experiment, TRIALS)
    assert (found.verdict, found.leaks) == ("inconclusive", False)
    assert re.search(reason, found.reason)


def test_blocks_of_one_class_with_drift_leak_only_under_shuffled_folds():
    rng, y = np.random.default_rng(0), np.repeat([0, 1] * 6, 10)
    X = np.cumsum(rng.normal(size=(120, 3, 4)), axis=0)

    def with_folds(folds):
        return lambda X, y: cross_val_score(KNeighborsClassifier(1), X[:, :, 0], y, cv=folds).mean()

    shuffled = keras_mi.check_leakage(with_folds(KFold(3, shuffle=True, random_state=0)), (X, y))
    assert shuffled.frame["leaks"].tolist() == [False, True]
    assert not keras_mi.check_leakage(with_folds(KFold(3)), (X, y)).leaks


def test_the_commands_exit_code_is_its_verdict(tmp_path, capsys):
    (file := tmp_path / "mine.py").write_text(
        "def cheat(X, y): return y, y + 0\ndef guess(X, y): return y, 0 * y\n"
        "def own(X, y): return 1"
    )
    assert [main(["check", f"{file}:{name}"]) for name in ("cheat", "guess", "own")] == [1, 0, 3]
    assert "SIMULATED" in capsys.readouterr().err
    assert main(["check", f"{file}:guess", "simulated", "--subjects", "2", "--offline"]) == 0
    assert "subject 2" in capsys.readouterr().err
    assert (
        main(["check", f"{file}:guess", "bciiv2a", "--data-dir", str(tmp_path), "--offline"]) == 2
    )


@pytest.mark.parametrize(
    ("experiment", "cause"),
    [
        (lambda X, y: None, "one number"),
        (lambda X, y: 1 / 0, "test_leakage.py, line"),
        (3, "function"),
    ],
)
def test_a_broken_experiment_is_named(experiment, cause):
    with pytest.raises(SettingError, match=cause):
        keras_mi.check_leakage(experiment, TRIALS)
