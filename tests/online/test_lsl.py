"""Real outlets, on this computer only: conftest.py confines LSL to 127.0.0.1."""

import ctypes
import os
import queue
import subprocess
import sys
import threading
import time
import uuid

import numpy as np
import pytest
from mne_lsl import lsl

import keras_mi
from keras_mi import online
from keras_mi.errors import SettingError
from keras_mi.online.lsl import Stream
from keras_mi.online.sources import Chunk
from tests import small

PATIENCE = 90


class Amplifier:
    """Plays trials quicker than life, with the times that an amplifier would give them."""

    def __init__(self, sfreq, name=None):
        self.name, self.sfreq, self.clock = name or uuid.uuid4().hex, sfreq, lsl.local_clock()
        info = lsl.StreamInfo(self.name, "EEG", 4, sfreq, "float32", "")
        info.set_channel_names(["EEG:C4", "AUX", "EEG:Cz", "EEG:C3"])
        self.eeg = lsl.StreamOutlet(info)
        self.cues = lsl.StreamOutlet(
            lsl.StreamInfo(f"{self.name}-cues", "Markers", 1, 0, "string", "")
        )

    def play(self, trial, cue_at=None):
        if cue_at is not None:
            self.cues.push_sample(["cue"], self.clock + cue_at)
        samples = np.ascontiguousarray(trial[[2, 0, 1, 0]].T, "float32")
        self.eeg.push_chunk(samples, self.clock + np.arange(len(samples)) / self.sfreq)
        self.clock += len(samples) / self.sfreq

    def idle_until(self, done):
        deadline, rng = time.monotonic() + PATIENCE, np.random.default_rng(0)
        while not done():
            assert time.monotonic() < deadline
            self.play(rng.normal(0, 10, (3, 4)))
            time.sleep(0.05)


@pytest.mark.slow
def test_real_2b_trials_from_an_outlet_reach_a_serial_port_as_offline(real_2b):
    name = "ameegnet_bciiv2b"
    trials = keras_mi.datasets.load("bciiv2b", 4, offline=True)[-12:]
    offline = keras_mi.load_pretrained(name).predict(trials)
    assert len(set(offline)) == 2
    amplifier, (device, port), lines = Amplifier(250), os.openpty(), []
    command = f"-m keras_mi online {name} --stream {amplifier.name} --trials 12 --stall 60"
    command += f" --marker-stream {amplifier.name}-cues --send serial:{os.ttyname(port)}"
    process = subprocess.Popen(
        [sys.executable, *command.split()], stderr=subprocess.PIPE, text=True
    )
    try:
        threading.Thread(target=lambda: [*map(lines.append, process.stderr)], daemon=True).start()
        amplifier.idle_until(lambda: any("Listening" in line for line in lines))
        settled = time.monotonic() + 0.5
        amplifier.idle_until(lambda: time.monotonic() > settled)
        for trial in trials.data:
            amplifier.play(trial, cue_at=0)
            time.sleep(0.2)
        amplifier.idle_until(lambda: process.poll() is not None)
    finally:
        process.kill()
    assert process.returncode == 0, lines
    expected = [online.GRASP_AND_RELEASE[label] for label in offline]
    assert os.read(device, 1000).decode().split() == expected
    assert lines[0].startswith("Listening")  # no library's log comes first


@pytest.mark.slow
def test_a_stall_or_a_restart_sends_nothing_and_is_recovered_from():
    fitted, trial = small.fitted(), small.DATA.load(4).data[0]
    amplifier, said, sent = Amplifier(72), [], queue.Queue()
    stream = Stream(amplifier.name, said.append, f"{amplifier.name}-cues", stall=2)
    decoder = online.Decoder(fitted, stream, online.Marker(), said.append)
    receiver = type("Receiver", (), {"send": staticmethod(sent.put)})
    arguments = decoder, stream, receiver, said.append, online.GRASP_AND_RELEASE, 2
    threading.Thread(target=online.run, args=arguments, daemon=True).start()

    def times(text):
        return sum(text in line for line in said)

    def a_whole_trial_gets_through(returns):
        amplifier.idle_until(lambda: times("is back") == times("stalled") >= returns)
        amplifier.play(trial[:, :40])
        assert sent.empty()
        amplifier.play(trial, cue_at=-0.5)
        amplifier.idle_until(lambda: not sent.empty())
        assert sent.get() == online.GRASP_AND_RELEASE[fitted.predict(trial)[0]]

    settled = time.monotonic() + 0.5
    amplifier.idle_until(lambda: time.monotonic() > settled)
    amplifier.play(trial[:, :30], cue_at=0)
    deadline = time.monotonic() + PATIENCE
    while not times("stalled") and time.monotonic() < deadline:
        time.sleep(0.05)
    amplifier.play(np.tile(trial, 2))  # the backlog would complete the trial, too late
    a_whole_trial_gets_through(returns=1)
    assert times("no command for this trial") == 1

    name, amplifier = amplifier.name, None
    amplifier = Amplifier(72, name)
    a_whole_trial_gets_through(returns=2)
    assert times("stalled") >= 2


def test_a_stream_that_is_not_there_is_named():
    present = Amplifier(72)
    with pytest.raises(SettingError, match=f"No LSL stream is called 'absent'.*{present.name}"):
        Stream("absent", print, wait=0.2)


def test_two_streams_of_one_name_are_refused():
    first = Amplifier(72)
    second = Amplifier(72, first.name)
    with pytest.raises(SettingError, match=f"2 LSL streams are called '{second.name}'"):
        Stream(first.name, print)


def test_a_stream_may_describe_only_some_channels_and_their_units_count():
    info = lsl.StreamInfo(uuid.uuid4().hex, "EEG", 4, 72, "float32", "")
    channels = info.desc.append_child("channels")
    for name, unit in {"C3": "millivolts", "Cz": "-3", "C4": "mV"}.items():
        channel = channels.append_child("channel")
        channel.append_child_value("label", name).append_child_value("unit", unit)
    outlet = lsl.StreamOutlet(info)
    stream = Stream(outlet.name, print)
    assert (stream.channel_names, stream.microvolts) == (
        ("C3", "Cz", "C4", "#4"),
        (1e3,) * 3 + (1,),
    )
    fitted, trial = small.fitted(), small.DATA.load(4).data[0]
    decoder = online.Decoder(fitted, stream, online.Marker(), print)
    samples = np.tile(np.vstack([trial, trial[:1]]), 2)[:, 36:] / 1e3  # its window begins at 0.5 s
    (decision,) = decoder.feed(Chunk(samples, np.arange(samples.shape[1]) / 72, [(0, "cue")]))
    assert decision.probability == pytest.approx(fitted.predict_proba(trial).max(), abs=1e-4)


def test_a_marker_that_is_not_utf8_arrives_with_its_time():
    amplifier = Amplifier(250)
    stream, found = Stream(amplifier.name, print, f"{amplifier.name}-cues"), []
    outlet, moment = amplifier.cues, lsl.local_clock()
    text = (ctypes.c_char_p * 1)("Füße".encode("latin1"))
    outlet._do_push_sample(outlet._obj, text, ctypes.c_double(moment), ctypes.c_int(1))
    outlet.push_sample(["next"], moment + 1)
    amplifier.idle_until(lambda: found.extend(stream._markers.markers()) or len(found) == 2)
    assert found == [
        (pytest.approx(moment + s, abs=0.05), n) for s, n in ((0, "Füße"), (1, "next"))
    ]
