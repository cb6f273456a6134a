import mne
import numpy as np
import pytest

from keras_mi import datasets
from keras_mi.errors import DataError
from tests.writers import assert_bursts, write_physionet

CLASSES = ("left_hand", "right_hand", "both_hands", "feet")


def load(folder, subjects=1, **options):
    return datasets.load("physionet", subjects, data_dir=folder, offline=True, **options)


@pytest.mark.parametrize("unit", ["uV", "uv?"])
def test_planted_bursts_arrive(tmp_path, unit):
    labels = write_physionet(tmp_path, 1, unit=unit)
    trials = load(tmp_path, channels=["C4", "FCz"])
    assert trials.data.shape == (18, 2, 640)
    assert_bursts(trials, "C4", CLASSES, labels)


def test_a_128_hz_subject_is_resampled_and_reported(tmp_path):
    write_physionet(tmp_path, 1)
    write_physionet(tmp_path, 88, sfreq=128)
    trials = load(tmp_path, "1,88", channels=["C4"])
    assert trials.data.shape == (36, 1, 640)
    assert (trials.data[:, 0].argmax(axis=1) == 160).all()
    assert trials.notes == ("Subject 88 was resampled from 128 to 160 Hz.",)


def test_a_short_run_loses_its_last_trial_and_says_so(tmp_path):
    write_physionet(tmp_path, 1, seconds=22)
    trials = load(tmp_path, trials_per_class=4)
    assert len(trials) == 12
    assert "S001R04: left out 1 of 3 trials, which run past the recording." in trials.notes
    assert "Subject 1 has 3 feet trials, not 4." in trials.notes


def test_two_classes_need_only_their_runs(tmp_path):
    write_physionet(tmp_path, 1)
    (tmp_path / "S001R06.edf").unlink()
    trials = load(tmp_path, classes=["right_hand", "left_hand"])
    assert_bursts(trials, "C4", CLASSES, [1, 2, 1] * 3)


@pytest.mark.parametrize("kept", [0.001, 0.02, 0.9])
def test_a_truncated_file_is_named(tmp_path, kept):
    write_physionet(tmp_path, 1)
    path = tmp_path / "S001R08.edf"
    whole = path.read_bytes()
    path.write_bytes(whole[: int(kept * len(whole))])
    with pytest.raises(DataError, match="S001R08.edf is truncated"):
        load(tmp_path)
    path.write_bytes(whole)
    assert len(load(tmp_path)) == 18


def test_a_missing_channel_is_named(tmp_path):
    write_physionet(tmp_path, 1)
    with pytest.raises(DataError, match="no channel Oz"):
        load(tmp_path, channels=["C3", "Oz"])


def test_real_trials_equal_mnes_epochs(real_physionet):
    trials = load(real_physionet, channels=datasets.SENSORIMOTOR)
    path = real_physionet / "MNE-eegbci-data/files/eegmmidb/1.0.0/S001/S001R06.edf"
    raw = mne.io.read_raw_edf(path, verbose="error")
    mne.datasets.eegbci.standardize(raw)
    events, _ = mne.events_from_annotations(raw, {"T1": 2, "T2": 3}, verbose="error")
    epochs = mne.Epochs(raw, events, tmin=0, tmax=4 - 1 / 160, baseline=None, verbose="error")
    ours = trials[np.char.startswith(trials.ids, "S001R06")]
    theirs = epochs.get_data(list(datasets.SENSORIMOTOR), units="uV")
    np.testing.assert_allclose(ours.data, theirs, atol=1e-4)
    np.testing.assert_array_equal(ours.labels, events[:, 2])
