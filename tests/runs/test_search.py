from dataclasses import replace

import keras
import pytest

import keras_mi
from keras_mi.cli import reproduce
from keras_mi.errors import SettingError
from keras_mi.evaluation import PooledKFold
from keras_mi.runs import Part, Row, forecast, read_record, search, shipped
from keras_mi.runs.job import Job
from keras_mi.runs.options import Scope
from keras_mi.runs.plan import plan
from keras_mi.runs.records import Store
from keras_mi.suite.own_models import with_own_models
from tests import small

pytestmark = pytest.mark.usefixtures("in_process")
ROW = Row("tuned", "eegnet", "Tuned", small.OPTIONS, search={"learning_rate": [1e-9, 0.01, 1e30]})
TABLE = replace(small.TABLE, models=[ROW, *small.TABLE.models], against="tuned")


@pytest.mark.parametrize("validation", [0.2, 0])
def test_the_test_trials_change_no_score_and_no_choice(validation):
    table = replace(TABLE, split=PooledKFold(4, validation))
    fit, trials = plan(table, Scope())[0].planned[0], small.DATA.load()
    fold = fit.split.split(trials)[0]
    tested = [name in fold.test for name in trials.ids]
    labels, data = trials.labels.copy(), trials.data.copy()
    labels[tested], data[tested] = 1 - labels[tested], 5 * data[tested]
    first, second = (
        Job(fit, one, fold, "")().record
        for one in (trials, replace(trials, labels=labels, data=data))
    )
    assert first.search == second.search
    assert first.confusion != second.confusion
    scores = [one["accuracy"] for one in first.search["candidates"]]
    assert scores[0] < scores[1] and scores[2] is None
    assert first.search["chosen"] == {"learning_rate": 0.01}


def test_the_plan_counts_each_candidate_and_the_chosen_one():
    def most_seconds(**row):
        cells = plan(replace(small.TABLE, models=[Row("eegnet", **row)]), Scope())
        return forecast.estimates(cells, [], shipped.records())[0].seconds[1]

    assert most_seconds(search={"momentum": [0.5, 0.9]}) == pytest.approx(3 * most_seconds())


def test_the_chosen_fit_is_the_plain_one_and_the_report_says_who_was_searched(tmp_path):
    result = keras_mi.reproduce(TABLE, folds=1, quiet=True)
    searched, plain = result.records[:2]
    assert (searched.test, plain.search) == (plain.test, {})
    assert "settings of Tuned were searched, and those of EEGNet were not" in " ".join(
        repr(result).split()
    )
    assert "were searched" in (result.out / "paper.tex").read_text()
    store = Store(result.out / "records")
    assert [bool(read_record(store.path_of(r)).search) for r in (searched, plain)] == [True, False]


def test_the_flag_searches_every_network_and_later_reports_keep_the_row():
    flags = ["--search", "learning_rate=0.01,0.02", "--search", "dropout=0.1", "--folds", "1"]
    assert reproduce(small.TABLE, "small", flags) == 0
    frame = keras_mi.reproduce(small.TABLE, report=True).frame.query("metric == 'accuracy'")
    assert set(frame.dropna(subset="measured").model) == {"eegnet_searched", "lda", "chance"}


@pytest.mark.parametrize(
    ("flags", "name"),
    [
        ({"models": "unscaled(dropout=0.2)"}, "unscaled(dropout=0.2)"),
        ({"models": "wide(dropout=0.2)"}, "wide(dropout=0.2)"),
        ({"models": "eegnet(dropout=0.2)", "datasets": "second"}, "eegnet(dropout=0.2)"),
        ({"models": "unscaled", "search": "momentum=0.5"}, "unscaled_searched"),
        ({"models": "wide", "search": "momentum=0.5"}, "wide_searched"),
        ({"search": "momentum=0.5", "datasets": "second"}, "eegnet_searched"),
    ],
)
def test_a_later_report_keeps_a_change_to_any_row_of_a_network(flags, name, eagerly):
    (first,), recipe = small.TABLE.models, replace(small.RECIPE, batch_size=512)
    wide = Row("wide", "eegnet", "Wide", small.OPTIONS | {"kernel": 8})
    unscaled = Row(
        "unscaled", "eegnet", "Unscaled", small.OPTIONS, pipeline=[], reading_of="eegnet"
    )
    parts = [
        Part(small.DATA, "first", "First", [first, unscaled, wide]),
        Part(replace(small.DATA, window=(1, 2)), "second", "Second", [replace(first, pipeline=[])]),
    ]
    table, flags = replace(small.TABLE, data=parts, recipe=recipe), {"datasets": "first"} | flags
    run = keras_mi.reproduce(table, folds=1, epochs=1, quiet=True, **flags)
    later = keras_mi.reproduce(table, report=True)
    found = later.frame.query("metric == 'accuracy'").dropna(subset="measured")
    assert set(found.model) == {name, "lda", "chance"}
    assert {r.key for r in later.records} == {r.key for r in run.records}
    # What a user has changed is no reading of the paper's row.
    assert {cell.row.stands_for for cell in later.summary.cells if cell.row.name == name} == {name}


def test_a_later_report_keeps_a_search_over_an_option_of_ones_own_network(eagerly):
    def Net(n_channels, n_times, n_classes, width=2):
        dense = (keras.layers.Dense(size) for size in (width, n_classes))
        return keras.Sequential(
            [keras.Input((n_channels, n_times)), keras.layers.Flatten(), *dense]
        )

    flags = {"models": [Net], "search": "width=2,3", "folds": 1, "epochs": 1, "quiet": True}
    run = keras_mi.reproduce(small.TABLE, **flags)
    later = keras_mi.reproduce(small.TABLE, report=True)
    assert {r.key for r in later.records} == {r.key for r in run.records}
    assert "Net (searched)" in repr(later)


def test_a_changed_row_keeps_the_search_that_it_has_on_each_data_set():
    grids = {"first": {"momentum": (0.5, 0.9)}, "second": None}
    parts = [Part(small.DATA, n, models=[Row("eegnet", search=grid)]) for n, grid in grids.items()]
    table, (name,) = with_own_models(replace(small.TABLE, data=parts), ["eegnet(dropout=0.2)"])
    assert {c.label: c.row.search for c in plan(table, Scope()) if c.row.name == name} == grids


def test_a_report_refuses_a_tables_bad_search_too():
    table = replace(small.TABLE, models=[Row("eegnet", search={"rate": [1, 2]})])
    with pytest.raises(SettingError, match="names 'rate'"):
        keras_mi.reproduce(table, report=True)


def test_values_are_read_as_python_reads_them():
    found = search.grid_of(["learning-rate=1e-3,3e-4", "optimizer=sgd,adam", "pools=(4,8),(8,8)"])
    assert found == {
        "learning_rate": (1e-3, 3e-4),
        "optimizer": ("sgd", "adam"),
        "pools": ((4, 8), (8, 8)),
    }


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({}, "The search is empty"),
        ("learning_rate=", "needs a list of values"),
        ("learning_rate=1e-3,-1", "must be positive"),
        ("learning_rate=fast", "must be positive"),
        ("rate=1,2", "no option of these networks"),
    ],
)
def test_a_bad_search_is_refused_before_anything_trains(given, cause, tmp_path):
    with pytest.raises(SettingError, match=cause):
        keras_mi.reproduce(small.TABLE, search=given)
    assert not list(tmp_path.iterdir())
