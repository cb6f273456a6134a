"""Chance is what the person, the session and the file give away."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import fisher_exact

import keras_mi
from keras_mi import Trials, datasets
from keras_mi.errors import ConfoundError
from keras_mi.evaluation import WithinSubjectKFold
from keras_mi.evaluation.chance import Permutation
from keras_mi.evaluation.unseen import require_fair

RNG = np.random.default_rng


def recorded(labels, files=0, subjects=1, sizes=1.0):
    """Noise of these sizes, which says nothing else about the labels. Each file is a session."""
    files, subjects, sizes = (np.broadcast_to(v, len(labels)) for v in (files, subjects, sizes))
    data = 10 * sizes[:, None, None] * RNG(0).normal(size=(len(labels), 3, 128))
    return Trials(
        *(data, labels, "ab", ["C3", "Cz", "C4"], 128.0, subjects, files + 1, np.arange(len(data))),
        files=[f"{subject}-{file}" for subject, file in zip(subjects, files, strict=True)],
        onsets=5.0 * np.arange(len(labels)),
    )


def p_value(trials, predictions, folds=0, crossed=False):
    permutation = Permutation.of(trials, np.broadcast_to(folds, len(trials)))
    return permutation.p_value(np.eye(2)[predictions], False, crossed)


def test_within_one_file_it_is_fishers_exact_test():
    labels = RNG(0).permutation(60) % 2
    predictions = np.where(np.arange(60) < 36, labels, 1 - labels)
    table = np.histogram2d(labels, predictions, 2)[0]
    exact = fisher_exact(table, alternative="greater").pvalue
    assert 0.05 < exact < 0.2
    assert p_value(recorded(labels), predictions) == pytest.approx(exact, abs=0.025)


def test_files_of_one_class_are_permuted_whole():
    files = np.repeat(range(6), 20)
    found = p_value(recorded(files % 2, files), files % 2, folds=files // 2)
    assert found == pytest.approx(1 / 20, abs=0.02)  # of six files, three can be chosen in 20 ways


def test_cross_validation_of_noise_is_seldom_significant():
    rng, folds, found = RNG(0), np.arange(100) % 5, []
    for _ in range(300):
        labels, features = rng.permutation(100) % 2, rng.normal(size=(100, 20))
        likeness = (features @ features.T) * (folds[:, None] != folds)
        predictions = (likeness @ (2 * labels - 1) > 0).astype(int)
        trials = Trials.from_arrays(np.zeros((100, 1, 1)), labels, 1.0, "ab")
        found.append([p_value(trials, predictions, folds, crossed) for crossed in (True, False)])
    corrected, plain = (np.array(found) < 0.05).mean(axis=0)
    assert corrected <= 0.05 < plain


def test_shuffled_folds_may_not_cut_long_blocks():
    blocks = recorded(np.repeat([0, 1, 1, 0, 1, 0, 0, 1, 0, 1], 8))
    with pytest.raises(ConfoundError, match="time of a trial gives its class away"):
        require_fair(WithinSubjectKFold(), blocks)
    assert (
        require_fair(WithinSubjectKFold(), replace(blocks, labels=RNG(0).permutation(80) % 2)) == ""
    )


def evaluated(trials, **flags):
    result = keras_mi.evaluate(trials, models="lda", quiet=True, **flags)
    means = result.frame.query("subject == 'all'").set_index(["model", "metric"])["measured"]
    return " ".join(result.verdicts), means


def test_knowing_the_day_does_not_beat_chance(in_process):
    files = np.repeat(range(4), 60)
    labels = np.concatenate([RNG(n).permutation(60) < (45, 15)[n // 2] for n in range(4)])
    said, means = evaluated(recorded(labels, files, sizes=1 + files // 2), split="within")
    assert means["lda", "accuracy"] > 65
    assert means["chance", "accuracy"] == pytest.approx(75)
    assert means["lda", "p_chance"] > 0.05
    assert "does not clearly beat chance (75.0%)" in said


def test_people_of_one_class_each_are_tested_only_as_strangers(in_process):
    people = np.repeat(range(1, 7), 20)
    trials = recorded(people % 2, subjects=people, sizes=people)
    for split in ("unseen", "pooled"):
        with pytest.raises(keras_mi.KerasMIError, match="These trials allow --split loso.$"):
            evaluated(trials, split=split)
    assert "beats chance" not in evaluated(trials, split="loso")[0]


def test_no_verdict_beats_a_chance_that_its_interval_holds(in_process):
    trials = datasets.load("simulated", [1, 2], classes=("left_hand", "right_hand"))
    labels = np.where(trials.subjects == 1, trials.labels, RNG(0).permutation(trials.labels))
    said, means = evaluated(replace(trials, labels=labels))
    assert means["lda", "p_chance"] < 0.05
    assert "does not clearly beat chance" in said
    assert "beats chance" not in said
