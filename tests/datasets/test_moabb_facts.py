"""MOABB's own loaders, on made-up files."""

import logging

import mne
import numpy as np
import pytest
from moabb import datasets as moabb
from moabb.datasets.fake import FakeDataset
from scipy.io import savemat

import keras_mi
from keras_mi import datasets
from keras_mi.datasets import Moabb, moabb_facts, moabb_sets
from keras_mi.errors import DataError, MissingDataError

pytestmark = pytest.mark.usefixtures("in_process")
HANDS = "left_hand", "right_hand"
RNG = np.random.default_rng(0)


def changed(change, **options):
    """Two sessions, each of whose runs has been through ``change``."""

    class Changed(FakeDataset):
        def _get_single_subject_data(self, subject):
            sessions = super()._get_single_subject_data(subject)
            for name, runs in sessions.items():
                change(name, runs["0"])
            return sessions

    usual = {"event_list": HANDS, "n_subjects": 1, "n_runs": 1, "n_events": 24, "seed": 0}
    return Changed(**usual | options)


def test_each_fact_is_on_a_set_that_moabb_has_and_still_applies():
    for facts in moabb_facts.entries():
        for name in facts.sets:
            assert name in moabb_sets.catalogue()
            source = getattr(moabb, name)()
            assert {key: getattr(source, key) for key in facts.when} == facts.when


def test_a_table_cleans_unless_it_is_told_not_to():
    def kept(**flags):
        flags |= {"models": "lda", "quiet": True, "on": changed(add_offset)}
        (cell,) = keras_mi.reproduce("ameegnet_table1", **flags).summary.cells
        return np.abs(cell.dataset.load().data.mean())

    def add_offset(name, raw):
        raw._data[:3] += 1e-3

    assert (kept(), kept(clean=False)) == pytest.approx((0, 1000), abs=1)


def test_a_session_in_a_wrong_unit_is_corrected_or_refused():
    def times(factor):
        return changed(lambda name, raw: raw._data[:3].__imul__(factor if name == "1" else 1))

    right = Moabb.of(times(1)).load().data
    np.testing.assert_allclose(Moabb.of(times(1e6)).load().data, right, rtol=1e-5)
    with pytest.raises(DataError, match="where EEG has 2 to 40"):
        Moabb.of(times(1e3)).load()


def test_a_lost_file_stops_the_subject_and_other_warnings_reach_the_report():
    def saying(text):
        return Moabb.of(changed(lambda *_: logging.getLogger("moabb.datasets.x").warning(text)))

    with pytest.raises(DataError, match="subject 1.*Failed to load ses-2.mat"):
        saying("Failed to load ses-2.mat: truncated").load()
    assert any("edge effects" in note for note in saying("edge effects present").load().notes)


def test_two_selections_of_one_set_stay_apart():
    sessions = [Moabb.of(moabb.BNCI2014_004(sessions=[name])) for name in ("0train", "3test")]
    assert [one.source._selected_sessions for one in sessions] == [["0train"], ["3test"]]
    people = [Moabb.of(moabb.BNCI2014_004(subjects=[number])) for number in (1, 2)]
    assert [one.choose_subjects() for one in people] == [(1,), (2,)]


def with_file(source, path, monkeypatch):
    monkeypatch.setattr(type(source), "data_path", lambda *_, **__: path)
    return source


def test_a_set_that_is_sorted_by_class_is_tested_on_stretches_of_each(tmp_path, monkeypatch):
    event = np.tile(np.arange(4 * 512) == 256, 15)
    left, right = RNG.normal(0, 10, (2, 68, len(event)))
    eeg = {"imagery_left": left, "imagery_right": right, "imagery_event": event, "srate": 512.0}
    savemat(path := tmp_path / "s01.mat", {"eeg": eeg})
    with_file(moabb.Cho2017(), path, monkeypatch)
    flags = {"models": "lda", "subjects": 1, "channels": "C3,Cz,C4", "quiet": True}
    result = keras_mi.evaluate("moabb:Cho2017", **flags)
    assert [sorted(record.test["labels"]) for record in result.records[:5]] == 5 * [
        [0] * 3 + [1] * 3
    ]
    assert "does not clearly beat chance (50.0%)" in " ".join(result.verdicts)


def test_of_three_overlapping_epochs_only_the_first_is_a_trial(tmp_path, monkeypatch):
    cells = np.empty((3, 4), object)
    for place in np.ndindex(cells.shape):
        cells[place] = RNG.normal(0, 10, (64, 1280))
    savemat(path := tmp_path / "a.mat", {"eeg_data_wrt_task_rep_no_eog_256Hz_last_beep": cells})
    trials = Moabb.of(with_file(moabb.Nguyen2017_V(), path, monkeypatch)).load(1)
    assert trials.labels.tolist() == [0, 1, 2] * 4
    assert np.ptp(trials.data[4, 0] - cells[1, 1][1, :384]) < 1e-4


def test_bnci2015_004_has_the_classes_and_the_cue_of_its_description(tmp_path, monkeypatch):
    X, starts = RNG.normal(0, 10, (60 * 256, 30)), 1 + 256 * 11 * np.arange(5)
    run = {"X": X, "trial": starts, "y": np.arange(1, 6), "fs": 256, "classes": list("abcde")}
    savemat(path := tmp_path / "A.mat", {"data": run})
    monkeypatch.setattr("moabb.datasets.bnci.bnci_2015.data_path", lambda *_: [path])
    trials = datasets.load("moabb:BNCI2015_004", 1, classes=("right_hand", "feet"), offline=True)
    np.testing.assert_allclose(trials.data[0], X[(33 + 3) * 256 :][: 4 * 256].T, atol=1e-4)


def test_beetls_wrongly_labelled_run_is_left_out(tmp_path, monkeypatch):
    for part, count in (("training", 8), ("testing", 6)):
        (folder := tmp_path / "finalMI" / "S4" / part).mkdir(parents=True)
        np.save(folder / f"{part}_s4X.npy", RNG.normal(0, 10, (count, 32, 800)))
    np.save(tmp_path / "finalMI/S4/training/training_s4y.npy", np.arange(8) % 4)
    np.savetxt(tmp_path / "final_MI_label.txt", np.arange(30) % 3, "%d")
    trials = Moabb.of(with_file(moabb.Beetl2021_B(), [tmp_path], monkeypatch)).load(4)
    assert trials.labels.tolist() == [0, 1, 2, 3] * 2


def test_real_movements_and_unnamed_channels_are_not_mixed_in():
    assert not Moabb.of("moabb:Ofner2017").source.executed
    assert Moabb.of(moabb.Ofner2017(imagined=False)).source.executed
    assert Moabb.of("moabb:Zhou2020").subjects == tuple(range(13, 21))
    assert Moabb.of("moabb:BNCI2020_001").window == (0, 3)


@pytest.mark.parametrize(
    ("name", "file"),
    [
        ("Kaneshiro2015", "MNE-kaneshiro2015-data/S1.mat"),
        ("Stieger2021", "MNE-Stieger2021-data/S1_Session_1.mat"),
    ],
)
def test_files_on_disk_need_no_server(name, file, tmp_path, monkeypatch):
    def load(source, subject):
        assert str(tmp_path / file) in source.data_path(subject)
        raw = mne.io.RawArray(RNG.normal(0, 1e-5, (1, 2000)), mne.create_info(["C3"], 250, "eeg"))
        return {"0": {"0": raw.set_annotations(mne.Annotations(1, 0, next(iter(source.event_id))))}}

    monkeypatch.setattr(getattr(moabb, name), "_get_single_subject_data", load)
    with pytest.raises(MissingDataError, match="downloads are off"):
        datasets.load(f"moabb:{name}", 1, data_dir=tmp_path, offline=True)
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).touch()
    assert len(datasets.load(f"moabb:{name}", 1, data_dir=tmp_path, offline=True)) == 1


def test_a_lacking_package_is_named_before_any_download(monkeypatch):
    monkeypatch.setattr(moabb_sets, "find_spec", lambda name: None)
    with pytest.raises(MissingDataError, match="pip install BCI2kReader"):
        datasets.load("moabb:Tavakolan2017", 1, offline=True)
