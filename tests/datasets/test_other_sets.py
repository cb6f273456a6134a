"""High Gamma, III IIIa and IV 1, on files written in their official formats."""

import numpy as np
import pytest
from scipy.io import savemat

from keras_mi import datasets
from keras_mi.datasets.high_gamma import MOTOR_44
from keras_mi.errors import DataError, MissingDataError
from tests.writers import assert_bursts, planted, write_edf, write_gdf

CUES, LABELS = np.array([4.0, 12.4, 20.0, 28.2]), [2, 4, 1, 3]
GRAZ_CLASSES = ("left_hand", "right_hand", "feet", "tongue")


def load(name, folder, subjects=1, **options):
    return datasets.load(name, subjects, data_dir=folder, offline=True, **options)


def test_high_gamma_gives_44_channels_at_250_hz(tmp_path):
    classes = ("left_hand", "right_hand", "feet", "rest")
    names = ["EEG Fp1", *(f"EEG {name}" for name in reversed(MOTOR_44)), "EOG EOGh"]
    signal = planted(46, 500, 34, CUES, LABELS, names.index("EEG C4"))
    signal[names.index("EEG C3")] = 50 * np.sin(2 * np.pi * 10 * np.arange(34 * 500) / 500)
    for part, count in (("train", 4), ("test", 2)):
        cues = [(cue, classes[label - 1]) for cue, label in zip(CUES, LABELS, strict=True)]
        write_edf(tmp_path / part / "1.edf", signal, names, 500, cues[:count])
    trials = load("hgd", tmp_path)
    assert (trials.data.shape, trials.sfreq, "Cz" in trials.channel_names) == (
        (6, 44, 1000),
        250,
        False,
    )
    assert trials.sessions.tolist() == [1, 1, 1, 1, 2, 2]
    assert (trials.labels + 1).tolist() == LABELS + LABELS[:2]
    c3, c4 = trials.pick(["C3", "C4"]).data.swapaxes(0, 1)
    assert (c4.argmax(axis=1) == 250).all()
    np.testing.assert_allclose(c3.std(axis=1), 50 / np.sqrt(2), rtol=0.01)
    (tmp_path / "test" / "1.edf").unlink()
    with pytest.raises(MissingDataError, match="test/1.edf"):
        load("hgd", tmp_path)


def write_3a(folder, form):
    signal = planted(60, 250, 34, CUES, LABELS, channel=30)
    if form == "gdf":
        events = list(zip(CUES, (770, 783, 783, 771), strict=True))
        write_gdf(folder / "k3b.gdf", signal, [f"#{i}" for i in range(60)], 250, events, version=1)
    else:
        starts = np.round((CUES - 3) * 250)[:, None] + 1
        header = {"TRIG": starts, "Classlabel": np.array([[2], [np.nan], [np.nan], [3]])}
        savemat(folder / "k3b.mat", {"s": signal.T, "HDR": header})


@pytest.mark.parametrize("form", ["mat", "gdf"])
@pytest.mark.parametrize(
    ("text", "encoding"), [("2\n4\n1\n3\n", "ascii"), (" 4.0\r\n1\r\n\r\n", "utf-16")]
)
def test_3a_takes_its_hidden_labels_from_the_text_file(tmp_path, form, text, encoding):
    write_3a(tmp_path, form)
    (tmp_path / "true_label_k3.txt").write_text(text, encoding)
    assert_bursts(load("bciiii3a", tmp_path), "#31", GRAZ_CLASSES, LABELS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 4 1 3", "contradicts"),
        ("1 2 3", "3 labels for 4"),
        ("5 1", "other than"),
        ("<html>", "web page"),
    ],
)
def test_3a_names_a_wrong_label_file(tmp_path, text, message):
    write_3a(tmp_path, "mat")
    (tmp_path / "true_label_k3.txt").write_text(text)
    with pytest.raises(DataError, match=f"true_label_k3.txt.*{message}"):
        load("bciiii3a", tmp_path)


def test_iv_1_is_scaled_and_has_each_subjects_own_classes(tmp_path):
    for letter, classes in (("a", ["left", "foot"]), ("b", ["left", "right"])):
        signal = planted(3, 100, 34, CUES, [2, 1, 1, 2], channel=2)
        content = {
            "cnt": np.round(10 * signal.T).astype("int16"),
            "mrk": {"pos": np.round(CUES * 100) + 1, "y": np.array([1, -1, -1, 1])},
            "nfo": {
                "fs": 100,
                "clab": np.array(["C3", "Cz", "C4"], object),
                "classes": np.array(classes, object),
            },
        }
        savemat(tmp_path / f"BCICIV_calib_ds1{letter}.mat", content)
    assert load("bciiv1", tmp_path).class_names == ("left_hand", "feet")
    assert_bursts(load("bciiv1", tmp_path), "C4", ("left_hand", "feet"), [2, 1, 1, 2])
    assert load("bciiv1", tmp_path, [1, 2]).labels.tolist() == [2, 0, 0, 2, 1, 0, 0, 1]
    savemat(tmp_path / "BCICIV_calib_ds1a.mat", {"cnt": content["cnt"], "nfo": content["nfo"]})
    with pytest.raises(DataError, match="ds1a.mat has no variable 'mrk'"):
        load("bciiv1", tmp_path)


@pytest.mark.parametrize(("name", "file"), [("bciiii3a", "k3b.mat"), ("bciiv1", "calib_ds1a.mat")])
def test_the_user_is_told_where_to_get_what_cannot_be_downloaded(tmp_path, name, file):
    with pytest.raises(MissingDataError, match=f"(?s){file}.*by hand.*bbci.de/competition"):
        datasets.load(name, 1, data_dir=tmp_path)
