import numpy as np
import pytest
from scipy.io import loadmat, savemat

from keras_mi import datasets
from keras_mi.errors import DataError
from tests.writers import assert_bursts, write_bnci, write_competition

CLASSES = ("left_hand", "right_hand", "feet", "tongue")
both = pytest.mark.parametrize("name", ["bciiv2a", "bciiv2b"])


def load(name, folder, subjects=1, **options):
    return datasets.load(name, subjects, data_dir=folder, offline=True, **options)


@both
def test_bursts_arrive_from_bnci_files(tmp_path, name):
    labels = write_bnci(tmp_path, name)
    trials = load(name, tmp_path)
    assert trials.data.shape == {"bciiv2a": (8, 22, 1000), "bciiv2b": (20, 3, 1000)}[name]
    assert_bursts(trials, "C4", CLASSES, labels)
    assert trials.sessions.tolist() == [i // 4 + 1 for i in range(len(labels))]


@both
@pytest.mark.parametrize("version", [1, 2])
def test_bursts_arrive_from_gdf_files(tmp_path, name, version):
    labels = write_competition(tmp_path / "gdf", name, version)
    write_bnci(tmp_path / "mat", name)
    trials, same = load(name, tmp_path / "gdf"), load(name, tmp_path / "mat")
    assert_bursts(trials, "C4", CLASSES, labels)
    assert (trials.ids.tolist(), trials.sessions.tolist()) == (
        same.ids.tolist(),
        same.sessions.tolist(),
    )
    np.testing.assert_allclose(trials.data, same.data, atol=1e-3)


def test_a_window_may_start_before_the_cue(tmp_path):
    write_bnci(tmp_path, "bciiv2a")
    trials = load("bciiv2a", tmp_path, window=(-0.5, 4), channels=["C4"])
    assert trials.n_times == 1125
    assert (trials.data[:, 0].argmax(axis=1) == 375).all()


def test_label_files_of_the_same_name_do_not_hide_the_signals(tmp_path):
    write_bnci(tmp_path / "deeper" / "bnci", "bciiv2a")
    savemat(tmp_path / "A01T.mat", {"classlabel": np.ones((4, 1))})
    assert len(load("bciiv2a", tmp_path)) == 8


def test_a_short_gap_is_bridged_and_reported(tmp_path):
    write_bnci(tmp_path, "bciiv2b")
    content, whole = loadmat(tmp_path / "B01E.mat")["data"], load("bciiv2b", tmp_path).data
    content[0, 0]["X"][0, 0][1100, 0] = np.nan
    savemat(tmp_path / "B01E.mat", {"data": content})
    trials = load("bciiv2b", tmp_path)
    ((trial, channel, sample),) = np.argwhere(trials.data != whole)
    between = whole[trial, channel, [sample - 1, sample + 1]].mean()
    assert trials.data[trial, channel, sample] == pytest.approx(between, abs=1e-4)
    assert "1 of 4 trials have gaps (NaN) of at most 0.1 s" in trials.notes[0]


def test_a_trial_with_a_gap_is_left_out_and_reported(tmp_path):
    write_bnci(tmp_path, "bciiv2b")
    content = loadmat(tmp_path / "B01E.mat")["data"]
    content[0, 0]["X"][0, 0][1100:1126, 0] = np.nan
    savemat(tmp_path / "B01E.mat", {"data": content})
    trials = load("bciiv2b", tmp_path)
    assert len(trials) == 19
    assert trials.notes == ("B0104E: left out 1 of 4 trials, which have gaps (NaN).",)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:50_000]), "is truncated"),
        (lambda path: path.write_bytes(path.read_bytes()[:100]), ".* may be incomplete"),
        (lambda path: path.write_text("\n<!DOCTYPE html><p>Not found"), "is a web page"),
        (lambda path: path.write_bytes(b""), "is empty"),
        (lambda path: savemat(path, {"classlabel": np.ones((4, 1))}), "holds only labels"),
        (lambda path: savemat(path, {"other": 1}), "holds no BNCI recording"),
        (lambda path: savemat(path, {"data": np.ones((9, 9))}), "could not be read"),
    ],
)
def test_a_bad_mat_file_is_named_and_nothing_is_kept(tmp_path, damage, message):
    write_bnci(tmp_path, "bciiv2a")
    damage(tmp_path / "A01E.mat")
    with pytest.raises(DataError, match=f"A01E.mat {message}"):
        load("bciiv2a", tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["A01E.mat", "A01T.mat"]


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("lost", [5, 50_000])
def test_a_truncated_gdf_file_is_named(tmp_path, version, lost):
    write_competition(tmp_path, "bciiv2b", version)
    path = tmp_path / "B0102T.gdf"
    path.write_bytes(path.read_bytes()[:-lost])
    with pytest.raises(DataError, match="B0102T.gdf.*(truncated|may be incomplete)"):
        load("bciiv2b", tmp_path)


def test_a_missing_or_wrong_label_file_is_named(tmp_path):
    write_competition(tmp_path, "bciiv2b")
    savemat(tmp_path / "B0105E.mat", {"classlabel": np.ones((7, 1))})
    with pytest.raises(DataError, match="B0105E.mat has 7 labels for 4 trials"):
        load("bciiv2b", tmp_path)
    (tmp_path / "B0105E.mat").unlink()
    with pytest.raises(DataError, match="label file B0105E.mat is missing"):
        datasets.BCIIV2b().fetch(1, tmp_path, offline=True)


def test_another_data_sets_file_is_refused(tmp_path):
    write_bnci(tmp_path, "bciiv2b")
    write_bnci(tmp_path, "bciiv2a")
    (tmp_path / "B01T.mat").replace(tmp_path / "A01T.mat")
    with pytest.raises(DataError, match="A01T.mat has 6 channels"):
        load("bciiv2a", tmp_path)


@pytest.mark.slow
def test_real_2b_trials_equal_moabbs(real_2b, monkeypatch):
    monkeypatch.setenv("MNE_DATASETS_BNCI_PATH", str(real_2b))
    from moabb.datasets import BNCI2014_004
    from moabb.paradigms import LeftRightImagery

    subjects = datasets.BCIIV2b().subjects_on_disk(real_2b)
    paradigm = LeftRightImagery(fmin=None, fmax=None, tmax=4 - 1 / 250)
    X, y, origin = paradigm.get_data(BNCI2014_004(), subjects)
    trials = load("bciiv2b", real_2b, subjects)
    np.testing.assert_allclose(trials.data, X, atol=1e-4)
    assert [trials.class_names[i] for i in trials.labels] == list(y)
    assert trials.subjects.tolist() == list(origin.subject)
    assert trials.sessions.tolist() == [int(name[0]) + 1 for name in origin.session]
