"""``inspect``, the filters, and the safety of inputs, through the commands."""

import csv
import json
import shlex
import subprocess
import sys
from pathlib import Path

import mne
import numpy as np
import pytest

from keras_mi import MIClassifier, datasets, suite
from keras_mi.cli import main
from keras_mi.recordings import reader
from keras_mi.report import signals
from keras_mi.signal import KeepBand
from keras_mi.trials import Filters
from tests import small

pytestmark = pytest.mark.usefixtures("in_process")
SAMPLES = Path(__file__).parents[1] / "samples"


def run(command, code=0):
    assert main(shlex.split(command)) == code


def spoiled(name, offset=0, drift=0, hum=0, events=True):
    datasets.simulate("clean.edf", trials_per_class=6, overwrite=True)
    raw = mne.io.read_raw("clean.edf", preload=True, verbose="error")
    added = offset + drift * (raw.times - 30) + hum * np.sin(2 * np.pi * 50 * raw.times)
    raw.apply_function(lambda row: row + 1e-6 * added, picks="C3")
    raw.set_annotations(raw.annotations if events else None).save(name, verbose="error")


def said(capsys):
    return " ".join("".join(capsys.readouterr()).split())


def test_inspect_measures_what_was_planted_and_its_next_command_runs(tmp_path, capsys):
    spoiled("a_raw.fif", offset=5000, drift=10, hum=80)
    run("inspect a_raw.fif --out page.html")
    shown = said(capsys)
    for part in (
        "FIF",
        "250 Hz",
        "V (judged by its size)",
        "C3, Cz, C4",
        "6 of 'left_hand'",
        "10 µV/s",
    ):
        assert part in shown
    assert "hum of 80 µV at 50 Hz; --notch 50 removes it" in shown
    assert "Weights that fit: recommended_hands, " in shown
    assert (tmp_path / "page.html").read_text().count("data:image/png") == 3
    (found,) = suite.inspect("a_raw.fif")
    run(found.command.removeprefix("keras-mi"))
    assert "12 of 12 labelled trials are right" in said(capsys)


def test_inspect_takes_files_without_events_and_goes_on_after_a_bad_one(tmp_path):
    spoiled("silent_raw.fif", events=False)
    (tmp_path / "bad.edf").write_text("nothing")
    script = "import sys; from keras_mi.cli import main;"
    script += "print(main(sys.argv[1:]), 'tensorflow' in sys.modules)"
    command = [
        sys.executable,
        "-c",
        script,
        "inspect",
        "bad.edf",
        "silent_raw.fif",
        "--out",
        "a.html",
    ]
    shown = " ".join(subprocess.run(command, capture_output=True, text=True).stdout.split())
    assert "Cannot be read: bad.edf" in shown
    assert "Events: none" in shown
    assert "predict recommended_hands silent_raw.fif --every 4" in shown
    assert shown.endswith("2 False")


def test_the_power_over_time_drops_opposite_the_hand():
    trials = datasets.Simulated(classes=("left_hand", "right_hand")).load(1)
    power = signals.power_over_time(trials, KeepBand(8, 13))[trials.labels == 0, :, 250:]
    assert power[:, 2].mean() < 40 < 130 < power[:, 0].mean()


@pytest.mark.parametrize(
    ("planted", "words", "flag"),
    [
        ({"offset": 400}, "an offset", "--highpass 0.5"),
        ({"drift": 20}, "a drift", "--highpass 0.5"),
        ({"hum": 200}, "mains hum", "--notch 50"),
    ],
)
def test_what_a_pipeline_lets_through_gets_a_warning_with_the_flag(
    planted, words, flag, capsys, eagerly
):
    spoiled("a_raw.fif", **planted)
    run("predict mshcnn_bciiv2b a_raw.fif")  # it has a band-pass of its own
    run("predict ameegnet_bciiv2b clean.edf")
    run(f"predict ameegnet_bciiv2b a_raw.fif {flag}")
    assert "Warning" not in said(capsys) or "hum" in planted
    run("predict ameegnet_bciiv2b a_raw.fif")
    assert words in (shown := said(capsys)) and flag in shown


def test_a_classifier_remembers_its_filters_in_files_live_and_exported(tmp_path, capsys):
    spoiled("a_raw.fif", offset=5000, drift=20, hum=200)
    command = "train a_raw.fif --model shallow_convnet --epochs 2 --window 0,1.5"
    run(f"{command} --out unfiltered.kmi")
    assert "--highpass 0.5 --notch 50" in said(capsys)
    run(f"{command} --highpass 1 --notch 50 --out a.kmi")
    classifier = MIClassifier.load("a.kmi")
    assert classifier.filters_ == Filters(1, 50)
    expected = classifier.predict_proba(datasets.read("a_raw.fif", highpass=1, notch=50))
    run("predict a.kmi a_raw.fif")
    shown = capsys.readouterr()
    assert "Warning" not in shown.err
    found = [float(row["p_right_hand"]) for row in csv.DictReader(shown.out.splitlines())]
    np.testing.assert_allclose(found, expected[:, 1], atol=1e-3)

    run("online a.kmi --replay a_raw.fif --trigger marker --speed max")
    live = capsys.readouterr().err
    assert "Warning" not in live
    for line, shares in zip((s for s in live.splitlines() if "; sent" in s), expected, strict=True):
        assert f"{classifier.classes_[shares.argmax()]} ({shares.max():.0%})" in line
    with pytest.warns(UserWarning, match="highpass=1, notch=50"):
        classifier.predict(datasets.read("clean.edf"))
    run("export a.kmi --out exported")
    assert "cannot hold --highpass 1 --notch 50" in said(capsys)
    assert json.loads((tmp_path / "exported.json").read_text())["filter_first"]["notch"] == 50


def test_a_classifier_file_of_version_2_opens():
    assert MIClassifier.load(SAMPLES / "classifier_v2.kmi").filters_ == Filters(0.5, None)


@pytest.mark.parametrize(
    "command",
    [
        "predict known.kmi day1.edf --out day1_events.csv",
        "predict known.kmi day1.edf --out link.csv",
        "predict known.kmi day1.edf --out known.kmi",
        "predict known.kmi lab --out lab/run.vmrk",
        "finetune known.kmi day1.edf --out known.kmi",
        "train day1.edf --out day1_events.csv",
        "inspect day1.edf --out day1_events.csv",
        "export known.kmi --out known.kmi",
    ],
)
def test_no_output_replaces_anything_that_was_read(command, tmp_path, capsys):
    small.fitted().save("known.kmi")
    raw = mne.io.read_raw(datasets.simulate("day1.edf", trials_per_class=2), verbose="error")
    (tmp_path / "lab").mkdir()
    raw.export("lab/run.vhdr", verbose="error")
    (tmp_path / "day1_events.csv").write_text("onset,label\n1,left_hand\n6,right_hand\n")
    (tmp_path / "link.csv").hardlink_to("day1_events.csv")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    run(f"{command} --overwrite", code=2)
    assert "one of the inputs" in said(capsys)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before


def test_running_out_of_memory_is_one_line(monkeypatch, capsys):
    monkeypatch.setattr(reader, "load", lambda *_: np.empty(2**60, "uint8"))
    run(f"evaluate {datasets.simulate('a.edf', trials_per_class=1)}", code=2)
    (line,) = capsys.readouterr().err.splitlines()
    assert "not enough memory" in line


def test_a_classical_decoder_is_trained_saved_and_used(capsys):
    spoiled("a_raw.fif")
    run("train a_raw.fif --model lda --out linear.kmi")
    run("predict linear.kmi a_raw.fif")
    assert "12 of 12 labelled trials are right" in said(capsys)
