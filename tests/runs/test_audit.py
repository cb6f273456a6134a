from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import keras_mi
from keras_mi.evaluation import SessionHoldOut, statistics
from keras_mi.report.numbers.summary import summarise
from keras_mi.runs import Record, Row, audit
from keras_mi.runs.job import Job
from keras_mi.runs.options import Scope
from keras_mi.runs.plan import plan
from keras_mi.runs.records import Store
from keras_mi.runs.runner import Runner
from tests import small

ACROSS_FOLDS = "best-validation-fold", "best-test-fold", "ensemble"


def run(folder, table=small.TABLE, **scope):
    scope = Scope(**scope)
    cells, executor = plan(table, scope), small.InProcess()
    watch = audit.SELECT_ON_TEST in scope.audit
    results = Runner(cells, Store(folder), watch_test=watch).run(executor)
    return summarise(table, cells, results, scope.audit), executor.ran


def accuracies(summary):
    rows = [row for row in summary.frame.to_numpy().tolist() if row[1] != "chance"]
    return {row[4]: float(row[6]) for row in rows if (row[2], row[3]) == ("all", "accuracy")}


def test_watching_the_test_trials_leaves_the_stated_result_as_it_is(tmp_path):
    (plain,) = next(iter(run(tmp_path, folds=1)[0].results.records.values()))
    summary, ran = run(tmp_path, folds=1, audit=[audit.SELECT_ON_TEST])
    (watched,) = next(iter(summary.results.records.values()))
    assert len(ran) == 1  # the first record could not answer
    assert (watched.key, watched.test, watched.curves) == (plain.key, plain.test, plain.curves)

    found, curve = accuracies(summary), watched.audit["test_accuracy"]
    assert curve[watched.kept_epoch - 1] == pytest.approx(found["stated"], abs=0.01)
    assert max(curve) == pytest.approx(found["select-on-test"], abs=0.01)
    assert run(tmp_path, folds=1, audit=[audit.SELECT_ON_TEST])[1] == []


def test_augmenting_before_the_split_scores_on_labels_that_mean_nothing(tmp_path):
    few = replace(small.DATA, subjects=(1,))
    table = replace(small.TABLE, data=[few], recipe=replace(small.RECIPE, epochs=60, patience=None))
    summary, _ = run(tmp_path, table, folds=1, audit=[audit.SHUFFLED])
    assert accuracies(summary)[audit.SHUFFLED] > 75  # chance is 50
    assert [mean.protocol for mean in summary.means("Simulated EEG")] == ["stated"]


def test_shuffling_keeps_a_trials_windows_in_one_class():
    fit, trials = plan(small.TABLE, Scope())[0].planned[0], small.DATA.load()
    windows, _ = audit.augmented_first(replace(fit, protocol=audit.SHUFFLED), trials)
    labels = windows.labels.reshape(4, -1)
    assert len(set(windows.ids)) == len(windows) == 4 * len(trials)
    assert (labels == labels[0]).all()
    assert 0.3 < np.mean(labels[0] == trials.labels) < 0.7


def test_each_table_gets_the_protocols_that_can_differ_from_its_own():
    def offered(**changes):
        fit = plan(replace(small.TABLE, **changes), Scope())[0].full[0]
        return {protocol for protocol in audit.DEFAULT if audit.applies(protocol, fit)}

    always = {audit.SELECT_ON_TEST, audit.CARRIED, audit.CARRIED_SHUFFLED}
    assert offered() == {audit.LEAKY, audit.SHUFFLED, *always}
    assert offered(pipeline=[]) == always
    assert offered(split=SessionHoldOut(folds=2)) == {*always, *ACROSS_FOLDS}
    assert offered(split=SessionHoldOut()) == {audit.SELECT_ON_TEST}
    assert offered(models=["csp_svm"]) == set()


def test_the_choices_among_a_subjects_folds():
    def fold(second_class, validation):
        predictions = np.round(second_class).astype(int)
        return Record(
            **dict.fromkeys(["key", "experiment", "settings", "fingerprint", "finished"], ""),
            classes=["a", "b"],
            confusion=[[0, 0], np.bincount(predictions, minlength=2).tolist()],
            test={"labels": [1] * 4, "probabilities": [[1 - p, p] for p in second_class]},
            best_validation_epoch=1,
            # The later epoch is a second stage's, which has trained on the validation trials.
            curves={"validation_accuracy": validation, "validation_loss": [1, 1]},
        )

    folds = [fold([0.9, 0.9, 0.6, 0.4], [70, 100]), fold([0.9, 0.4, 0.1, 0.1], [80, 90])]
    hits = {p: audit.of(p).confusions(folds)[0][1, 1] for p in ACROSS_FOLDS}
    assert hits == {"best-validation-fold": 1, "best-test-fold": 3, "ensemble": 2}


def test_the_intervals_are_scipys():
    wilson = stats.binomtest(130, 320).proportion_ci(method="wilson")
    assert statistics.accuracy_interval(100 * 130 / 320, 320) == pytest.approx(
        100 * np.array(wilson)
    )
    values = [71.0, 88.5, 93.0, 64.2]
    student = stats.ttest_1samp(values, 0).confidence_interval()
    assert statistics.mean_interval(values) == pytest.approx((student.low, min(student.high, 100)))


def test_weights_that_are_carried_over_leak_even_with_shuffled_labels(in_process, monkeypatch):
    def Memory(n_channels, n_times, n_classes):
        import keras

        layers = keras.layers.Flatten(), keras.layers.Dense(n_classes)
        return keras.Sequential([keras.Input((n_channels, n_times)), *layers])

    recipe = replace(small.RECIPE, patience=None, epochs=6, learning_rate=0.003)
    table = replace(
        small.TABLE, models=[Row("memory", Memory)], pipeline=small.PIPELINE[:1], recipe=recipe
    )
    flags = {"audit": "weights-carried-over", "quiet": True}
    trained, fit = [], Job.fit
    monkeypatch.setattr(Job, "fit", lambda job, *a: trained.append(job.settings) or fit(job, *a))
    result = keras_mi.reproduce(table, no_classifiers=True, folds=3, **flags)
    # The first fold's network is the stated row's, and no fit is trained twice.
    assert [one.fold for one in trained if one.protocol == "weights-carried-over"] == [2, 3]
    assert sum(one.protocol == "stated" for one in trained) == 3 + 3  # with LDA's
    control = result.frame.query("protocol == 'weights-carried-over-shuffled'")
    by_fold = control.set_index("metric").measured
    assert by_fold["accuracy_fold1"] < 70 < by_fold["accuracy_fold3"]
    stated, carried = (
        r
        for r in result.records
        if r.curves and r.settings["fold"] == 1 and "shuffled" not in r.settings["protocol"]
    )
    assert stated.test == carried.test
    assert "Fold 3" in repr(result)
    # The networks of the first three folds are gone, so the fourth must train them again.
    late, whole = (keras_mi.reproduce(table, **flags, **where) for where in ({}, {"out": "anew"}))
    assert [r.test for r in late.records] == [r.test for r in whole.records]
    first, second = (
        [path for name, path in whole.classifiers.paths.items() if name.endswith(f"fold{fold}")]
        for fold in (1, 2)
    )
    assert [len(first), len(set(first)), len(set(second))] == [3, 2, 3]


def test_a_later_fold_waits_for_every_fold_whose_weights_it_needs():
    stated = plan(small.TABLE, Scope())[0].planned[0]
    carried, control = (
        [replace(stated, protocol=protocol, fold=fold) for fold in (1, 2, 3)]
        for protocol in (audit.CARRIED, audit.CARRIED_SHUFFLED)
    )
    fits = [stated, replace(stated, fold=2), *carried, *control]
    assert [f for f in fits if audit.depends_on(carried[2], f)] == [stated, *carried[:2]]
    assert [f for f in fits if audit.depends_on(control[2], f)] == control[:2]
    assert not any(audit.depends_on(replace(stated, fold=2), f) for f in fits)
