"""Plans, budgets, checkpoints and kept classifiers, through whole runs."""

import errno
import os
import re
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import keras_mi
from keras_mi import views
from keras_mi._util.values import duration
from keras_mi.cli import main, reproduce
from keras_mi.evaluation import PooledSessionHoldOut, WithinSubjectKFold
from keras_mi.papers.claims import Accuracy, Gain
from keras_mi.runs import FineTuning, Part, Row, View, forecast, shipped
from keras_mi.runs.executors.tasks import attempt
from keras_mi.runs.options import Scope
from keras_mi.runs.order import in_order
from keras_mi.runs.plan import plan
from keras_mi.runs.records import Store
from keras_mi.runs.runner import Runner
from keras_mi.suite import claims, scripts
from keras_mi.training.trainer import Trainer
from tests import small

pytestmark = pytest.mark.usefixtures("in_process")

PLAIN = small.TABLE.models[0]
TUNED = Row("tuned", "eegnet", options=small.OPTIONS, fine_tuning=FineTuning(layers="all"))
TUNING = replace(small.TABLE, split=PooledSessionHoldOut(), models=[TUNED, PLAIN])


def outcomes(result):
    return {r.key: (r.test, r.curves, r.audit, r.kept_epoch) for r in result.records}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "flags"),
    [(small.TABLE, {"audit": True, "folds": 1}), (TUNING, {})],
    ids=["audit", "tuning"],
)
def test_an_interrupted_run_repeats_no_step_and_ends_the_same(table, flags, tmp_path, interrupted):
    with interrupted() as all_steps:
        unbroken = keras_mi.reproduce(table, out="unbroken", **flags)
    with interrupted(after=np.linspace(5, len(all_steps) - 2, 6).astype(int)) as steps:
        for _ in range(7):
            with suppress(KeyboardInterrupt):
                resumed = keras_mi.reproduce(table, out="resumed", **flags)
    assert sorted(steps) == sorted(all_steps)
    assert outcomes(resumed) == outcomes(unbroken)
    assert any(record.environment.get("resumptions") for record in resumed.records)
    assert not (tmp_path / "resumed" / "checkpoints").exists()


def test_a_damaged_checkpoint_gets_a_note_and_is_not_lost(tmp_path, interrupted, capsys):
    with interrupted(after=3):
        assert reproduce(small.TABLE, "small", ["--folds", "1"]) == 130
    assert "1 (1 begun)" in repr(keras_mi.reproduce(small.TABLE, folds=1, plan=True))
    (path,) = tmp_path.glob("runs/small/checkpoints/*/*")
    path.write_bytes(b"broken")
    assert reproduce(small.TABLE, "small", ["--folds", "1"]) == 0
    assert "is damaged. It is kept as" in " ".join(capsys.readouterr().out.split())
    assert [file.read_bytes() for file in path.parent.iterdir()] == [b"broken"]


def test_a_full_disk_stops_the_run_and_is_no_failed_fold(tmp_path, monkeypatch, capsys):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    assert reproduce(replace(small.TABLE, proposed="eegnet"), "small", []) == 2
    assert "The disk is full" in capsys.readouterr().err
    assert not list(tmp_path.rglob("*.json"))


@pytest.mark.slow
def test_a_budget_pauses_inside_a_fit_and_shows_the_table_so_far(monkeypatch, tmp_path, capsys):
    steps, step, now = [], Trainer.step, time.time
    monkeypatch.setattr(Trainer, "step", lambda *a: steps.append(1) or step(*a))
    # Each step takes an hour, and the budget is for ten.
    monkeypatch.setattr(time, "time", lambda: now() + 3600 * len(steps))
    assert reproduce(small.TABLE, "small", ["--budget", "9.5h", "--folds", "2"]) == 0
    shown = capsys.readouterr().out
    assert len(steps) == 10
    assert "The budget is spent, with 3 fits to do" in shown
    assert re.search(r"Shrinkage LDA +\d+\.\d\d", shown)
    assert len(list(tmp_path.glob("runs/small/checkpoints/*/fit.checkpoint"))) == 1

    resumed, total = keras_mi.reproduce(small.TABLE, folds=2), len(steps)
    assert outcomes(resumed) == outcomes(keras_mi.reproduce(small.TABLE, folds=2, out="unbroken"))
    assert len(steps) == 2 * total
    # Even with no time at all, every earlier result is shown.
    assert outcomes(keras_mi.reproduce(small.TABLE, budget=1e-9)) == outcomes(resumed)
    assert reproduce(small.TABLE, "small", ["--budget", "0.001s", "--out", "new"]) == 0


@pytest.mark.parametrize(("text", "seconds"), [("30m", 1800), ("2h", 7200), ("1h 30min", 5400)])
def test_budgets_are_read(text, seconds):
    assert duration(text) == seconds


def test_the_table_fills_evenly_with_the_papers_model_and_the_cheap_rows_first():
    rows = ["deformer", "eegnet", "msei_enet"]
    table = replace(small.TABLE, split=WithinSubjectKFold(2), models=rows)
    cells = plan(table, Scope(subjects=(1, 2), audit=["augment-before-split"]))
    order = in_order(cells, "msei_enet", dict(zip(cells, [9, 1, 5] * 2, strict=True)))
    assert [cell.row.name for cell, _ in order] == ["msei_enet", "eegnet", "deformer"] * 8
    assert [cell.protocol == "stated" for cell, _ in order[:6]] == [True] * 3 + [False] * 3
    assert [(fit.fold, fit.tested) for _, fit in order[::6]] == [(1, 1), (1, 2), (2, 1), (2, 2)]


def test_the_verdict_on_the_smaller_data_set_comes_before_any_other_fit(capsys):
    large = Part(replace(small.DATA, trials_per_class=60), "large", "Large")
    rows = [replace(PLAIN, name="rival", title="Rival", recipe=replace(small.RECIPE, epochs=1))]
    data = [large, Part(small.DATA, "small", "Small")]
    table = replace(small.TABLE, data=data, models=[*rows, PLAIN], proposed="eegnet")
    assert reproduce(table, "small", ["--folds", "2"]) == 0
    before, after = capsys.readouterr().out.split("The first result")
    done = set(re.findall(r"(?m)^(.*), fold (\d): [\d.]+% in", before))
    assert done == {(f"{row}, Small", n) for row in ("EEGNet", "Shrinkage LDA") for n in "12"}
    assert "EEGNet reaches" in " ".join(after.split("The other rows follow")[0].split())
    assert "Rival, Large, fold 2" in after


def test_each_folds_classifier_is_kept_and_nothing_is_trained_again(tmp_path, interrupted):
    result, trials = keras_mi.reproduce(TUNING, models="tuned"), small.DATA.load()
    (record,) = (record for record in result.records if record.curves)
    assert list(result.classifiers) == [f"simulated/tuned/subject{n}/fold1" for n in (1, 2, 3)]
    test = trials.with_ids(record.test["ids"])
    tuned = result.classifiers["simulated/tuned/subject2/fold1"].set_params(clean=False)
    found = tuned.predict_proba(test[test.subjects == 2])
    np.testing.assert_allclose(
        found, np.array(record.test["probabilities"])[test.subjects == 2], atol=1e-4
    )

    drawn = [View(name, views.learning_curves, name) for name in ("tuned", "eegnet")]
    with interrupted() as steps:
        again = keras_mi.reproduce(replace(TUNING, views=drawn))
    assert steps == []
    assert record in again.records
    assert len(list(again.out.glob("views/*.png"))) == 2
    assert outcomes(again) == outcomes(keras_mi.reproduce(TUNING, out="anew", no_classifiers=True))
    assert not list((tmp_path / "anew").rglob("*.kmi"))


def test_a_damaged_classifier_is_set_aside_and_trained_again(capsys):
    (path,) = keras_mi.reproduce(small.TABLE, folds=1).classifiers.paths.values()
    whole = path.read_bytes()
    path.write_bytes(whole[:100])
    keras_mi.reproduce(
        replace(small.TABLE, views=[View("v", views.learning_curves, "eegnet")]), folds=1
    )
    assert "is damaged" in capsys.readouterr().out
    assert path.read_bytes() == whole


def test_two_workers_do_not_both_train_the_fit_that_two_rows_share(tmp_path, interrupted):
    class Eager:
        """Draws all the tasks that it can before it runs any."""

        def run(self, tasks):
            while drawn := list(iter(lambda: next(tasks, None), None)):
                yield from ((task, attempt(task, float)) for task in drawn)

    with interrupted() as alone:
        Runner(plan(TUNING, Scope(models=["tuned"])), Store(tmp_path / "one")).run(Eager())
    with interrupted() as both:
        results = Runner(
            plan(TUNING, Scope()), Store(tmp_path / "two"), keep_classifiers=False
        ).run(Eager())
    assert (both, len(results.records)) == (alone, 2)


def test_a_worker_that_cannot_see_the_runs_disk_still_returns_its_classifier(tmp_path):
    class Remote(small.InProcess):
        def run(self, tasks):
            for task in tasks:
                yield task, attempt(replace(task, checkpoints=tmp_path / "unseen"), float)

    Runner(plan(small.TABLE, Scope(folds=1)), Store(tmp_path)).run(Remote(), budget=1e6)
    assert sorted(path.suffix for path in tmp_path.iterdir()) == [".json", ".kmi"]


def test_a_plan_trains_and_writes_nothing_and_counts_what_is_done(tmp_path, interrupted, capsys):
    with interrupted() as steps:
        assert main(["reproduce", "msei_table9", "--plan", "--data-dir", "empty"]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    assert (steps, list(tmp_path.iterdir())) == ([], [])
    assert (
        "120 files (S001/S001R04.edf, S001/S001R06.edf, ...; 312.0 MB) must be downloaded" in shown
    )
    assert "The downloads take 1.1 GB." in shown
    assert "There are 90 fits to do" in shown

    keras_mi.reproduce(small.TABLE, folds=1)
    for flags, counts in (
        ({}, (1, 3)),
        ({"seed": 1}, (0, 4)),
        ({"audit": "select-on-test"}, (0, 4)),
    ):
        first = keras_mi.reproduce(small.TABLE, plan=True, **flags).plan.estimates[0]
        assert (first.done, first.to_do) == counts


def test_a_plan_brackets_recorded_times_that_it_has_not_seen():
    """MSEI-ENet's fits on IV 2b, from those on PhysioNet, and the reverse."""
    cells = [
        plan(scripts.table_of(name), Scope(datasets=[label], models=["msei_enet"]))
        for name, label in (("unpublished_2b", "bciiv2b"), ("msei_table9", "physionet"))
    ]
    for cell in (cell for some in cells for cell in some if cell.planned):
        own = [r for r in shipped.records() if r.experiment == cell.full[0].experiment()]
        took = np.mean([r.seconds for r in own]) * len(cell.planned)
        others = [
            r for r in shipped.records() if r.settings["dataset"] != own[0].settings["dataset"]
        ]
        for known, slack in ((own, 1), (others, 1.5)):
            low, high = forecast.estimates([cell], [], known)[0].seconds
            assert low / slack < took < high * slack


def test_a_fit_that_was_suspended_for_a_day_does_not_lengthen_the_plan():
    cells = plan(scripts.table_of("msei_table9"), Scope(datasets=["physionet"], models=["eegnet"]))
    cell = next(cell for cell in cells if cell.planned)
    *others, last = (r for r in shipped.records() if r.experiment == cell.full[0].experiment())
    usual, suspended = (
        forecast.estimates([cell], [], [*others, replace(last, seconds=seconds)])[0].seconds
        for seconds in (last.seconds, 86400)
    )
    assert suspended == pytest.approx(usual, rel=0.2) != (0, 0)


def test_a_model_without_records_has_an_unknown_time():
    table = replace(small.TABLE, models=["eegnet", "msnn"])
    result = keras_mi.reproduce(table, plan=True)
    assert [estimate.known for estimate in result.plan.estimates] == [True, False, True]
    assert "apart from 4 whose time is unknown" in " ".join(repr(result).split())


def test_a_sketch_has_the_size_of_the_real_trials(real_physionet, real_2b):
    for data in (keras_mi.datasets.get("bciiv2b"), keras_mi.datasets.get("physionet")):
        real, sketch = data.load(1, offline=True).data.shape, data.sketch(1).data.shape
        assert sketch[1:] == real[1:]
        assert sketch[0] == pytest.approx(real[0], rel=0.05)


def test_the_claims_begin_with_the_cheapest_row(real_2b, monkeypatch):
    monkeypatch.setattr(claims, "ENOUGH_SEEDS", 99)  # so that every claim awaits more
    estimates = keras_mi.reproduce("claims", plan=True).plan.estimates
    seconds = [estimate.seconds[1] for estimate in estimates if estimate.known]
    assert (seconds == sorted(seconds), len(seconds) > 15) == (True, True)
    assert {estimate.cell.dataset.name for estimate in estimates} == {"bciiv2b", "physionet"}


def test_the_claims_run_what_they_await_and_say_what_they_record(
    real_2b, tmp_path, monkeypatch, capsys
):
    gain = Gain("It beats LDA", "ameegnet_table1", "bciiv2b", "csp_svm", "lda")
    elsewhere = Accuracy("Its accuracy", "ameegnet_table1", "bciiv2a", "ameegnet")
    table = replace(scripts.table_of("ameegnet_table1").with_yardstick(), published={})
    parts = [replace(p, dataset=replace(p.dataset, subjects=(1, 4))) for p in table.parts]
    monkeypatch.setattr(scripts, "table_of", lambda name: replace(table, data=parts))
    monkeypatch.setattr(claims, "CLAIMS", {"ameegnet": (gain, elsewhere)})
    monkeypatch.setattr(shipped, "RESULTS", tmp_path / "results")
    folder = shipped.RESULTS / "bciiv2b"
    estimates = keras_mi.reproduce("claims", plan=True).plan.estimates
    assert [(e.cell.row.name, e.to_do) for e in estimates] == [("csp_svm", 6), ("lda", 6)]
    assert main(["reproduce", "claims", "--record"]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    assert f"--record wrote 12 files into {folder / 'csp_svm'}, {folder / 'lda'}." in shown
    assert "need BCI IV 2a (bciiv2a). Try keras-mi download" in shown
    again = keras_mi.reproduce("claims")
    assert (again.claims.seeds[0], "await no run" in repr(again)) == (3, True)
    keras_mi.reproduce("claims", report=True, out="page")
    assert Path("page/claims.csv").read_text().splitlines()[1].startswith("AMEEGNet,It beats LDA,")
    assert "<h2>AMEEGNet</h2>" in Path("page/report.html").read_text("utf-8")
    (files,) = {
        tuple(r.files) for r in shipped.records() if r.files and r.settings["subjects"] == [4]
    }
    assert [name[-8:] for name in files] == ["B04T.mat", "B04E.mat"]
