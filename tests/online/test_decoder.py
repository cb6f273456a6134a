import os
import socket
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from keras_mi import online
from keras_mi.cli import main
from keras_mi.errors import SettingError
from tests import small
from tests.writers import write_edf

RECORDING = next(small.DATA.recordings(4, None))
TIMES = np.arange(RECORDING.signal.shape[1]) / 72
MARKERS = list(zip(RECORDING.cues / 72, RECORDING.cue_classes, strict=True))


@pytest.fixture(scope="module")
def fitted():
    return small.fitted()


def decode(fitted, chunks):
    said, source = [], online.Replay(RECORDING)
    decoder = online.Decoder(fitted, source, online.Marker(), said.append)
    return [decision for chunk in chunks for decision in decoder.feed(chunk)], "\n".join(said)


@given(st.integers(1, 400), st.integers(0, 100))
def test_live_equals_offline_however_the_samples_and_markers_arrive(fitted, size, delay):
    def chunk(start):
        markers = [m for m in MARKERS[:3] if start <= round(m[0] * 72) + delay < start + size]
        return online.Chunk(RECORDING.signal[:, start:][:, :size], TIMES[start:][:size], markers)

    decisions, _ = decode(fitted, map(chunk, range(0, 720, size)))
    offline = fitted.predict_proba(small.DATA.load(4)[:3])
    assert [d.label for d in decisions] == fitted.classes_[offline.argmax(axis=1)].tolist()
    np.testing.assert_allclose([d.probability for d in decisions], offline.max(axis=1), atol=1e-5)


@pytest.mark.parametrize("size", [7, 1000])
@pytest.mark.parametrize("damage", ["gap", "NaN", "flat"])
def test_a_damaged_trial_gets_no_decision_and_the_next_does(fitted, damage, size):
    signal, cue = RECORDING.signal[:, :720].copy(), RECORDING.cues[1]
    kept = np.delete(np.arange(720), np.arange(cue + 50, cue + 70) if damage == "gap" else [])
    signal[0, cue + 50] = np.nan if damage == "NaN" else 0
    signal[1, cue : cue + 120] *= damage != "flat"
    parts = np.array_split(kept, range(size, len(kept), size))
    chunks = [online.Chunk(signal[:, p], TIMES[p], MARKERS[:3] * int(p[0] == 0)) for p in parts]
    decisions, said = decode(fitted, chunks)
    assert [decision.onset for decision in decisions] == [MARKERS[0][0], MARKERS[2][0]]
    assert damage in said
    assert said.count("no command") == 1


def test_markers_on_another_clock_are_refused_aloud(fitted):
    chunk = online.Chunk(RECORDING.signal[:, :300], TIMES[:300], [(-500.0, "old"), (1e9, "epoch")])
    decisions, said = decode(fitted, [chunk])
    assert (decisions, said.count("no command")) == ([], 2)


def with_clenches(recording, cues):
    jaw = np.random.default_rng(0).normal(500, 5, recording.signal.shape[1])
    for cue in cues:
        jaw[cue : cue + 20] += 200 * (-1) ** np.arange(20)
    names = (*recording.channel_names, "EEG FT9")
    return replace(recording, signal=np.vstack([recording.signal, jaw]), channel_names=names)


def test_a_clench_after_calibration_starts_one_trial(tmp_path, fitted, capsys):
    cues = RECORDING.cues[[3, 4, 7]]
    recording = with_clenches(RECORDING, [RECORDING.cues[0], *cues, cues[0] + 60])
    write_edf(tmp_path / "a.edf", recording.signal[:, : 72 * 25], recording.channel_names, 72, [])
    fitted.save(tmp_path / "m.kmi")
    assert main(f"online {tmp_path}/m.kmi --replay {tmp_path}/a.edf --speed max".split()) == 0
    shown, offline = capsys.readouterr(), fitted.predict(small.DATA.load(4)[[3, 4, 7]])
    assert shown.out.split() == [online.GRASP_AND_RELEASE[name] for name in offline]
    starts = [line.split(" s:")[0] for line in shown.err.splitlines() if "clench starts" in line]
    assert starts == [f"{cue / 72:.2f}" for cue in cues]


def test_commands_reach_a_serial_port():
    device, port = os.openpty()
    output = online.open_output(f"serial:{os.ttyname(port)}")
    output.send("grasp")
    assert os.read(device, 100) == b"grasp\n"
    for descriptor in (device, port):
        os.close(descriptor)
    with pytest.raises(OSError):
        output.send("release")


def test_a_tcp_receiver_that_restarts_gets_only_new_commands():
    server = socket.create_server(("127.0.0.1", 0))
    address = server.getsockname()
    output = online.open_output("tcp://{}:{}".format(*address))
    output.send("grasp")
    with server, server.accept()[0] as link:
        assert link.recv(100) == b"grasp\n"
    with pytest.raises(OSError):
        output.send("lost")
    with socket.create_server(address) as server:
        output.send("release")
        with server.accept()[0] as link:
            assert link.recv(100) == b"release\n"
    with pytest.raises(SettingError, match="Is the receiver ready"):
        online.open_output("tcp://{}:{}".format(*address))
    with pytest.raises(SettingError, match="Commands go to"):
        online.open_output("COM3")
