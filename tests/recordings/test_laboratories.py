"""Timestamps, events, arrays and makers' files that were once misread, and the advice on them."""

import shlex
import struct
import sys

import edfio
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from keras_mi import datasets, suite
from keras_mi.cli import main
from keras_mi.errors import DataError
from keras_mi.recordings.clock import clock_of
from keras_mi.suite.advice import cues_among
from tests.recordings.lab import table, write_xdf

pytestmark = pytest.mark.usefixtures("in_process")
RATE, NAMES = 125, ["C3", "Cz", "C4"]
SIGNAL = np.round(np.random.default_rng(0).normal(0, 10, (3, 80 * RATE)), 1)
CUES, CODES = RATE * (3 + 6 * np.arange(12)), np.resize([1, 2, 2, 1], 12)
TRIALS = np.array([SIGNAL[:, cue : cue + 4 * RATE] for cue in CUES])
SECONDS, LABELS = np.arange(SIGNAL.shape[1]) / RATE, list(map(str, CODES))
MARKS = np.zeros(SIGNAL.shape[1])
MARKS[CUES] = CODES


def text(path, times=SECONDS, rows=slice(None)):
    columns = np.array([times + 1.7e9, *SIGNAL, MARKS])[:, rows]
    (path := path / "a.csv").write_text(table(["Timestamp", *NAMES, "Marker"], columns))
    return path, {}


def bursts(path):
    places = np.arange(len(SECONDS))
    return text(path, (places // 40 * 40 + 39) / RATE + places % 40 * 1e-5)


def doubled_rows(path):
    return text(path, rows=np.r_[:3000, np.repeat(np.arange(3000, len(SECONDS)), 2)])


def xdf(path, markers, times=SECONDS):
    cues = [("cues", "Markers", 0, "", *part) for part in markers]
    write_xdf(path / "a.xdf", [("amp", "EEG", RATE, "", 100 + times, SIGNAL.T), *cues])
    return path / "a.xdf", {}


def restarted_markers(path):
    return xdf(path, [(100 + SECONDS[CUES[part]], LABELS[part]) for part in (np.s_[:5], np.s_[5:])])


def slow_markers(path):
    signals = [
        edfio.EdfSignal(row, RATE, label=n, physical_dimension="uV")
        for n, row in zip(NAMES, SIGNAL, strict=True)
    ]
    slow = edfio.EdfSignal(MARKS[::5], RATE / 5, label="Marker", physical_range=(-32768, 32767))
    edfio.Edf([*signals, slow]).write(path / "a.edf")
    return path / "a.edf", {}


def floating_lines(path):
    signals = [
        edfio.BdfSignal(row, RATE, label=n, physical_dimension="uV")
        for n, row in zip(NAMES, SIGNAL, strict=True)
    ]
    status = edfio.BdfSignal(
        MARKS + 0xFF00, RATE, label="Status", physical_range=(-(2**23), 2**23 - 1)
    )
    edfio.Bdf([*signals, status]).write(path / "a.bdf")
    return path / "a.bdf", {}


def latencies(path, times=CUES / RATE):
    np.savez(path / "a.npz", X=SIGNAL, sfreq=RATE)
    pd.DataFrame({"latency": times, "type": CODES}).to_csv(path / "cues.csv", index=False, sep=";")
    return path / "a.npz", {"events": path / "cues.csv"}


def latencies_in_samples(path):
    return latencies(path, CUES + 1)


def berlin(path):
    cues = {"pos": CUES + 1, "y": 2 * CODES - 3, "className": np.array(["1", "2"], object)}
    counts = np.round(10 * SIGNAL.T).astype("int16")
    savemat(path / "a.mat", {"cnt": counts, "mrk": cues, "nfo": {"fs": RATE}})
    return path / "a.mat", {}


def time_first(path):
    savemat(path / "a.mat", {"x_train": TRIALS.T, "y_train": CODES, "x_test": TRIALS[:5].T})
    return path / "a.mat", {"signal": "x_train", "sfreq": RATE}


def gtec_with_a_picture(path):
    marks = np.array([CODES > 1, CODES == 1, CODES == 2], "uint8")
    found = {"signals": TRIALS.transpose(0, 2, 1), "SamplingFrequency": RATE, "attribute": marks}
    found |= {"attributename": np.array(["ARTIFACT", "1", "2"], object)}
    savemat(path / "a.mat", {"P_C_S": found | {"cue": np.zeros((90, 90, 3), "uint8")}})
    return path / "a.mat", {}


def beside_an_object(path):
    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)

    ids = element(6, struct.pack("<II", 13, 0)) + element(5, struct.pack("<ii", 1, 1))
    ids += element(1, b"") + element(6, struct.pack("<I", 1))
    names = b"".join(element(1, name) for name in (b"when", b"MCOS", b"datetime"))
    savemat(file := path / "a.mat", {"X": TRIALS, "y": CODES, "fs": RATE})
    whole = file.read_bytes()
    thing = element(14, element(6, struct.pack("<II", 17, 0)) + names + element(14, ids))
    file.write_bytes(whole[:128] + thing + whole[128:])
    return file, {}


def neuroscan(path, width=4):
    head, body = bytearray(900 + 75 * 3), np.round(10 * SIGNAL.T).astype(f"<i{width}").tobytes()
    struct.pack_into("<H4xH", head, 370, 3, RATE)
    struct.pack_into("<i4xi", head, 886, len(head) + len(body), 1)
    for number, name in enumerate(NAMES):
        struct.pack_into(
            "<10s9xff32xf8xf",
            head,
            900 + 75 * number,
            name.encode(),
            number,
            1 + number**2,
            20.48,
            1,
        )
    places = len(head) + (CUES + 1) * 3 * width
    events = b"".join(struct.pack("<H2xi11x", *pair) for pair in zip(CODES, places, strict=True))
    (path / "a.cnt").write_bytes(head + body + struct.pack("<Bii", 2, len(events), 0) + events)
    return path / "a.cnt", {}


def neuroscan_in_16_bits(path):
    return neuroscan(path, 2)


def bci2000(path):
    lines = ["[ State Vector Definition ]", "StimulusCode 8 0 0 0", "[ Parameter Definition ]"]
    lines += [f"Source int SamplingRate= {RATE}Hz", "Source list ChannelNames= 3 C3 Cz C4"]
    lines += ["Source list SourceChGain= 3 0.1muV 0.1 100nV", "Source list SourceChOffset= 3 0 7 0"]
    header = "\r\n".join(
        ["BCI2000V= 1.1 HeaderLen= 2000 SourceCh= 3 StatevectorLen= 1", *lines, ""]
    )
    rows = np.zeros(len(MARKS), [("eeg", "<i2", 3), ("code", "u1")])
    rows["eeg"], rows["code"] = np.round(10 * SIGNAL.T) + [0, 7, 0], MARKS
    (path / "a.dat").write_bytes(header.encode().ljust(1999) + b"\n" + rows.tobytes())
    return path / "a.dat", {}


def neuroelectrics(path):
    np.savetxt(
        path / "a.easy", np.c_[1000 * SIGNAL.T, MARKS, 1.7e12 + 1000 * SECONDS], "%.0f", "\t"
    )
    (path / "a.info").write_text("".join(f"\tChannel {i}: {n}\n" for i, n in enumerate(NAMES, 1)))
    return path / "a.easy", {}


SAMPLES = [bursts, doubled_rows, restarted_markers, slow_markers, floating_lines, latencies]
SAMPLES += [latencies_in_samples, berlin, time_first, gtec_with_a_picture, beside_an_object]
SAMPLES += [neuroscan, neuroscan_in_16_bits, bci2000, neuroelectrics]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("write", SAMPLES)
def test_it_gives_the_clean_trials_and_its_advice_works(write, tmp_path, eagerly):
    path, flags = write(tmp_path)
    trials = datasets.read(path, **flags)
    assert (trials.sfreq, trials.y.tolist()) == (RATE, LABELS)
    np.testing.assert_allclose(trials.data, TRIALS, atol=0.01)
    (found,) = suite.inspect(path, **flags)
    assert main([*shlex.split(found.command)[1:], "--plan"]) == 0


def test_cues_follow_the_timestamps_when_samples_are_lost_little_by_little():
    places = np.arange(30_000)
    times = places / RATE + 3 * np.clip((places - 8000) / 9000, 0, 1)
    clock = clock_of(times + np.random.default_rng(0).normal(0, 0.002, len(times)))
    assert np.abs(clock.samples_at(times[::500]) - places[::500]).max() <= 2
    assert (clock.sfreq, clock.breaks) == (RATE, [])


def test_streams_on_different_clocks_are_named(tmp_path):
    with pytest.raises(DataError, match="different clocks"):
        datasets.read(xdf(tmp_path, [(9e4 + SECONDS[CUES], LABELS)])[0])


def test_one_hot_labels_and_a_trial_in_each_row(tmp_path):
    np.savez(tmp_path / "a.npz", X=TRIALS, y=np.eye(2)[CODES - 1], sfreq=RATE)
    assert datasets.read(tmp_path / "a.npz").labels.tolist() == (CODES - 1).tolist()
    pd.DataFrame(TRIALS[:, 0]).assign(Label=CODES).to_csv(path := tmp_path / "a.csv", index=False)
    with pytest.raises(DataError, match="--axes trial,time"):
        datasets.read(path, sfreq=RATE)
    trials = datasets.read(path, sfreq=RATE, axes="trial,time")
    np.testing.assert_allclose(trials.data, TRIALS[:, :1], atol=1e-4)
    assert trials.y.tolist() == LABELS


@pytest.mark.parametrize(("factor", "unit"), [(10, "0.1uV"), (1000, "nV")])
def test_a_signal_that_is_too_large_is_named_and_the_unit_mends_it(factor, unit, tmp_path):
    np.savez(path := tmp_path / "a.npz", X=factor * TRIALS, y=CODES, sfreq=RATE)
    with pytest.warns(UserWarning, match=f"--unit {unit}"):
        datasets.read(path)
    np.testing.assert_allclose(datasets.read(path, unit=unit).data, TRIALS, atol=1e-3)


@pytest.mark.parametrize(
    ("name", "start", "package"), [("a.cnt", b"RIFF", "antio"), ("a.nedf", b"<nedf>", "defusedxml")]
)
def test_a_missing_package_is_named(name, start, package, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    (tmp_path / name).write_bytes(start + bytes(20_000))
    with pytest.raises(DataError, match=f"pip install {package}$"):
        datasets.read(tmp_path / name)


@pytest.mark.parametrize(
    ("counts", "cues"),
    [
        ({"T0": 15, "T1": 8, "T2": 7}, ["T1", "T2"]),
        ({"Beep": 20, "Trial_Start": 20, "feet": 10, "tongue": 10}, ["feet", "tongue"]),
        ({"1": 40, "2": 40, "7": 20, "8": 20, "hello": 1}, ["7", "8"]),
        ({"a": 20, "b": 20, "c": 19}, ["a", "b", "c"]),
    ],
)
def test_cues_are_told_from_what_every_trial_has(counts, cues):
    assert cues_among(counts) == cues


def test_a_folder_gets_a_summary_and_one_command_that_works(tmp_path, capsys):
    for number, (trial, code) in enumerate(
        zip(np.vstack([TRIALS[..., :RATE], TRIALS[..., -RATE:]]), [*CODES] * 2, strict=True)
    ):
        (folder := tmp_path / "my data" / f"class {code}").mkdir(parents=True, exist_ok=True)
        np.save(folder / f"{number}.npy", trial)
    assert main(["inspect", "my data", "--class-from", "folder", "--sfreq", str(RATE)]) == 0
    shown = capsys.readouterr().out
    command = shlex.split(shown.split("Next, run:")[1])
    assert len(shown.splitlines()) < 45
    assert command[2] == "my data" and "0,1" in command
    assert main(command[1:]) == 0
