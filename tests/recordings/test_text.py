import time
from contextlib import suppress
from importlib import resources

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from keras_mi import KerasMIError, datasets, trials
from keras_mi.errors import DataError, SettingError
from keras_mi.recordings.clock import clock_of
from keras_mi.recordings.formats import text_samples
from tests.recordings.lab import CODES, CUES, LABELS, NAMES, SECONDS, SIGNAL, assert_session, table

HEADER, COLUMNS = ["time", *NAMES, "marker"], [SECONDS, *SIGNAL, CODES]
PLAIN, COUNTER = table(HEADER, COLUMNS), np.arange(len(CODES)) % 256
SPARSE = ["" if not code else f"{code:g}" for code in CODES]
UNIX = 1.7e9 + SECONDS
OPENBCI = "%OpenBCI Raw EEG Data\n%Number of channels = 3\n%Sample Rate = 200.0 Hz"
DATES = pd.to_datetime(UNIX, unit="s").strftime("%Y-%m-%d %H:%M:%S.%f")


def read(tmp_path, content, name="a.csv", **options):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return datasets.read(tmp_path / name, **options)


LAYOUTS = {
    "plain": PLAIN,
    "Windows": PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "German": "sep=;\n" + PLAIN.replace(",", ";").replace(".", ",") + ";;;;\n;;;;\n",
    "spaces": PLAIN.replace(",", "   "),
    "quoted": table(HEADER, [[f'"{v:.4f}"'.replace(".", ",") for v in c] for c in COLUMNS]),
    "titles": "Session 3, 12 May\nÄrztin: 2\n\n".encode("cp1252") + PLAIN.encode() + b"# the end\n",
    "markers in rows of their own": table(HEADER, [*COLUMNS[:-1], [""] * len(CODES)])
    .replace("\n2.5000,", "\n2.5,,,,1\n2.5000,")
    .replace("\n8.2500,", "\n,,,,2\n8.2500,")
    .replace("\n14.0000,", "\n,,,,2\n14.0000,")
    .replace("\n20.5000,", "\n,,,,1\n20.5000,"),
    "NumPy's header": "# " + PLAIN,
    "a row of units": table(
        ["s", "mV", "mV", "mV", ""],
        [SECONDS, *np.char.mod("%.7f", SIGNAL / 1e3), CODES],
        title=",".join(HEADER),
    ),
    "units in names": table(
        ["Time (ms)", *(f"{n} [nV]" for n in NAMES), "Label"],
        [1e3 * SECONDS, *1e3 * SIGNAL, SPARSE],
    ),
    "pandas": pd.DataFrame(dict(zip(HEADER, [DATES, *COLUMNS[1:]], strict=True))).to_csv(),
    "held labels": table(HEADER, [*COLUMNS[:-1], np.convolve(CODES, np.ones(800))[: len(CODES)]]),
    "OpenBCI 5": table(
        [
            "Sample Index",
            *(f"EXG Channel {n}" for n in range(3)),
            "Accel Channel 0",
            "Other",
            "Timestamp",
            "Marker Channel",
            "Timestamp (Formatted)",
        ],
        [COUNTER, *SIGNAL, SIGNAL[0], COUNTER, np.ceil(UNIX * 2) / 2, CODES, DATES],
        ", ",
        OPENBCI,
    ),
    "Emotiv": table(
        [
            "Timestamp",
            "EEG.Counter",
            *(f"EEG.{n}" for n in NAMES),
            "EEG.RawCq",
            "EEG.Battery",
            "MarkerIndex",
            "MarkerType",
            "MarkerValueInt",
            "CQ.C3",
            "POW.C3.Alpha",
        ],
        [
            UNIX,
            COUNTER,
            *SIGNAL,
            SIGNAL[0],
            COUNTER,
            np.cumsum(CODES) * (CODES > 0),
            np.sign(CODES),
            SPARSE,
            SIGNAL[1],
            [""] * len(CODES),
        ],
        title="title:test, start timestamp:1700000000, sampling rate:eeg_200;mot_64, samples:5200",
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_gives_the_same_trials(name, tmp_path, monkeypatch):
    monkeypatch.setattr(text_samples, "_ROWS_AT_A_TIME", 1300)
    assert_session(read(tmp_path, LAYOUTS[name]))


def test_openbcis_older_files_have_no_header_and_begin_with_zeros(tmp_path):
    signal = SIGNAL + 30_000
    signal[:, 0] = 0
    clock = [date[11:23] for date in DATES]
    content = table([], [COUNTER, *signal, *0 * SIGNAL, clock, 1e3 * UNIX], ", ", OPENBCI)
    (tmp_path / "a_events.csv").write_text("onset,label\n0,rest\n2.5,1\n")
    found = read(tmp_path, content, "a.txt")
    np.testing.assert_allclose(found.data[1], SIGNAL[:, 500:1300] + 30_000, atol=0.01)
    assert found.data.min() > 29_000


def test_openvibes_events_have_dates_of_their_own_and_may_share_a_row(tmp_path):
    codes, dates = [""] * len(CODES), [""] * len(CODES)
    for cue, label in zip(CUES, LABELS, strict=True):
        row = round(cue * 200) + 7
        codes[row], dates[row] = f"32779:{768 + label}", f"{cue + 49:.3f}:{cue + 50:.3f}"
    header = ["Time:200Hz", "Epoch", *NAMES, "Event Id", "Event Date", "Event Duration"]
    content = table(header, [SECONDS + 50, COUNTER, *SIGNAL, codes, dates, [""] * len(CODES)])
    assert_session(read(tmp_path, content, classes=["769", "770"]), ("769", "770"))


def test_brainflows_own_file_needs_to_be_told_its_columns(tmp_path, monkeypatch):
    board = pytest.importorskip("brainflow.board_shim")
    files = pytest.importorskip("brainflow.data_filter")
    for module in (board, files):  # under Python 3.11, it looks for its libraries in the wrong way
        monkeypatch.setattr(module, "files", lambda _: resources.files("brainflow"), raising=False)
    board.BoardShim.disable_board_logger()
    synthetic = board.BoardShim(board.BoardIds.SYNTHETIC_BOARD, board.BrainFlowInputParams())
    synthetic.prepare_session()
    synthetic.start_stream()
    for code in (1, 2, 0):
        wanted = synthetic.get_board_data_count() + 200
        while synthetic.get_board_data_count() < wanted:
            time.sleep(0.01)
        if code:
            synthetic.insert_marker(code)
    data = synthetic.get_board_data()
    synthetic.release_session()
    data[-2] = data[-2, 0] + np.arange(data.shape[1]) / 250  # a busy computer stalls the board
    files.DataFilter.write_file(data, str(path := tmp_path / "raw.csv"), "w")
    with pytest.raises(DataError, match="has no header.*--label-column"):
        datasets.read(path, label_column="32")
    found = datasets.read(path, rename={"2": "C3", "4": "C4"}, label_column="32", window=(0, 0.5))
    assert (found.channel_names, found.class_names, found.sfreq) == (("C3", "C4"), ("1", "2"), 250)
    np.testing.assert_allclose(found.data[1], data[[1, 3], data[-1].argmax() :][:, :125], atol=1e-3)


@pytest.mark.parametrize("class_from", ["file", "folder"])
def test_a_trial_in_each_file_has_its_class_in_a_name(class_from, tmp_path):
    for number, (cue, label) in enumerate(zip(CUES, LABELS, strict=True)):
        hand, rows = ["left", "right"][label - 1], slice(round(cue * 200), round(cue * 200) + 820)
        path = tmp_path / (
            f"{number}_{hand}.csv" if class_from == "file" else f"{number}/{hand}/a.csv"
        )
        path.parent.mkdir(parents=True, exist_ok=True)
        header = ["Timestamp", "TP9", "AF7", "AF8", "Right AUX"]
        path.write_text(table(header, [UNIX[rows], *SIGNAL[:, rows], SIGNAL[0, rows]]))
    (tmp_path / "notes.txt").write_text("All went well.")
    found = datasets.read(tmp_path, class_from=class_from)
    assert_session(found, ("left", "right"))
    assert set(found.sessions) == {1}


def test_a_gap_in_the_clock_costs_the_trial_across_it_and_shifts_no_other(tmp_path):
    kept = (SECONDS < 9) | (SECONDS >= 10.5)
    (tmp_path / "a_events.csv").write_text("onset,label\n2.5,1\n8.25,2\n9.5,1\n14,2\n20.5,1\n")
    with pytest.warns(UserWarning, match="1 of 5 trials, which (cross a gap|run past)"):
        found = read(tmp_path, table(HEADER[:-1], [column[kept] for column in COLUMNS[:-1]]))
    assert_session(found, labels=[1, 2, 1])


def test_samples_that_arrive_in_bursts_are_no_gaps_but_a_loss_among_them_is():
    times = np.ceil(np.arange(20_000) / 256 * 4) / 4 + np.random.default_rng(0).uniform(
        0, 1e-3, 20_000
    )
    assert (clock_of(times).breaks, clock_of(times).sfreq) == ([], 256)
    (gap,) = clock_of(np.delete(times, slice(9000, 9500))).breaks
    assert gap == pytest.approx(9000, abs=64)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (table(HEADER[1:], COLUMNS[1:]), "Pass --sfreq"),
        (PLAIN.replace("\n5.0000,", "\n5.0000,x"), "line 1002: 'x.*' is not a number .column C3"),
        (PLAIN.replace("\n5.0000,", "\n5,0000,"), "line 1002: more values than there are columns"),
        (table(HEADER[:-1], COLUMNS[:-1]), "no events.*--label-column"),
        ("Dear diary,\n", "no table"),
        (b"PK\x03\x04", "spreadsheet"),
    ],
    ids=range(6),
)
def test_what_is_missing_or_broken_is_named_but_not_called_damaged(content, cause, tmp_path):
    with pytest.raises(DataError, match=cause) as refusal:
        read(tmp_path, content)
    assert "damaged" not in str(refusal.value)


def test_text_beyond_the_limit_is_refused_by_its_size(tmp_path, monkeypatch):
    monkeypatch.setattr(trials, "MOST_VALUES", 10_000)
    monkeypatch.setattr(pd, "read_csv", None)
    with pytest.raises(SettingError, match="too large"):
        read(tmp_path, PLAIN)


SHORT = table(HEADER, [column[490:620] for column in COLUMNS]).encode()
PIECES = st.sampled_from(
    [b",", b";", b"\n", b'"', b"\0", b"nan", b"1e999", b"-", b"\r", b"\xff", b":"]
)
EDITS = st.lists(st.tuples(st.integers(0, len(SHORT)), st.integers(0, 60), PIECES), max_size=5)


@pytest.mark.slow
@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.binary(max_size=200) | EDITS)
@example([])
def test_any_bytes_give_trials_or_a_named_error(tmp_path, content):
    if isinstance(edits := content, list):
        content = SHORT
        for place, length, piece in edits:
            content = content[:place] + piece + content[place + length :]
    with suppress(*[KerasMIError] * bool(edits != [])):
        assert np.isfinite(read(tmp_path, content, window=(0, 0.5)).data).all()
    for role in ("events", "labels"):
        (tmp_path / "sound.csv").write_bytes(SHORT)
        with suppress(KerasMIError):
            datasets.read(tmp_path / "sound.csv", window=(0, 0.5), **{role: tmp_path / "a.csv"})
