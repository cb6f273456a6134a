from dataclasses import replace

import pytest

from keras_mi import views
from keras_mi.datasets import BCIIV2b
from keras_mi.runs import Row, View
from keras_mi.runs.executors.tasks import Outcome
from keras_mi.runs.job import Job
from keras_mi.runs.options import Scope
from keras_mi.runs.packs import Pack
from keras_mi.runs.plan import plan
from keras_mi.runs.records import Store
from keras_mi.runs.runner import Runner
from tests import small


def run(folder, table=small.TABLE, **scope):
    cells, executor = plan(table, Scope(**scope)), small.InProcess()
    runner = Runner(cells, Store(folder), data_dir=folder, offline=True)
    results = runner.run(executor)
    return (
        [job.settings.fold for job in executor.ran],
        [results.records[cell] for cell in cells],
        results,
    )


@pytest.mark.slow
def test_a_run_resumes_and_changed_settings_start_afresh(tmp_path):
    assert run(tmp_path, folds=1)[0] == [1]
    assert run(tmp_path, folds=2)[0] == [2]
    assert run(tmp_path, folds=2)[0] == []
    assert run(tmp_path, folds=1, seed=1)[0] == [1]
    assert run(tmp_path, folds=1, epochs=1)[0] == [1]


def test_changed_data_is_never_answered_from_old_records(tmp_path, monkeypatch):
    run(tmp_path, folds=1)
    load = type(small.DATA).load
    monkeypatch.setattr(type(small.DATA), "load", lambda *a, **k: load(*a, **k)[1:])
    assert run(tmp_path, folds=1)[0] == [1]


def test_a_fold_predicts_the_same_alone_and_among_others(tmp_path):
    among = run(tmp_path, folds=3)[1][0][2]
    (tmp_path / f"{among.key}.json").unlink()
    ran, (records,), _ = run(tmp_path, folds=3)
    assert ran == [3]
    assert (records[2].test, records[2].curves) == (among.test, among.curves)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"recipe": replace(small.RECIPE, learning_rate=1e30)}, "diverged"),
        ({"options": {"kernel": "wide"}}, "Error"),
    ],
)
def test_a_failed_fold_is_recorded_and_retried_while_the_rest_go_on(tmp_path, changes, reason):
    bad = replace(Row("bad", "eegnet", options=small.OPTIONS), **changes)
    table = replace(small.TABLE, models=[bad, *small.TABLE.models])
    _, ([failed], [fine]), _ = run(tmp_path, table, folds=1)
    assert reason in failed.error
    assert fine.error is None
    assert run(tmp_path, table, folds=1)[0] == [1]


def test_a_missing_data_set_does_not_stop_the_others(tmp_path):
    table = replace(small.TABLE, data=[BCIIV2b(), small.DATA])
    _, (absent, present), results = run(tmp_path, table, folds=1)
    assert (len(absent), len(present)) == (0, 1)
    assert "B01T.mat" in results.no_data["bciiv2b"]


def test_a_view_is_drawn_once_and_a_broken_one_costs_no_result(tmp_path):
    def with_views(*chosen):
        cells, executor = (
            plan(replace(small.TABLE, views=chosen), Scope(folds=2)),
            small.InProcess(),
        )
        results = Runner(cells, Store(tmp_path), views=tmp_path / "views").run(executor)
        assert [record.error for record in results.records[cells[0]]] == [None, None]
        return len(executor.ran)

    curves = View("curves", views.learning_curves, "eegnet")
    assert with_views(View("none", views.attention_maps, "eegnet")) == 2
    assert [with_views(curves), with_views(curves)] == [1, 0]
    assert sorted(path.suffix for path in (tmp_path / "views").iterdir()) == [".pdf", ".png"]


def test_a_fit_that_fails_when_repeated_for_a_view_keeps_its_result(tmp_path, monkeypatch):
    _, ([first],), _ = run(tmp_path, folds=1)
    monkeypatch.setattr(Job, "fit", None)
    table = replace(small.TABLE, views=[View("curves", views.learning_curves, "eegnet")])
    runner = Runner(plan(table, Scope(folds=1)), Store(tmp_path), views=tmp_path / "views")
    assert list(runner.run(small.InProcess()).records.values()) == [[first]]
    assert Store(tmp_path).records() == [first]


def test_the_fits_of_a_pack_that_kills_its_worker_go_on_in_smaller_ones(tmp_path):
    sizes = []

    class Dying(small.InProcess):
        def run(self, tasks):
            for task in tasks:
                sizes.append(len(task.jobs) if isinstance(task, Pack) else 1)
                yield from super().run([task]) if sizes[-1] == 1 else [(task, Outcome(error="!"))]

    (cell,) = plan(small.TABLE, Scope(epochs=1))
    results = Runner([cell], Store(tmp_path)).run(Dying(), pack_sizes={cell: 4})
    assert (sizes[:2], sizes[-4:]) == ([4, 2], [1] * 4)
    assert [record.error for record in results.records[cell]] == [None] * 4
