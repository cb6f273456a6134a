"""Users' files: every format gives the planted burst, and what is broken is named."""

import zipfile

import edfio
import mne
import numpy as np
import pybv
import pytest

from keras_mi import datasets
from keras_mi._util.text import decoded
from keras_mi.errors import DataError, SettingError
from keras_mi.recordings.event_tables import read_columns
from keras_mi.recordings.joining import join
from keras_mi.recordings.reader import Reader
from tests.writers import assert_bursts, planted, write_edf, write_gdf

CUES, LABELS, SFREQ = (2.5, 8.25, 14.0), [1, 2, 1], 200
NAMES = ["EEG C3-REF", "EOG left", "CZ", "EEG:C4"]
SIGNAL = planted(4, SFREQ, 20, CUES, LABELS, channel=3)
EVENTS = list(zip(CUES, map(str, LABELS), strict=True))


def raw(annotated=True):
    info = mne.create_info(NAMES, SFREQ, "eeg")
    made = mne.io.RawArray(SIGNAL * 1e-6, info, verbose="error")
    notes = mne.Annotations([*CUES, 1], 0, [*map(str, LABELS), "BAD_blink"])
    return made.set_annotations(notes) if annotated else made


def pulses(idle=0):
    codes = np.full(SIGNAL.shape[1], idle)
    for cue, label in zip(CUES, LABELS, strict=True):
        codes[round(cue * SFREQ) :][:3] += label
    return codes


def write_bdf(path):
    signals = [
        edfio.BdfSignal(row, SFREQ, label=name, physical_dimension="uV", physical_range=(-999, 999))
        for row, name in zip(SIGNAL, NAMES, strict=True)
    ]
    limits = {"physical_range": (-(2**23), 2**23 - 1)}
    status = edfio.BdfSignal(pulses(idle=2**20).astype(float), SFREQ, label="Status", **limits)
    edfio.Bdf([*signals, status]).write(path)


def write_stim_fif(path):
    stim = mne.io.RawArray([pulses()], mne.create_info(["STI 014"], SFREQ, "stim"), verbose="error")
    raw(False).add_channels([stim]).crop(1).save(path, verbose="error")


def write_with_table(path):
    write_edf(path, SIGNAL, NAMES, SFREQ, [(1, "not these")])
    rows = "".join(f"{cue}\t4\t{label}\n" for cue, label in EVENTS)
    path.with_name("sub-07_events.tsv").write_text("onset\tduration\ttrial_type\n" + rows)


def write_vhdr(path):
    events = [[round(cue * SFREQ), label] for cue, label in zip(CUES, LABELS, strict=True)]
    where = {"fname_base": path.stem, "folder_out": path.parent, "events": np.array(events)}
    pybv.write_brainvision(data=SIGNAL * 1e-6, sfreq=SFREQ, ch_names=NAMES, **where)


def epochs():
    events, codes = mne.events_from_annotations(raw(), verbose="error")
    return mne.Epochs(
        raw(), events, codes, -1, 4, None, reject_by_annotation=False, verbose="error"
    )


def write_npz(path):
    volts = epochs().get_data([0, 2, 3], tmin=0, verbose="error")
    np.savez(path, X=volts, y=np.array(LABELS, float), fs=SFREQ, ch_names=["C3", "Cz", "C4"])


WRITERS = {
    "a.edf": lambda path: write_edf(path, SIGNAL, NAMES, SFREQ, EVENTS),
    "wrong-unit.EDF": lambda path: write_edf(path, SIGNAL, NAMES, SFREQ, EVENTS, unit=""),
    "a.bdf": write_bdf,
    "a.gdf": lambda path: write_gdf(
        path, SIGNAL, NAMES, SFREQ, list(zip(CUES, LABELS, strict=True))
    ),
    "cropped_raw.fif": lambda path: raw().crop(1).save(path, verbose="error"),
    "stim_raw.fif": write_stim_fif,
    "a.vhdr": write_vhdr,
    "a.set": lambda path: raw().export(path, verbose="error"),
    "sub-07_eeg.edf": write_with_table,
    "a-epo.fif": lambda path: epochs().save(path, verbose="error"),
    "a.npz": write_npz,
}


@pytest.mark.parametrize("name", WRITERS)
def test_the_burst_arrives_from_every_format(name, tmp_path):
    WRITERS[name](tmp_path / name)
    classes = {"1": "left", "2": "right", "S1": "left", "S2": "right"}
    trials = datasets.read(tmp_path, window=(0, 4), classes=classes)
    assert (trials.channel_names, trials.n_times) == (("C3", "Cz", "C4"), 800)
    assert set(trials.subjects) == {7 if "sub-07" in name else 1}
    assert_bursts(trials, "C4", ["left", "right"], LABELS)


def test_files_join_across_rates_orders_and_spellings(tmp_path):
    def slow_wave(sfreq):
        return 50 * np.sin(np.outer([10, 20], np.arange(10 * sfreq) / sfreq)) + [[300], [-200]]

    cues = [(2, "Left Hand"), (5, "right")]
    write_edf(tmp_path / "run2.edf", slow_wave(250), ["C3", "C4"], 250, cues)
    cues = [(2, "LEFT_HAND"), (5, "Right")]
    write_edf(tmp_path / "run10.edf", slow_wave(512)[::-1], ["c4..", "EEG-C3"], 512, cues)
    files = Reader().files(tmp_path)  # datasets.read would leave the copies out
    trials = join(files, None, 250)
    assert trials.class_names == ("Left Hand", "right")
    assert (trials.sessions.tolist(), trials.labels.tolist()) == ([1, 1, 2, 2], [0, 1, 0, 1])
    np.testing.assert_allclose(trials.data[2:], trials.data[:2], atol=1)


TABLE = "onset\tduration\ttrial_type\n2.5\t4\tgauché\n1234.25\tn/a\tright\n"


@pytest.mark.parametrize(
    "content",
    [
        TABLE.encode(),
        TABLE.encode("utf-8-sig"),
        TABLE.encode("utf-16"),
        TABLE.encode("utf-16-be"),
        TABLE.replace("\t", ",").replace("\n", "\r\n").encode(),
        ("sep=;\n" + TABLE.replace("\t", ";").replace(".", ",") + ";;\n;;\n").encode(),
        TABLE.replace("\t", ", ").replace("1234.25", '"1,234.25"').encode(),
        TABLE.replace("\t", ";").replace("2.5", "2,5").replace("1234.25", "1.234,25").encode(),
        ("Cue onset times\n\n" + TABLE.replace("onset", " Onset").replace("l_t", "l T")).encode(),
        (TABLE + "\n9\t1\tn/a\n").encode(),
        b"label|sample\ngauch\xc3\xa9|250\nright|123425",
    ],
)
def test_events_tables_as_people_save_them(content, tmp_path):
    (tmp_path / "events").write_bytes(content)
    columns, clock = read_columns(tmp_path / "events")
    times, labels = next(iter(columns.values()))
    samples = np.round(times if clock == "sample" else 100 * times).astype(int)
    assert (samples.tolist(), labels) == ([250, 123425], ["gauché", "right"])


@pytest.mark.parametrize("name", ["λ", "→ right", "يسار", "naïve_ÉÈ"])
def test_utf_8_is_believed_however_odd_its_text_looks(name, tmp_path):
    (tmp_path / "events").write_text(f"onset,label\n1,{name}\n2,b\n", "utf-8")
    assert read_columns(tmp_path / "events")[0]["label"][1] == [name, "b"]


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-16", "utf-16-le", "utf-32"])
@pytest.mark.parametrize("name", ["gauché", "Füße", "mão", "µ–€", "left"])
def test_a_class_keeps_its_spelling_in_any_usual_encoding(name, encoding, tmp_path):
    (tmp_path / "events").write_bytes(TABLE.replace("gauché", name).encode(encoding))
    assert read_columns(tmp_path / "events")[0]["trial_type"][1] == [name, "right"]


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8"])
@pytest.mark.parametrize("form", ["{}", "{}    ", "{}\nb\n", "b\n{}", "{0}\nrechts\n" * 20])
def test_even_a_few_bytes_keep_their_spelling(form, encoding):
    for name in ["knä", "tå", "ç", "É", "café", "mão", "più", "µV", "5°", "L–R", "“a”"]:
        assert decoded(form.format(name).encode(encoding)) == form.format(name)


def test_a_table_that_is_padded_with_zeros_keeps_its_dashes(tmp_path):
    (tmp_path / "events").write_bytes("onset,label\n1,L–R\n2,b\n".encode("cp1252") + b"\0" * 64)
    assert read_columns(tmp_path / "events")[0]["label"][1] == ["L–R", "b"]


@pytest.mark.parametrize("name", ["µ", "Å", "Cz"])
def test_a_field_that_is_padded_with_zeros_keeps_its_spelling(name):
    for encoding in ("latin-1", "utf-8"):
        assert decoded(name.encode(encoding).ljust(8, b"\0")).rstrip("\0") == name


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("time\tkind\n1\ta\n", "no header"),
        ("onset\tduration\n1\t4\n", "no column trial_type"),
        ("onset;label\n1.5;a\n2,5;b\n", "line 3: '2,5' is not a time"),
        ("onset,label\n1,5,a\n", "line 2: 3 values under 2 columns"),
        ("onset,label\n00:01:05,a\n", "not a time"),
        ("onset,label\n2500,a\n8250,b\n", "Are its onsets in seconds"),
        ("onset,label\n1,a\n#N/A,b\n", "line 3: '#N/A' is not a time"),
        ("onset,label\n", "lists no events"),
    ],
)
def test_a_broken_events_table_is_named(content, cause, tmp_path):
    WRITERS["a.edf"](tmp_path / "a.edf")
    (tmp_path / "events.csv").write_text(content)
    with pytest.raises(DataError, match=cause):
        datasets.read(tmp_path / "a.edf", events=tmp_path / "events.csv")


def test_broken_recordings_are_named(tmp_path):
    def refused(name, cause, **options):
        with pytest.raises((DataError, SettingError), match=cause):
            datasets.read(tmp_path / name, **options)

    for name in ("a.edf", "a.bdf", "a.vhdr"):
        WRITERS[name](tmp_path / name)
    refused("a.edf", "a.edf: No channel Pz", channels=["C3", "Pz"])
    refused("a.edf", "none of the events T1, only '1', '2'", classes=["T1"])
    refused("a.edf", "no complete trial", window=(0, 60))
    refused("b.edf", "no file")
    (tmp_path / "a.bdf").write_bytes((tmp_path / "a.bdf").read_bytes()[:-9000])
    refused("a.bdf", "truncated")
    (tmp_path / "a.eeg").unlink()
    refused("a.vhdr", "companion file")
    write_edf(tmp_path / "two.edf", SIGNAL[:2], ["C3-REF", "C3-LE"], SFREQ, EVENTS)
    refused("two.edf", "could be C3-REF or C3-LE", channels=["C3"])
    write_edf(tmp_path / "flat.edf", SIGNAL * [[1], [1], [0], [1]], NAMES, SFREQ, EVENTS)
    refused("flat.edf", r"no usable signal in Cz \(flat", channels=["C3", "Cz"])
    write_edf(tmp_path / "silent.edf", SIGNAL, NAMES, SFREQ, [])
    refused("silent.edf", "no events")
    with pytest.raises(SettingError, match="each only once"):
        datasets.read([tmp_path / "a.edf", tmp_path / "." / "a.edf"])


def test_an_npz_is_never_unpickled_and_its_size_is_checked_first(tmp_path):
    X = np.random.default_rng(0).normal(size=(2, 3, 100))
    cases = {
        "Python objects": {"X": X, "y": np.array(["a", None]), "sfreq": 100},
        "does not say its rate": {"X": X},
        "2 trials, but y has 4": {"X": X, "y": [1, 2, 1, 2], "sfreq": 100},
        "axes look swapped": {"X": X.swapaxes(1, 2), "sfreq": 100},
        "no array X": {"notes": np.arange(3)},
    }
    for cause, arrays in cases.items():
        np.savez(tmp_path / "a.npz", **arrays)
        with pytest.raises(DataError, match=cause):
            datasets.read(tmp_path / "a.npz")
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as file, file.open("X.npy", "w") as member:
        header = {"descr": "<f4", "fortran_order": False, "shape": (10**6, 64, 1000)}
        np.lib.format.write_array_header_1_0(member, header)
    with pytest.raises(SettingError, match="too large"):
        datasets.read(tmp_path / "a.npz")
