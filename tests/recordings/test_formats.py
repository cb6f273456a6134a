"""XDF, MATLAB, NumPy, BIDS, and the corners of the formats that MNE reads."""

from contextlib import suppress

import edfio
import mne
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.io import loadmat, savemat

from keras_mi import KerasMIError, datasets
from keras_mi.errors import DataError
from tests.recordings.lab import (
    CODES,
    CUES,
    EVENTS,
    LABELS,
    NAMES,
    SECONDS,
    SFREQ,
    SIGNAL,
    TRIALS,
    assert_session,
    write_xdf,
)
from tests.writers import write_edf

MARKERS = "Cues", "Markers", 0, "", CUES + 70, [f"{label}.000000" for label in LABELS]


def raw(kinds="eeg", names=NAMES):
    made = mne.io.RawArray(SIGNAL * 1e-6, mne.create_info(names, SFREQ, kinds), verbose="error")
    return made.set_annotations(mne.Annotations(CUES, 0, list(map(str, LABELS))))


def epochs():
    events, codes = mne.events_from_annotations(raw(), verbose="error")
    return mne.Epochs(raw(), events, codes, 0, 4, None, preload=True, verbose="error")


def test_an_xdf_has_its_markers_on_the_eegs_clock_across_a_gap(tmp_path):
    kept = (SECONDS < 7) | (SECONDS >= 7.5)
    named = "".join(f"<channel><label>{n}</label><unit>millivolts</unit></channel>" for n in NAMES)
    eeg = (
        "Amp",
        "EEG",
        SFREQ,
        f"<channels>{named}</channels>",
        SECONDS[kept] + 70,
        SIGNAL.T[kept] / 1e3,
    )
    motion = "Head", "Mocap", 10, "", np.arange(50) / 10, np.ones((50, 6))
    write_xdf(tmp_path / "a.xdf", [("Empty", "Markers", 0, "", [], []), motion, MARKERS, eeg])
    assert_session(datasets.read(tmp_path / "a.xdf"))

    other = "Second", "EEG", SFREQ, "", SECONDS + 70, SIGNAL.T
    write_xdf(tmp_path / "b.XDF", [eeg, other, MARKERS])
    with pytest.raises(DataError, match="Amp, Second. Name the EEG with --signal"):
        datasets.read(tmp_path / "b.XDF")
    assert_session(datasets.read(tmp_path / "b.XDF", signal="second"))


def save_73(path, content):
    pytest.importorskip("hdf5storage").savemat(str(path), content, store_python_metadata=False)


def cell(*items):
    found = np.empty(len(items), object)
    found[:] = items
    return found


@pytest.mark.parametrize("save", [savemat, save_73])
def test_matlabs_layouts(save, tmp_path):
    def read(name, content, **options):
        save(tmp_path / name, content)
        return datasets.read(tmp_path / name, **options)

    assert_session(read("a.mat", {"X": TRIALS, "y": np.array(LABELS), "fs": 200.0}))
    save(tmp_path / "labels.mat", {"y_train": np.array([LABELS], float)})
    told = {"sfreq": 200, "labels": tmp_path / "labels.mat"}
    for number, order in enumerate([(0, 1, 2), (1, 2, 0), (2, 1, 0)]):
        assert_session(read(f"b{number}.mat", {"x_train": TRIALS.transpose(order)}, **told))

    stims = np.array(
        [[31.0, 32769, 0], *([c + 30, 768 + n, 0] for c, n in zip(CUES, LABELS, strict=True))]
    )
    openvibe = {
        "samples": SIGNAL.T,
        "sampleTime": SECONDS + 30,
        "samplingFreq": 200.0,
        "stims": stims,
    }
    found = read("c.mat", openvibe | {"channelNames": cell(*NAMES)}, classes=["769", "770"])
    assert_session(found, ("769", "770"))
    assert found.channel_names == tuple(NAMES)

    run = {
        "X": SIGNAL.T[:2600],
        "trial": CUES[:2] * 200 + 1,
        "y": np.array(LABELS[:2]),
        "fs": 200.0,
    }
    later = run | {"X": SIGNAL.T[2600:], "trial": CUES[2:] * 200 - 2599, "y": np.array(LABELS[2:])}
    runs = cell(*(r | {"classes": cell("left hand", "feet")} for r in (run, later)))
    with pytest.warns(UserWarning, match="start of a trial"):
        assert_session(read("d.mat", {"data": runs}), ("left hand", "feet"))


def test_an_array_whose_axes_are_unclear_asks_for_them(tmp_path):
    np.save(path := tmp_path / "a.npy", TRIALS.transpose(2, 0, 1))
    (labels := tmp_path / "labels.csv").write_text("label\n" + "\n".join(map(str, LABELS)))
    with pytest.raises(DataError, match="--sfreq"):
        datasets.read(path)
    with pytest.raises(DataError, match="--axes"):
        datasets.read(path, sfreq=200)
    found = datasets.read(
        path, sfreq=200, axes="time,trial,channel", labels=labels, channels=["1", "2", "3"]
    )
    assert_session(found)
    labels.write_text("1\n2\n")
    with pytest.raises(DataError, match="4 trials, but .* has 2 labels"):
        datasets.read(path, sfreq=200, axes="time,trial,channel", labels=labels)
    np.save(path, np.array([None]))
    with pytest.raises(DataError, match="Python objects"):
        datasets.read(path)


def test_a_continuous_array_and_true_labels_for_unknown_cues(tmp_path):
    np.savez(tmp_path / "a.npz", data=SIGNAL.T, y=CODES, fs=200)
    assert_session(datasets.read(tmp_path / "a.npz"))
    write_edf(
        tmp_path / "a.edf", SIGNAL, NAMES, SFREQ, [(1, "start"), *((cue, "783") for cue in CUES)]
    )
    savemat(tmp_path / "true.mat", {"classlabel": np.array(LABELS)[:, None]})
    assert_session(datasets.read(tmp_path / "a.edf", labels=tmp_path / "true.mat"))


def in_upper_case(path, write):
    write(path.with_suffix(path.suffix.lower()))
    for file in path.parent.iterdir():
        file.rename(file.with_suffix(file.suffix.upper()))


def patched_edf(path, patch, **options):
    write_edf(path, SIGNAL, NAMES, SFREQ, [(cue, f"{label}#") for cue, label in EVENTS], **options)
    path.write_bytes(patch(path.read_bytes()))


def eeglab_epochs(path):
    """Each also holds a response, half a second after its cue."""
    from eeglabio.epochs import export_set

    events = np.column_stack([800 * np.arange(4), np.zeros(4), LABELS]).astype(int)
    export_set(str(path), TRIALS * 1e-6, SFREQ, events, 0, 3.995, NAMES, {"1": 1, "2": 2})
    content = loadmat(path, squeeze_me=True)
    responses = content["event"].copy()
    responses["type"], responses["latency"] = "response", responses["latency"] + 100
    content["event"] = np.column_stack([content["event"], responses]).ravel()
    for number, epoch in enumerate(content["epoch"]):
        epoch["event"], epoch["eventlatency"] = 2 * number + np.array([1, 2]), cell(0.0, 500.0)
        epoch["eventtype"] = cell(str(LABELS[number]), "response")
    savemat(path, {name: value for name, value in content.items() if name[0] != "_"})


SOUND = {
    "epochs.set": eeglab_epochs,
    "trials.fif": lambda path: epochs().save(path, verbose="error"),
    "a.SET": lambda path: in_upper_case(path, lambda p: raw().export(p, verbose="error")),
    "a.VHDR": lambda path: in_upper_case(path, lambda p: raw().export(p, verbose="error")),
    "latin1.edf": lambda path: patched_edf(path, lambda b: b.replace(b"#\x14", b"\xe9\x14")),
    "nul.edf": lambda path: patched_edf(
        path, lambda b: b[:184] + b[184:256].replace(b" ", b"\0") + b[256:]
    ),
    "misc_raw.fif": lambda path: raw("misc").save(path, verbose="error"),
    "csd_raw.fif": lambda path: raw("csd").save(path, verbose="error"),
    "reference_raw.fif": lambda path: raw(names=[f"EEG {n}-CPz" for n in NAMES]).save(
        path, verbose="error"
    ),
}


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_file_is_read_whatever_it_is_called(name, tmp_path):
    SOUND[name](tmp_path / name)
    found = datasets.read(tmp_path / name, channels=NAMES, window=(0, 4))
    assert_session(found, found.class_names)
    assert found.channel_names == datasets.read(tmp_path).channel_names == tuple(NAMES)
    assert ("1é" in found.class_names) == (name == "latin1.edf")


@pytest.mark.parametrize(
    ("unit", "size"),
    [("mv", 1e3), ("V", 1e6), ("nV", 1e-3), ("UV", 1), ("microV", 1), ("uVolts", 1)],
)
def test_a_declared_unit_beats_the_size_and_the_user_beats_both(unit, size, tmp_path):
    hum = 9000 * np.sin(2 * np.pi * 50 * SECONDS) + SIGNAL
    signals = [
        edfio.EdfSignal(row / size, SFREQ, label=n, physical_dimension=unit)
        for n, row in zip(NAMES, hum, strict=True)
    ]
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(2.5, None, "cue")]).write(
        tmp_path / "a.edf"
    )
    np.testing.assert_allclose(
        datasets.read(tmp_path / "a.edf").data[0], hum[:, 500:1300], atol=0.5
    )
    told = datasets.read(tmp_path / "a.edf", unit="millivolts").data[0]
    np.testing.assert_allclose(told * size / 1e3, hum[:, 500:1300], atol=0.5)


def test_millivolts_without_a_unit_get_a_note(tmp_path):
    np.savez(tmp_path / "a.npz", X=TRIALS / 100, y=LABELS, sfreq=200)
    with pytest.warns(UserWarning, match="say so with --unit"):
        datasets.read(tmp_path / "a.npz")


def paused_edf(path):
    """Its records are those of a longer file, less those from 7 to 8 s and from 10 to 13 s."""
    write_edf(path, SIGNAL, NAMES, SFREQ, EVENTS)
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    size, seconds = (len(content) - 1280) // 26, [s for s in range(26) if s not in (7, 10, 11, 12)]
    records = (content[1280 + size * second :][:size] for second in seconds)
    path.write_bytes(content[:236] + b"22      " + content[244:1280] + b"".join(records))


def test_a_paused_edf_is_cut_by_its_own_clock(tmp_path):
    paused_edf(tmp_path / "a.edf")
    with pytest.warns(UserWarning, match="1 of 4 trials, which cross a gap"):
        assert_session(datasets.read(tmp_path / "a.edf"), labels=[1, 2, 1])


@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.sampled_from([0, 2470]), st.integers(0, 1279), st.binary(min_size=1, max_size=6))
def test_any_bytes_in_an_edfs_header_or_clock_give_trials_or_a_named_error(
    tmp_path, start, place, piece
):
    paused_edf(path := tmp_path / "a.edf")
    content, place = path.read_bytes(), start + (place % 40 if start else place)
    path.write_bytes(content[:place] + piece + content[place + len(piece) :])
    with suppress(KerasMIError):
        assert np.isfinite(datasets.read(path).data).all()


def test_bids_gives_its_own_recordings_with_their_tables(tmp_path):
    import mne_bids

    extra = mne.io.RawArray(
        SIGNAL[:2, ::-1] * 1e-6,
        mne.create_info(["Pz", "X1"], SFREQ, ["eeg", "emg"]),
        verbose="error",
    )
    recording = raw().add_channels([extra], force_update_info=True)
    recording.info["bads"] = ["Pz"]
    where = mne_bids.BIDSPath(subject="07", task="mi", datatype="eeg", root=tmp_path)
    options = {"format": "BrainVision", "allow_preload": True, "verbose": "error"}
    mne_bids.write_raw_bids(recording, where, event_id={"1": 1, "2": 2}, **options)
    for copy in ("derivatives/clean/sub-07/eeg", "sourcedata/sub-07/eeg"):
        write_edf(tmp_path / copy / "sub-07_task-mi_eeg.edf", SIGNAL[::-1], NAMES, SFREQ, EVENTS)
    # The classes are only under "value", in a table that all subjects inherit.
    next(tmp_path.glob("sub-07/eeg/*_events.tsv")).unlink()
    rows = "".join(f"{cue}\tstimulus\t{'ab'[int(label) - 1]}\n" for cue, label in EVENTS)
    (tmp_path / "task-mi_events.tsv").write_text("onset\ttrial_type\tvalue\n" + rows)
    with pytest.warns(UserWarning, match=r"Pz \(marked as bad\)"):
        found = datasets.read(tmp_path)
    assert_session(found, ("a", "b"))
    assert set(found.subjects) == {7}
