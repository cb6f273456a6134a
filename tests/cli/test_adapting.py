"""``simulate``, and adapting in ``predict``, ``online`` and ``export``."""

import csv

import mne
import numpy as np
import pytest
import tensorflow as tf

import keras_mi
from keras_mi import datasets
from keras_mi.cli import main
from keras_mi.export import export
from tests import small

pytestmark = pytest.mark.usefixtures("in_process")


def run(command, code=0):
    assert main(command.split()) == code


def right_hand(text):
    return np.array([float(row["p_right_hand"]) for row in csv.DictReader(text.splitlines())])


@pytest.fixture
def hands(in_process):
    run("simulate --out day1.edf --trials 6")
    return keras_mi.load_pretrained("recommended_hands")


def test_a_simulated_file_is_the_simulators_session_and_says_so(tmp_path, capsys):
    run("simulate --out day2.edf --subject 3 --session 2")
    raw = mne.io.read_raw_edf("day2.edf", verbose="error")
    assert (raw.ch_names, raw.info["subject_info"]["his_id"]) == (["C3", "Cz", "C4"], "SIMULATED")
    trials = datasets.read("day2.edf")
    expected = datasets.Simulated(classes=trials.class_names, trials_per_class=40).load(3)[40:]
    np.testing.assert_allclose(trials.data, expected.data, atol=0.01)
    np.testing.assert_array_equal(trials.labels, expected.labels)
    assert "SIMULATED" in trials.notes[0]
    before = (tmp_path / "day2.edf").read_bytes()
    for mistake, cause in (("day2.edf", "exists"), ("day2.csv", "must end in .edf")):
        run(f"simulate --out {mistake}", code=2)
        assert cause in capsys.readouterr().err
    assert (tmp_path / "day2.edf").read_bytes() == before


def test_predict_adapts_to_each_file_by_itself(hands, capsys):
    run("simulate --out other.edf --subject 2 --trials 5")
    run("predict recommended_hands day1.edf other.edf")
    shown, files = capsys.readouterr(), [datasets.read(name) for name in ("day1.edf", "other.edf")]
    run("predict recommended_hands day1.edf --no-adapt")
    plain = capsys.readouterr()
    unadapted = hands.predict_proba(files[0], adapt=False)
    np.testing.assert_allclose(right_hand(plain.out), unadapted[:, 1], atol=2e-4)
    by_default = np.concatenate([hands.predict_proba(trials)[:, 1] for trials in files])
    np.testing.assert_allclose(right_hand(shown.out), by_default, atol=2e-4)
    expected = np.concatenate([hands.adapt(trials).predict_proba(trials)[:, 1] for trials in files])
    np.testing.assert_allclose(right_hand(shown.out), expected, atol=2e-4)
    assert (shown.err.count("Adapted to the"), "Warning" in shown.err) == (2, False)
    assert "dapt" not in plain.err


@pytest.mark.slow
def test_a_file_for_each_hand_gives_what_one_file_gives(hands, capsys):
    trials = datasets.read("day1.edf")
    for hand in trials.class_names:
        own = trials[trials.y == hand]
        np.savez(f"{hand}.npz", X=own.data, y=own.y, sfreq=250, channels=own.channel_names)
    run("predict recommended_hands left_hand.npz right_hand.npz")
    expected = hands.predict_proba(trials)[np.argsort(trials.labels, kind="stable"), 1]
    np.testing.assert_allclose(right_hand(capsys.readouterr().out), expected, atol=2e-4)
    run("train left_hand.npz right_hand.npz --model tangent_space --out both.kmi")
    assert (
        keras_mi.MIClassifier.load("both.kmi").score(
            datasets.read(datasets.simulate("b.edf", session=2))
        )
        > 0.9
    )


@pytest.mark.slow
def test_released_weights_adapt_only_when_asked(hands, capsys, eagerly):
    found = {}
    for flag in ("", "--no-adapt", "--adapt"):
        run(f"predict recommended_bciiv2b day1.edf {flag}")
        found[flag] = capsys.readouterr().out
    assert found[""] == found["--no-adapt"] != found["--adapt"]
    small.fitted().save("plain.kmi")
    run("predict plain.kmi day1.edf --adapt", code=2)
    assert "nothing to adapt" in capsys.readouterr().err


def test_a_short_file_is_classified_unadapted_unless_adapting_was_asked_for(capsys):
    run("simulate --out short.edf --trials 2")
    run("predict recommended_hands short.edf")
    assert "without adapting to it" in capsys.readouterr().err
    run("predict recommended_hands short.edf --adapt", code=2)
    assert "short.edf: Adapting needs at least 8 trials" in capsys.readouterr().err


def test_online_adapts_from_past_trials_only(hands, capsys):
    trials, command = datasets.read("day1.edf"), "--replay day1.edf --trigger marker --speed max"
    run(f"online recommended_hands {command}")
    lines = [line for line in capsys.readouterr().err.splitlines() if "; sent" in line]
    assert len(lines) == 12
    for row in (9, 11):
        probabilities = hands.adapt(trials[:row]).predict_proba(trials[[row]])[0]
        assert f"{hands.classes_[probabilities.argmax()]} ({probabilities.max():.0%})" in lines[row]
    small.fitted().save("plain.kmi")
    run(f"online plain.kmi {command} --adapt", code=2)


@pytest.mark.slow
def test_an_adapted_classifier_exports_with_its_alignment(hands):
    trials = datasets.load("simulated", 1, sfreq=128)[:12]
    trials = trials.with_data(trials.data * np.array([[3], [1], [1]]) + 20_000)
    export(hands.adapt(trials), "adapted")
    exported = tf.saved_model.load("adapted")
    np.testing.assert_allclose(exported.serve(trials.data), hands.predict_proba(trials), atol=2e-3)


@pytest.mark.slow
def test_evaluate_says_when_slow_waves_alone_would_do(tmp_path, capsys):
    rng, labels = np.random.default_rng(0), np.arange(60) % 2
    data = rng.normal(size=(60, 3, 200)) + labels[:, None, None] * np.hanning(200)
    np.savez("glance.npz", X=10 * data, y=labels, sfreq=100)
    run("evaluate glance.npz --models lda")
    assert "low waves alone do about as well" in " ".join(capsys.readouterr().out.split())
    run("evaluate glance.npz --models lda --audit rhythms-only")
    assert "rhythms-only" in (tmp_path / "runs" / "evaluate" / "table.csv").read_text()


@pytest.mark.slow
def test_evaluate_gives_an_aligning_model_a_second_labelled_row(tmp_path):
    for day in (1, 2):
        run(f"simulate --out day{day}.edf --session {day} --trials 6")
    run("evaluate day1.edf day2.edf --models tangent_space --split session")
    table = (tmp_path / "runs" / "evaluate" / "table.csv").read_text()
    assert "tangent_space,all,accuracy,stated" in table
    assert "tangent_space_adapted,all,accuracy,unlabelled-whole-recording-by-event" in table
