"""Whatever would give a wrong result in silence is left out, or named."""

import mne
import numpy as np
import pytest

from keras_mi import datasets
from keras_mi.errors import DataError
from keras_mi.recordings.reader import Reader
from keras_mi.signal.continuous_filters import StreamFilter
from keras_mi.trials import Filters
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
    table,
)
from tests.writers import assert_bursts, write_bnci, write_edf


def fif(path, data=SIGNAL, names=NAMES, events=EVENTS, stim=None, bads=()):
    rows, kinds = [*data * 1e-6], ["eeg"] * len(names)
    if stim is not None:
        rows, names, kinds = [*rows, stim], [*names, "STI"], [*kinds, "stim"]
    raw = mne.io.RawArray(rows, mne.create_info(names, SFREQ, kinds), verbose="error")
    raw.info["bads"] = list(bads)
    raw.set_annotations(mne.Annotations([e[0] for e in events], 0.5, [e[1] for e in events]))
    raw.save(path, verbose="error", overwrite=True)
    return path


@pytest.mark.parametrize(
    "other", ["EMG1", "STIM", "hEOG", "Battery", "CQ_C3", "COUNTER", "GYROX", "Oximeter"]
)
def test_what_is_no_eeg_is_left_out_of_an_npz_too(other, tmp_path):
    data = np.concatenate([TRIALS, TRIALS[:, :1, ::-1]], axis=1)
    np.savez(tmp_path / "a.npz", X=data, y=LABELS, sfreq=SFREQ, channels=[*NAMES, other])
    found = datasets.read(tmp_path / "a.npz")
    assert_session(found)
    assert f"left out {other} (not EEG" in found.notes[0]
    assert datasets.read(tmp_path / "a.npz", channels=["C3", other]).channel_names == ("C3", other)


def test_all_bad_channels_are_named_and_only_a_needed_one_refuses_the_file(tmp_path):
    noise = SIGNAL[0, ::-1]
    bad = [0 * noise, np.clip(1e6 * noise, -187_500, 187_500), np.nan * noise, noise]
    path = fif(
        tmp_path / "a_raw.fif",
        np.vstack([SIGNAL, bad]),
        [*NAMES, "T7", "T8", "Pz", "Oz"],
        bads=["Oz"],
    )
    found = datasets.read(path)
    assert_session(found)
    assert all(f"left out {name} (" in " ".join(found.notes) for name in ("T7", "T8", "Pz", "Oz"))
    assert datasets.read(path, channels=NAMES).notes == ()
    with pytest.raises(DataError, match=r"T7 \(flat.*T8 \(mostly flat.*Pz \(no numbers"):
        datasets.read(path, channels=["C3", "T7", "T8", "Pz"])
    with pytest.warns(UserWarning, match="marks its channel Oz as bad"):
        datasets.read(path, channels=["C3", "Oz"])


def test_a_channel_that_is_bad_in_a_later_file_is_left_out_of_all(tmp_path):
    fif(tmp_path / "day1_raw.fif")
    fif(tmp_path / "day2_raw.fif", SIGNAL[:, ::-1] * [[1], [0], [1]])
    found = datasets.read(tmp_path)
    assert (len(found), found.channel_names) == (8, ("C3", "C4"))


@pytest.mark.parametrize(("value", "words"), [(np.nan, "gaps"), (0.3, "flat"), (187_500, "limit")])
def test_a_bad_stretch_costs_only_its_own_trial(value, words, tmp_path):
    data = SIGNAL.copy()
    data[1, 1900:2000] = value
    with pytest.warns(UserWarning, match=f"1 of 4 trials, which .*{words}.* in Cz"):
        assert_session(datasets.read(fif(tmp_path / "a_raw.fif", data)), labels=[1, 2, 1])
    np.savez(
        tmp_path / "a.npz",
        X=[data[:, round(c * SFREQ) :][:, :800] for c in CUES],
        y=LABELS,
        fs=SFREQ,
    )
    assert_session(datasets.read(tmp_path / "a.npz"), labels=[1, 2, 1])


@pytest.mark.parametrize("text", ["BAD_blink", "bad blink", "BADblink"])
def test_trials_that_are_annotated_as_bad_are_left_out_and_counted(text, tmp_path):
    path = fif(tmp_path / "a_raw.fif", events=[*EVENTS, (7.8, text), (13.4, "BAD_between")])
    with pytest.warns(UserWarning, match="left out 1 of 4 trials, which touch .* bad"):
        assert_session(datasets.read(path), labels=[1, 2, 1])
    assert_session(datasets.read(path, reject_bad=False))


def test_a_bad_stretch_in_an_events_table_is_no_class(tmp_path):
    rows = [f"{onset}\tn/a\t{label}" for onset, label in EVENTS] + ["7.0\t1.5\tBAD_cough"]
    (tmp_path / "a_events.tsv").write_text("\n".join(["onset\tduration\ttrial_type", *rows]))
    assert_session(datasets.read(fif(tmp_path / "a_raw.fif", events=[])), labels=[1, 2, 1])


def test_two_sources_of_cues_at_different_times_are_not_guessed_between(tmp_path):
    responses = [(onset + 1, label) for onset, label in EVENTS]
    path = fif(tmp_path / "a_raw.fif", events=responses, stim=CODES)
    with pytest.raises(DataError, match="Say which are the cues"):
        datasets.read(path)
    assert_session(datasets.read(path, events="stim"))


def test_a_rate_that_the_times_contradict_is_not_guessed(tmp_path):
    columns = [SECONDS, *SIGNAL, CODES]
    text = table(["Timestamp", *NAMES, "Marker"], columns, title="%Sample Rate = 250 Hz")
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(DataError, match="claims 250 Hz, but its times advance at 200 Hz.*--sfreq"):
        datasets.read(tmp_path / "a.csv")
    assert_session(datasets.read(tmp_path / "a.csv", sfreq=200))


def test_the_competitions_files_are_not_cut_before_their_cue(tmp_path):
    labels = write_bnci(tmp_path, "bciiv2b")[:8]
    with pytest.raises(DataError, match="--window 3,7"):
        datasets.read(tmp_path / "B01E.mat")
    (file,) = Reader(window=(3, 7)).files(tmp_path / "B01E.mat")
    assert file.trials.channel_names == ("#1", "#2", "#3")
    assert_bursts(file.trials, "#3", ("1", "2"), labels)


def test_a_channel_that_is_marked_as_bad_is_used_only_on_the_users_word(tmp_path):
    raw = mne.io.read_raw(fif(tmp_path / "a_raw.fif", events=EVENTS), verbose="error")
    raw.info["bads"] = ["C3"]
    raw.save(tmp_path / "b_raw.fif", verbose="error")
    with pytest.raises(DataError, match="marks its channel C3 as bad, and the model needs it"):
        Reader(channels=NAMES, model_chose_channels=True).files(tmp_path / "b_raw.fif")
    assert_session(datasets.read(tmp_path / "b_raw.fif", channels=NAMES))


def test_no_event_is_lost(tmp_path):
    assert_session(
        datasets.read(fif(tmp_path / "a_raw.fif", events=[(1, "It begins")], stim=CODES))
    )
    assert_session(
        datasets.read(fif(tmp_path / "a_raw.fif", SIGNAL[:, 500:], events=[], stim=CODES[500:]))
    )
    decimals = [(cue, f"{label}.000000") for cue, label in EVENTS]
    path = fif(tmp_path / "a_raw.fif", events=[*decimals, (25, "end")])
    assert_session(datasets.read(path, classes={"1": "a", "2": "b"}), ("a", "b"))
    assert len(datasets.read(path).class_names) == 2

    hands = [(cue, ["left_hand", "right_hand"][int(label) - 1]) for cue, label in EVENTS]
    path = fif(tmp_path / "a_raw.fif", events=hands, stim=CODES)
    with pytest.warns(
        UserWarning, match="also 4 in the channel STI, which --label-column 'STI' takes"
    ):
        assert datasets.read(path).class_names == ("left_hand", "right_hand")
    assert_session(datasets.read(path, classes=["1", "2"]))
    with pytest.raises(DataError, match="'rigth_hand'. Did you mean 'right_hand'"):
        datasets.read(path, classes=["left_hand", "rigth_hand"])
    with pytest.warns(UserWarning, match="No event is called 'feet'"):
        datasets.read(path, classes=["left_hand", "feet"])


def test_numbered_channels_can_be_named_and_a_bipolar_pair_is_no_electrode(tmp_path):
    write_edf(path := tmp_path / "a.edf", SIGNAL[::-1], ["EEG 1", "EEG 2", "EEG 3"], SFREQ, EVENTS)
    with pytest.raises(DataError, match="No channel C3.*--rename"):
        datasets.read(path, channels=NAMES)
    assert_session(
        datasets.read(path, channels=NAMES, rename={"EEG 1": "C4", "EEG 2": "Cz", "eeg 3": "C3"})
    )
    write_edf(path, SIGNAL, ["C3-P3", "Cz-Pz", "C4-P4"], SFREQ, EVENTS)
    with pytest.raises(DataError, match="No channel C3"):
        datasets.read(path, channels=NAMES)


def test_a_filtered_and_resampled_copy_of_a_recording_is_left_out(tmp_path):
    for day in (1, 2):
        datasets.simulate(tmp_path / f"day{day}.edf", session=day, trials_per_class=8)
    raw = mne.io.read_raw(tmp_path / "day1.edf", preload=True, verbose="error")
    raw.filter(4, 40, method="iir", phase="forward", verbose="error").resample(160, verbose="error")
    raw.apply_function(lambda row: 0.5 * row).save(tmp_path / "tidy_raw.fif", verbose="error")
    with pytest.warns(UserWarning, match="tidy_raw: left out 16 trials that repeat those of day1"):
        found = datasets.read(tmp_path)
    assert (len(found), set(found.sessions)) == (32, {1, 2})


def test_the_filters_remove_offset_drift_and_hum_and_work_chunk_by_chunk():
    seconds = np.arange(5000) / 250
    rhythm = np.sin(2 * np.pi * 11 * seconds)[None]
    noisy = (
        rhythm
        + 50_000
        + 20 * seconds
        + 200 * np.sin(2 * np.pi * 50.03 * seconds)
        + 30 * np.sin(2 * np.pi * 100 * seconds)
    )
    whole, clean = (StreamFilter(Filters(0.5, 50), 250)(x) for x in (noisy, rhythm))
    np.testing.assert_allclose(whole[:, 1000:], clean[:, 1000:], atol=0.2)
    assert clean[:, 1000:].std() == pytest.approx(rhythm.std(), rel=0.01)
    noisy[0, 2000] = np.nan
    stream = StreamFilter(Filters(0.5, 50), 250)
    chunks = np.hstack([stream(chunk) for chunk in np.array_split(noisy, 250, axis=1)])
    np.testing.assert_allclose(chunks, StreamFilter(Filters(0.5, 50), 250)(noisy), atol=1e-6)
    assert np.isnan(chunks).sum() == 1
