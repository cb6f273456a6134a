"""``inspect``, the filters, and the safety of inputs, through the commands."""

import csv
import shlex
import subprocess
import sys
from pathlib import Path

import mne
import numpy as np
import pytest
import tensorflow as tf

from keras_mi import MIClassifier, datasets, suite
from keras_mi.cli import main
from keras_mi.recordings import reader
from keras_mi.report.plots import signals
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
    assert "hum of 80 µV at 50 Hz; it is removed" in shown
    assert "Weights that fit: recommended_hands, " in shown
    assert (tmp_path / "page.html").read_text().count("data:image/png") == 3
    (found,) = suite.inspect("a_raw.fif")
    run(found.command.removeprefix("keras-mi"))
    assert "12 of 12 labelled trials are right" in said(capsys)


@pytest.mark.slow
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


def right_hand(capsys):
    shown = capsys.readouterr()
    assert "Warning" not in shown.err
    return np.array([float(row["p_right_hand"]) for row in csv.DictReader(shown.out.splitlines())])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("planted", "words"),
    [({"offset": 400}, "an offset"), ({"drift": 20}, "a drift"), ({"hum": 200}, "mains hum")],
)
def test_interference_changes_no_prediction_unless_cleaning_is_off(planted, words, capsys, eagerly):
    spoiled("a_raw.fif", **planted)
    run("predict ameegnet_bciiv2b clean.edf")
    expected = right_hand(capsys)
    run("predict ameegnet_bciiv2b a_raw.fif")
    np.testing.assert_allclose(right_hand(capsys), expected, atol=0.1)
    run("online ameegnet_bciiv2b --replay a_raw.fif --trigger marker --speed max")
    assert capsys.readouterr().out.split() == list(np.where(expected > 0.5, "release", "grasp"))
    main(shlex.split("predict ameegnet_bciiv2b a_raw.fif --no-clean"))
    assert words in (shown := said(capsys)) and "--clean" in shown


@pytest.mark.slow
def test_a_spoiled_recording_trains_and_evaluates_as_the_clean_one(tmp_path):
    spoiled("a_raw.fif", offset=50_000, drift=50, hum=200)
    found, tables = [], []
    for name in ("clean.edf", "a_raw.fif"):
        run(f"train {name} --model lda --out {name}.kmi")
        test = datasets.Simulated(classes=("left_hand", "right_hand")).load(1)
        found.append(MIClassifier.load(f"{name}.kmi").predict_proba(test))
        run(f"evaluate {name} --models lda --k 3 --out {name}.out")
        rows = csv.DictReader((tmp_path / f"{name}.out" / "table.csv").read_text().splitlines())
        tables.append([row["measured"] for row in rows])
    np.testing.assert_allclose(*found, atol=0.02)
    assert tables[0] == tables[1]


def test_predict_marks_bad_trials_and_leaves_them_out_of_the_accuracy(capsys):
    raw = mne.io.read_raw(datasets.simulate("clean.edf", trials_per_class=6), verbose="error")
    raw.annotations.append(raw.annotations.onset[2] + 1, 0.5, "BAD_cough")
    raw.save("a_raw.fif", verbose="error")
    run("predict recommended_hands a_raw.fif")
    shown = capsys.readouterr()
    marks = [row["bad"] for row in csv.DictReader(shown.out.splitlines())]
    assert marks == ["", "", "yes", *[""] * 9]
    assert "of 11 labelled trials" in shown.err
    for flag, count in (("", 11), ("--no-reject-bad", 12)):
        run(f"train a_raw.fif --model lda --out a.kmi --overwrite {flag}")
        assert f"Read {count} trials" in said(capsys)


@pytest.mark.parametrize(
    "command",
    [
        "predict eisatc_fusion_bciiv2b {}",
        "predict linear.kmi {}",
        "finetune eisatc_fusion_bciiv2b {} --epochs 1 --out new.kmi",
        "train {} --model shallow_convnet --epochs 1 --out new.kmi",
        "online eisatc_fusion_bciiv2b --replay {} --trigger marker --speed max",
    ],
)
def test_millivolts_stop_a_model_that_minds_them_and_name_the_flag(command, capsys, eagerly):
    raw = mne.io.read_raw(datasets.simulate("clean.edf", trials_per_class=4), verbose="error")
    run("train clean.edf --model lda --out linear.kmi")
    raw.load_data(verbose="error").apply_function(lambda row: 1e3 * row).save("mv_raw.fif")
    capsys.readouterr()
    run(command.format("mv_raw.fif"), code=2)
    shown = capsys.readouterr()
    assert ("--unit mV" in shown.err.splitlines()[-1], shown.out) == (True, "")
    run(command.format("mv_raw.fif --unit mV"))


def test_a_model_that_rescales_takes_millivolts_and_two_units_never_train_together(capsys):
    trials = datasets.read(datasets.simulate("clean.edf", trials_per_class=6))
    np.savez("mv.npz", X=trials.data / 1e3, y=trials.y, sfreq=250, channels=trials.channel_names)
    run("predict recommended_hands mv.npz")
    assert "12 of 12 labelled trials are right: 100" in said(capsys)
    run("train clean.edf mv.npz --model lda --out a.kmi", code=2)
    assert "one of them is in another unit" in said(capsys)


@pytest.mark.slow
def test_a_classifier_remembers_its_filters_in_files_live_and_exported(tmp_path, capsys):
    spoiled("a_raw.fif", offset=5000, drift=20, hum=200)
    command = "train a_raw.fif --model shallow_convnet --epochs 2 --window 0,1.5"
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
    unfiltered = datasets.read("a_raw.fif", window=(0, 1.5))
    by_trial = classifier.predict_proba(unfiltered)
    np.testing.assert_allclose(by_trial, expected, atol=0.1)
    run("export a.kmi --out exported")
    exported = tf.saved_model.load("exported")
    np.testing.assert_allclose(exported.serve(unfiltered.data), by_trial, atol=1e-3)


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
    assert "Those say nothing about its accuracy" in (shown := said(capsys)) and "%" not in shown
    run(f"predict linear.kmi {datasets.simulate('b.edf', session=2, trials_per_class=6)}")
    assert "12 of 12 labelled trials are right: 100" in said(capsys)
