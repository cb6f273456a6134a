"""``keras_mi.reproduce``."""

import shlex
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd
import pytest

import keras_mi
from keras_mi.cli.parser import Parser
from keras_mi.errors import MismatchError, MissingDataError, SettingError
from keras_mi.papers.checks import Check, Comparison
from keras_mi.runs.options import RunOptions
from keras_mi.runs.plan import plan
from tests import small

NOTEBOOK = Path(__file__).parents[2] / "docs" / "example.ipynb"
pytestmark = pytest.mark.usefixtures("in_process")


def test_a_report_gives_the_numbers_and_sentences_and_writes_nothing(tmp_path, capsys):
    result = keras_mi.reproduce("eisatc_table2", report=True, models="eisatc_fusion", seed=0)
    means = result.frame.query("subject == 'all' and metric == 'accuracy' and protocol == 'stated'")
    measured = means.set_index("model")["measured"]
    assert measured[["eisatc_fusion", "chance"]].tolist() == pytest.approx([84.21, 50], abs=0.005)
    assert measured["lda"] > 70
    assert "84.2% against the published 87.6%" in result.verdicts[0]
    assert result.verdicts[0] in " ".join(repr(result).split())
    assert "<table" in result._repr_html_()
    assert (len(result.records), len(result.classifiers)) == (90, 0)
    assert (list(tmp_path.iterdir()), capsys.readouterr().out) == ([], "")


def test_the_report_is_narrowed_to_the_data_sets_and_puts_results_first():
    whole = keras_mi.reproduce("msei_table9", report=True)
    assert whole.verdicts[0].startswith("On PhysioNet")
    assert "for want of BCI IV 2a" in repr(whole)
    assert "BCI IV 2a: accuracy" not in repr(whole)
    narrowed = keras_mi.reproduce("msei_table9", report=True, datasets="physionet")
    assert set(narrowed.frame["dataset"]) == {"physionet"}
    assert "2a" not in repr(narrowed)


def test_a_table_trains_and_its_frame_is_table_csv():
    result = keras_mi.reproduce(small.TABLE, subjects=[1, 2], folds=2, models=["EEGNet"], out="out")
    pd.testing.assert_frame_equal(result.frame, pd.read_csv("out/table.csv"), atol=1e-4)
    assert set(result.frame["model"]) == {"eegnet", "lda", "chance"}
    network, linear = (
        [r.test["ids"] for r in result.records if bool(r.curves) == k] for k in (1, 0)
    )
    assert network == linear
    listed = pd.read_csv("out/fits.csv").dropna().set_index("name")
    name, test = "simulated/eegnet/fold2", small.DATA.load().with_ids(network[1])
    as_in_the_table = result.classifiers[name].set_params(clean=False)
    assert 100 * as_in_the_table.score(test) == pytest.approx(listed["accuracy"][name])
    assert Path(listed["classifier"][name]) == result.classifiers.paths[name]


def test_every_flag_is_a_keyword():
    typed = (
        "--subjects 1-3,7 --audit select_on_test --budget 2h --models MSEI-ENet --no-classifiers"
    )
    assert options_of(typed.split()) == RunOptions(
        subjects=[7, 1, 2, 3],
        audit="select-on-test",
        budget=7200,
        models="msei_enet",
        no_classifiers=True,
    )


def options_of(words):
    parser = Parser()
    parser.add_flags_of(keras_mi.reproduce)
    return RunOptions.of(vars(parser.parse_args(words)))


@pytest.mark.parametrize(
    ("table", "flags", "error", "cause"),
    [
        ("msei_table99", {}, SettingError, "No script"),
        (42, {}, SettingError, "a script's name or a Table"),
        ("msei_table9", {"model": "eegnet"}, SettingError, "Did you mean models"),
        ("msei_table9", {"epochs": 2.5}, SettingError, "whole number"),
        ("msei_table9", {"demo": True, "quick": True}, SettingError, "does not go with"),
        ("msei_table9", {"budget": "soon"}, SettingError, "such as 30m"),
        ("msei_table4", {"recordings": "day1.edf"}, SettingError, "takes no --recordings"),
        ("msei_table9", {"offline": True, "data_dir": "empty"}, MissingDataError, "S001R04.edf"),
        (
            replace(small.TABLE, check=partial(Check, "Counts", [Comparison("Total", 10, 11)])),
            {},
            MismatchError,
            "does not match",
        ),
    ],
)
def test_it_raises_and_never_exits(table, flags, error, cause):
    with pytest.raises(error, match=cause):
        keras_mi.reproduce(table, **flags)


def test_a_failed_fit_is_a_warning_and_the_other_rows_are_returned():
    table = replace(small.TABLE, recipe=replace(small.RECIPE, learning_rate=1e30))
    with pytest.warns(UserWarning, match="diverged"):
        frame = keras_mi.reproduce(table, folds=1).frame
    assert dict(zip(frame["model"], frame["status"], strict=True))["eegnet"] == "failed"
    assert frame.query("model == 'lda'")["measured"].notna().all()


def test_a_table_of_counts_is_reported_without_building():
    result = keras_mi.reproduce("msei_table4", report=True)
    assert "463866" in set(result.frame["measured"].astype(str))
    assert result.verdicts == [
        f"{len(result.frame)} of the paper's {len(result.frame)} values equal ours."
    ]


def test_the_commands_on_a_page_plan_the_very_fits_that_it_shows():
    result, planned = keras_mi.reproduce("msei_table9", report=True), set()
    for command in result.training:
        options = options_of(shlex.split(command)[3:])
        fits = [fit for cell in plan(result.table, options.scope) for fit in cell.planned]
        planned |= {(f.experiment(), f.subjects, f.fold, f.recipe.epochs) for f in fits}
    for record in result.records:
        settings = record.settings
        fit = tuple(settings["subjects"]), settings["fold"], settings["recipe"]["epochs"]
        assert (record.experiment, *fit) in planned


@pytest.mark.slow
def test_the_example_notebook_runs_and_trains(tmp_path):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    nbclient.execute(notebook, cwd=tmp_path, timeout=900)
    shown = [out.get("data", {}) for cell in notebook.cells for out in cell.get("outputs", ())]
    assert sum('class="verdict' in data.get("text/html", "") for data in shown) == 2
    assert list(tmp_path.glob("runs/msei_table9/records/*.kmi"))
