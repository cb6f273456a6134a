"""A table's models and protocol on other data than its paper's."""

from dataclasses import replace

import pytest

import keras_mi
from keras_mi.cli import main, reproduce
from keras_mi.datasets import BCIIV2b
from keras_mi.errors import SettingError
from keras_mi.suite import other_data, scripts
from keras_mi.suite.other_data import TableOptions
from tests import small
from tests.writers import write_bnci, write_simulated


def test_the_papers_cut_and_split_stay_and_its_figures_go():
    paper = scripts.table_of("msei_table8")
    for label, classes in (("bciiv2a_lr", 2), ("bciiv2a", 4)):
        moved = other_data.on_data_set(paper, TableOptions(on="physionet", datasets=label))
        (part,) = moved.parts
        assert (part.dataset.n_classes, part.dataset.channels) == (classes, ("C3", "Cz", "C4"))
        assert (moved.split, moved.pipeline, moved.published) == (paper.split, paper.pipeline, {})


def test_on_2b_a_table_is_cut_as_its_paper_cuts_2b():
    def on_2b(script, **flags):
        options = TableOptions(on="bciiv2b", **flags)
        return other_data.on_data_set(scripts.table_of(script), options).parts[0].dataset

    assert on_2b("ameegnet_table3") == scripts.table_of("ameegnet_table1").parts[1].dataset
    assert on_2b("msctann_table2").window == (0.5, 4)
    assert on_2b("ameegnet_table3", window=(-0.5, 4)).window == (-0.5, 4)


def test_a_table_of_2a_runs_on_2b(tmp_path, in_process):
    write_bnci(tmp_path / "data", "bciiv2b")
    flags = {"models": "fbcsp", "subjects": 1, "folds": 1, "data_dir": tmp_path / "data"}
    frame = keras_mi.reproduce("msctann_table2", on="bciiv2b", offline=True, **flags).frame
    assert set(frame.dropna(subset="measured").dataset) == {"bciiv2b"}
    assert frame.published.isna().all()


def test_any_table_runs_on_recordings(tmp_path, in_process, capsys):
    write_simulated(tmp_path / "day1.edf", replace(small.DATA, sfreq=128, window=(0, 4)), 1, 1)
    flags = ["--recordings", "day1.edf", "--classes", "left_hand,right_hand", "--models", "fbcsp"]
    assert main(["reproduce", "msctann_table2", *flags]) == 0
    shown = capsys.readouterr()
    assert "Taking 0.5 to 4 s" in shown.err
    assert "FBCSP" in shown.out
    assert "Published" not in shown.out
    assert main(["reproduce", "ameegnet_table2", *flags]) == 2  # it leaves one subject out
    assert "subject" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "on", "cause"),
    [
        ("mshcnn_table3", "bciiv2b", "needs the channels"),
        ("msei_table4", "bciiv2b", "lists layers"),
        ("msei_table5", "bciiv1", "bciiv2b or physionet"),
    ],
)
def test_where_it_cannot_work_the_cause_is_named(name, on, cause):
    with pytest.raises(SettingError, match=cause):
        keras_mi.reproduce(name, on=on, report=True)


@pytest.mark.parametrize("flags", [{"models": "eegnet"}, {"split": "loso"}, {"columns": "macs"}])
def test_a_table_of_layers_refuses_what_it_cannot_obey(flags):
    with pytest.raises(SettingError, match=f"or counts, so it takes no --{min(flags)}"):
        keras_mi.reproduce("msei_table4", report=True, **flags)


def test_split_also_applies_to_recordings_in_place_of_private_ones(in_process):
    channels = ("F3", "F4", "FC5", "FC6", "T7", "T8", "C3", "Cz", "C4")
    trials = replace(small.DATA, channels=channels, sfreq=128, window=(0, 4)).load([1, 2])
    found = keras_mi.reproduce("mshcnn_table3", recordings=trials, models="lda", split="loso")
    tested = [set(record.test["subjects"]) for record in found.records]
    assert (tested, {r.settings["subjects"][1] for r in found.records}) == ([{1}, {2}], {2})
    assert "with --split loso" in found.verdicts[0]


def test_a_data_set_that_was_left_out_is_named_in_the_last_lines(in_process, capsys):
    table = replace(small.TABLE, data=[BCIIV2b(), small.DATA], models=["lda"])
    assert reproduce(table, "small", ["--offline", "--data-dir", "empty", "--folds", "1"]) == 0
    last = " ".join(capsys.readouterr().out.split("The report is")[1].split())
    assert "A data set was left out. BCI IV 2b needs B01T.mat" in last
