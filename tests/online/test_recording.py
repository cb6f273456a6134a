"""``keras-mi record``, on a simulated person. conftest.py confines LSL to 127.0.0.1."""

import shlex
import subprocess
import sys
import threading
import uuid
from collections import Counter
from dataclasses import replace
from itertools import takewhile

import mne
import numpy as np
import pytest

from keras_mi import datasets, suite
from keras_mi.cli import main
from keras_mi.errors import DataError, SettingError
from keras_mi.online import calibration
from keras_mi.online.growing_file import GrowingFile
from keras_mi.online.simulation import SimulatedAmplifier

pytestmark = pytest.mark.usefixtures("in_process")
HANDS = "left_hand", "right_hand"


class Screen:
    """Notes what is shown, and tells ``on_show``."""

    def __init__(self, on_show=lambda what: None):
        self.shown, self.on_show = [], on_show

    def show(self, what):
        self.shown.append(what)
        self.on_show(what)

    @property
    def cues(self):
        return [what for what in self.shown if what in HANDS]

    def poll(self):
        pass

    close = poll


def test_the_file_is_whole_after_each_addition_and_in_the_middle_of_one(tmp_path):
    file = GrowingFile(path := tmp_path / "a.fif", ["C3", "C4"], 100)
    signal = np.random.default_rng(0).normal(0, 10, (2, 700))
    file.add(signal[:, :300], [(50, 1.0, "a:b")])
    before = path.read_bytes()
    file.add(signal[:, 300:], [(20, 1.0, "é")])
    (tmp_path / "killed.fif").write_bytes(before + path.read_bytes()[len(before) : -999])
    for name, length, cues in (("a", 700, {"a:b": 0.5, "é": 3.2}), ("killed", 300, {"a:b": 0.5})):
        raw = mne.io.read_raw_fif(tmp_path / f"{name}.fif", verbose="error")
        np.testing.assert_allclose(1e6 * raw.get_data(), signal[:, :length], atol=1e-4)
        assert {a["description"]: a["onset"] for a in raw.annotations} == pytest.approx(cues)
    with pytest.raises(FileExistsError):
        GrowingFile(path, ["C3"], 100)


def test_the_order_is_balanced_and_random():
    orders = [calibration.balanced("abc", 12, np.random.default_rng(seed)) for seed in (0, 1)]
    assert Counter(orders[0]) == dict.fromkeys("abc", 12)
    assert Counter(orders[0][:15]) == dict.fromkeys("abc", 5)
    assert orders[0] != orders[1]


def test_a_session_shows_the_papers_sequence_and_its_advice_works(capsys):
    flags = {"simulate": True, "speed": 40, "trials": 6, "break_every": 8, "break_seconds": 3}
    path = suite.record(out="day1.fif", screen=(screen := Screen()), **flags)
    said, trials = capsys.readouterr().err, datasets.read(path)
    assert screen.shown[1:4] == ["+", screen.cues[0], ""]
    assert screen.shown.count("A break of 3 seconds: 8 of 12 trials are done") == 1
    assert Counter(trials.y) == dict.fromkeys(HANDS, 6)
    assert 10 <= np.median(np.diff(trials.onsets)) < 13
    left_is_weaker = trials.data[:, 0].std(axis=1) < trials.data[:, 2].std(axis=1)
    assert (left_is_weaker == (trials.y == "right_hand")).all()
    assert said.count("microvolts, good") == 3
    assert main([*shlex.split(said.split("Next, run:")[1])[1:], "--epochs", "1"]) == 0
    decisions = suite.online("recommended_hands", replay=path, speed="max")
    assert [decision.cue for decision in decisions] == screen.cues
    with pytest.raises(SettingError, match="never replaces"):
        suite.record(out="day1.fif", **flags)


def test_ctrl_c_loses_only_the_current_trial():
    def stop(what):
        if len(screen.cues) == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        suite.record(out="a.fif", simulate=True, speed=30, screen=(screen := Screen(stop)))
    assert datasets.read("a.fif").y.tolist() == screen.cues[:3]


def test_a_trial_in_which_the_stream_was_lost_is_shown_again(monkeypatch):
    screen, chunks = Screen(), SimulatedAmplifier.__iter__

    def losing(amplifier):
        for chunk in chunks(amplifier):
            if not (len(screen.cues) == 2 and screen.shown[-1] in HANDS):
                yield chunk

    monkeypatch.setattr(SimulatedAmplifier, "__iter__", losing)
    trials = datasets.read(
        suite.record(out="a.fif", simulate=True, speed=20, trials=2, screen=screen)
    )
    assert screen.cues[4] == screen.cues[1]
    assert trials.y.tolist() == screen.cues[:1] + screen.cues[2:]


def test_a_stream_that_spoils_every_trial_ends_the_session(monkeypatch):
    screen, chunks = Screen(), SimulatedAmplifier.__iter__

    def losing(amplifier):
        for chunk in chunks(amplifier):
            if not (len(screen.cues) > 1 and screen.shown[-1] in HANDS):
                yield chunk

    monkeypatch.setattr(SimulatedAmplifier, "__iter__", losing)
    with pytest.raises(DataError, match="lost samples in 5 trials in a row"):
        suite.record(out="a.fif", simulate=True, speed=20, cross=0.5, rest=0.5, screen=screen)
    assert datasets.read("a.fif").y.tolist() == screen.cues[:1]


def altered(monkeypatch, change):
    chunks = SimulatedAmplifier.__iter__
    monkeypatch.setattr(SimulatedAmplifier, "__iter__", lambda self: map(change, chunks(self)))


@pytest.mark.parametrize("value", [0, np.nan])
def test_a_trial_in_which_a_channel_was_silent_is_shown_again(value, monkeypatch, capsys):
    def silenced(chunk):
        if len(screen.cues) == 2 and screen.shown[-1] in HANDS:
            chunk.data[2] = value
        return chunk

    altered(monkeypatch, silenced)
    path = suite.record(out="a.fif", simulate=True, speed=20, trials=2, screen=(screen := Screen()))
    assert "C4 went flat or had no signal in a trial" in capsys.readouterr().err
    assert datasets.read(path).y.tolist() == screen.cues[:1] + screen.cues[2:]
    assert Counter(screen.cues[:1] + screen.cues[2:]) == dict.fromkeys(HANDS, 2)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda c: replace(c, data=c.data / 1e3), "--unit mV"),
        (lambda c: replace(c, data=c.data * 1e3), "--unit mV"),
        (lambda c: replace(c, data=c.data * 0), "electrodes connected"),
        (lambda c: replace(c, data=c.data.repeat(2, 1), times=c.times.repeat(2)), "about 500"),
        (lambda c: replace(c, data=c.data[:, ::2], times=c.times[::2]), "declares 250"),
    ],
)
def test_a_stream_that_cannot_be_eeg_as_declared_stops_before_any_cue(change, cause, monkeypatch):
    altered(monkeypatch, change)
    with pytest.raises(DataError, match=cause):
        suite.record(out="a.fif", simulate=True, speed=20, screen=(screen := Screen()))
    assert not screen.shown


def test_a_kill_leaves_the_finished_trials():
    command = "-m keras_mi record --simulate --speed 20 --terminal --out a.fif"
    with subprocess.Popen(
        [sys.executable, *command.split()], stderr=subprocess.PIPE, text=True
    ) as run:
        arrows = (line.strip() for line in run.stderr if "---" in line)
        seen = [next(arrows) for _ in range(4)]
        run.kill()
    saved = datasets.read("a.fif").y.tolist()
    assert saved[:3] == [{"<---": HANDS[0], "--->": HANDS[1]}[arrow] for arrow in seen[:3]]


@pytest.mark.slow
def test_record_finetune_and_online_in_a_row_on_a_stream():
    from mne_lsl import lsl

    name, person, done = uuid.uuid4().hex, SimulatedAmplifier(seed=0), threading.Event()
    info = lsl.StreamInfo(name, "EEG", 3, 250, "float32", "")
    info.set_channel_names(list(person.channel_names))
    eeg, cues = (
        lsl.StreamOutlet(i)
        for i in (info, lsl.StreamInfo(f"{name}-cues", "Markers", 1, 0, "string", ""))
    )

    def send():
        """In packets that are stamped as they leave, as an amplifier's program does it."""
        packet = np.zeros((0, 3), "float32")
        for chunk in takewhile(lambda _: not done.is_set(), person):
            if len(packet := np.vstack([packet, chunk.data.T], dtype="float32")) >= 10:
                eeg.push_chunk(np.ascontiguousarray(packet))
                packet = packet[:0]

    def decode():
        found = suite.online(tuned, stream=name, marker_stream=f"{name}-cues", trials=2, stall=20)
        decisions.extend(found)

    threading.Thread(target=send, daemon=True).start()
    try:
        timing = {"trials": 2, "cross": 0.1, "rest": 0.1}
        path = suite.record(stream=name, out="day1.fif", screen=Screen(person.see), **timing)
        tuned, decisions = suite.finetune("recommended_hands", path), []
        (decoder := threading.Thread(target=decode, daemon=True)).start()
        for hand in 20 * HANDS:  # the first cues pass while the classifier is compiled
            person.see(hand)
            cues.push_sample([hand])
            decoder.join(4.3)
            if not decoder.is_alive():
                break
    finally:
        done.set()
    assert {decision.cue for decision in decisions} == set(HANDS)
    assert [decision.label for decision in decisions] == [decision.cue for decision in decisions]
