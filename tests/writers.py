"""Writes small recordings in the official formats, each with a burst planted after every cue.

The burst's height in microvolts tells the class: 100 for the first, 200 for the second, and so on.
"""

import struct

import edfio
import numpy as np
from scipy.io import savemat

BURST_SECONDS = 1.0


def planted(channels, sfreq, seconds, cues, labels, channel):
    """(channel, time): faint noise, and one sample of 100 x label at 1 s after each cue."""
    signal = np.random.default_rng(0).uniform(-1, 1, (channels, round(seconds * sfreq)))
    for cue, label in zip(cues, labels, strict=True):
        sample = round((cue + BURST_SECONDS) * sfreq)
        signal[channel, sample : sample + 1] = 100 * label
    return signal


def assert_bursts(trials, channel, classes, labels):
    """Each trial's one large sample is at the right time and channel, in unit and class."""
    assert [trials.class_names[i] for i in trials.labels] == [classes[i - 1] for i in labels]
    place = [trials.channel_names.index(channel), round(BURST_SECONDS * trials.sfreq)]
    for trial, label in zip(trials.data, labels, strict=True):
        assert np.argwhere(np.abs(trial) > 2).tolist() == [place]
        assert abs(trial[*place] - 100 * label) < 0.1


def spoiled(trials, size=1.0, hz=49.8):
    """With up to 50 mV of offset, 50 µV/s of drift and 200 µV of hum, which has a harmonic."""
    rng = np.random.default_rng(0)
    seconds = np.arange(trials.n_times) / trials.sfreq + rng.uniform(0, 100, (len(trials), 1, 1))
    signs = np.resize([1, -1, 0.4], (len(trials.channel_names), 1))
    phases = 2 * np.pi * hz * seconds + rng.uniform(0, 6, signs.shape)
    hum = 200 * np.sin(phases) + 20 * np.sin(2 * phases) * (2 * hz < trials.sfreq / 2)
    return trials.with_data(trials.data + size * (hum + signs * (50_000 + 50 * seconds)))


def write_edf(path, signal, names, sfreq, annotations, unit="uV"):
    path.parent.mkdir(parents=True, exist_ok=True)
    signals = [
        edfio.EdfSignal(row, sfreq, label=name, physical_dimension=unit, physical_range=(-999, 999))
        for row, name in zip(signal, names, strict=True)
    ]
    notes = [edfio.EdfAnnotation(onset, 4.0, text) for onset, text in annotations]
    edfio.Edf(signals, annotations=notes).write(path)


def write_simulated(path, data, subject, session, events=None):
    """A simulated session, with an amplifier's channel names and one event that is no cue."""
    recording, sfreq = list(data.recordings(subject, None))[session - 1], int(data.sfreq)
    labels = [(events or {}).get(name, name) for name in recording.cue_classes]
    annotations = [(0.2, "start"), *zip(recording.cues / sfreq, labels, strict=True)]
    signal = np.pad(recording.signal, [(0, 0), (0, -recording.signal.shape[1] % sfreq)], "wrap")
    write_edf(
        path, signal, [f"EEG {name.upper()}-REF" for name in data.channels], sfreq, annotations
    )


def write_physionet(folder, subject, sfreq=160, seconds=30, unit="uV", cues=(2.5, 11, 19.5)):
    """Six runs of T1, T2, T1 with the burst on C4. Returns the labels in the order of the runs."""
    labels = []
    for run in (4, 6, 8, 10, 12, 14):
        own = [code + 2 * (run % 4 == 2) for code in (1, 2, 1)]
        signal = planted(4, sfreq, seconds, cues, own, channel=3)
        annotations = [(0, "T0"), *zip(cues, ("T1", "T2", "T1"), strict=True)]
        path = folder / f"S{subject:03d}R{run:02d}.edf"
        write_edf(path, signal, ["Fcz.", "C3..", "Cz..", "C4.."], sfreq, annotations, unit)
        labels += own
    return labels


def write_gdf(path, signal, names, sfreq, events, version=2, unit=None):
    """GDF 1.25 or 2.11 with float32 microvolts. ``events`` are (seconds, code)."""
    count, records = len(names), signal.shape[1] // sfreq

    def each(form, value):
        return struct.pack(f"<{count}{form}", *[value] * count)

    labels = b"".join(name.encode().ljust(16) for name in names) + bytes(80 * count)
    limits = each("d", -1000) + each("d", 1000)
    layout = each("I", sfreq) + each("I", 16) + bytes(32 * count)
    sizes = struct.pack("<qIII", records, 1, 1, count)
    if version == 1:
        fixed = b"GDF 1.25".ljust(184) + struct.pack("<q", 256 * (count + 1)) + bytes(44) + sizes
        # The micro sign is one that MNE does not recognise here.
        variable = (
            labels
            + (unit or b"\xb5V").ljust(8) * count
            + limits
            + each("q", -1000)
            + each("q", 1000)
        )
        variable += b" " * 80 * count
        table = b"\1" + sfreq.to_bytes(3, "little") + struct.pack("<I", len(events))
    else:
        fixed = (
            b"GDF 2.11".ljust(74) + bytes(110) + struct.pack("<H", count + 1) + bytes(50) + sizes
        )
        variable = (
            labels
            + bytes(6 * count)
            + each("H", 4275 if unit is None else unit)
            + limits
            + limits
            + bytes(68 * count)
        )
        variable += each("f", 100) + each("f", 0.5) + each("f", 50)
        table = b"\1" + len(events).to_bytes(3, "little") + struct.pack("<f", sfreq)
    data = signal.reshape(count, records, sfreq).transpose(1, 0, 2).astype("<f4").tobytes()
    table += np.array([round(time * sfreq) + 1 for time, _ in events], "<u4").tobytes()
    table += np.array([code for _, code in events], "<u2").tobytes()
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(fixed + variable + layout + data + table)


GRAZ = {
    "bciiv2a": {"channels": 25, "c4": 11, "cue": 2, "labels": [3, 1, 4, 2]},
    "bciiv2b": {"channels": 6, "c4": 2, "cue": 3, "labels": [2, 1, 1, 2]},
}
_STARTS = np.array([1.0, 9.2, 17.0, 25.5])


def _graz_signal(name):
    kind = GRAZ[name]
    return planted(kind["channels"], 250, 34, _STARTS + kind["cue"], kind["labels"], kind["c4"])


def write_bnci(folder, name, subject=1):
    """Both BNCI files of a subject. Returns the labels of all sessions."""
    labels = GRAZ[name]["labels"]
    run = {
        "X": _graz_signal(name).T,
        "trial": np.round(_STARTS * 250)[:, None] + 1,
        "y": np.array(labels, "uint8")[:, None],
        "fs": 250,
    }
    calibration = run | {"trial": np.zeros((0, 1)), "y": np.zeros((0, 1))}
    files = {"T": [calibration, run], "E": [calibration, calibration, run]}
    if name == "bciiv2b":
        files = {"T": [run] * 3, "E": [run] * 2}
    folder.mkdir(parents=True, exist_ok=True)
    for kind, runs in files.items():
        cells = np.array(runs, object)[None]
        savemat(folder / f"{name[-1].upper()}{subject:02d}{kind}.mat", {"data": cells})
    return labels * (2 if name == "bciiv2a" else 5)


def write_competition(folder, name, version=2):
    """Subject 1's GDF files, and the label files of the evaluation sessions."""
    kind = GRAZ[name]
    stems = ["A01T", "A01E"]
    if name == "bciiv2b":
        stems = ["B0101T", "B0102T", "B0103T", "B0104E", "B0105E"]
    names = [f"EEG-{i}" for i in range(kind["channels"] - 3)] + ["EOG-l", "EOG-c", "EOG-r"]
    for stem in stems:
        events = [(0, 32766)]
        for start, label in zip(_STARTS, kind["labels"], strict=True):
            events += [(start, 768), (start + kind["cue"], 783 if "E" in stem else 768 + label)]
        events.append((_STARTS[1], 1023))
        write_gdf(folder / f"{stem}.gdf", _graz_signal(name), names, 250, events, version)
        if "E" in stem:
            savemat(folder / f"{stem}.mat", {"classlabel": np.array(kind["labels"])[:, None]})
    return kind["labels"] * len(stems)
