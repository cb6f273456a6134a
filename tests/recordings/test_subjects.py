"""A person keeps their own alignment, and never gets another's."""

import io
import json
import shutil
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from keras_mi import MIClassifier, Trials, datasets, load_pretrained
from keras_mi.errors import SettingError

pytestmark = pytest.mark.filterwarnings("ignore")
GAINS = {1: [[1], [1], [1]], 2: [[4], [1], [0.5]], 3: [[1], [3], [1]]}


def write(path, person, day=1):
    data = datasets.Simulated(classes=("left_hand", "right_hand"), sessions=3, trials_per_class=18)
    trials = (everything := data.load(person))[everything.sessions == day]
    path.parent.mkdir(parents=True, exist_ok=True)
    X = trials.data * GAINS[person]
    np.savez(path, X=X, y=trials.y, sfreq=250, channels=trials.channel_names)
    return path


def alignment_of(classifier, X):
    """Its name among those that the classifier holds."""
    (band, _), (_, matrices) = classifier.pipeline_.steps, classifier.pipeline_.states
    found = classifier.prepare(X).data
    plain = band.transform(classifier._conform(X, None, None), {}).data
    return {name for name, m in matrices.items() if np.allclose(m @ plain, found, atol=1e-4)}


@pytest.mark.parametrize("names", [("01", "02"), ("P01", "P02"), ("zoe", "adam")])
def test_a_named_person_is_known_in_a_later_file(names, tmp_path):
    files = [write(tmp_path / f"sub-{name}_a.npz", n) for n, name in enumerate(names, 1)]
    fitted = MIClassifier.load(MIClassifier("ea_csp_lda").fit(datasets.read(files)).to_bytes())
    later = datasets.read(write(tmp_path / f"sub-{names[1]}_b.npz", 2, day=2))
    assert alignment_of(fitted, later) == {f"person {names[1].lstrip('0')}"}
    for stranger in (write(tmp_path / "sub-X_a.npz", 3), write(tmp_path / "nobody.npz", 3)):
        assert alignment_of(fitted, datasets.read(stranger)) == {"anyone"}
    assert alignment_of(fitted, later.data) == {"anyone"}


def test_an_older_files_numbers_are_matched_to_nobody(tmp_path):
    trials = datasets.read([write(tmp_path / f"sub-P0{n}.npz", n) for n in (1, 2)])
    as_it_was = replace(trials, origin="own", subject_names=[], session_names=[])
    stored = zipfile.ZipFile(io.BytesIO(MIClassifier("ea_csp_lda").fit(as_it_was).to_bytes()))
    with zipfile.ZipFile(older := io.BytesIO(), "w") as file:
        document = json.loads(stored.read("classifier.json")) | {"format_version": 3}
        file.writestr("classifier.json", json.dumps(document))
        file.writestr("arrays.npz", stored.read("arrays.npz"))
    opened = MIClassifier.load(older.getvalue())
    assert set(opened.pipeline_.states[1]) == {"own1", "own2", "anyone"}
    for name in ("sub-P02.npz", "sub-01.npz"):
        assert alignment_of(opened, datasets.read(write(tmp_path / name, 2))) == {"anyone"}


def test_a_recording_keeps_its_alignment_when_it_is_read_alone_or_renamed(tmp_path):
    a, b = write(tmp_path / "a.npz", 1), write(tmp_path / "b.npz", 2)
    expected = load_pretrained("recommended_hands").prepare(datasets.read(b)).data[:3]
    both = load_pretrained("recommended_hands").adapt(datasets.read([a, b]))
    for path in (b, shutil.copy(b, tmp_path / "renamed.npz")):
        np.testing.assert_allclose(both.prepare(datasets.read(path)[:3]).data, expected, atol=1e-4)


def test_separate_reads_join_as_different_people_and_days(tmp_path):
    names = "sub-a_1.npz", "sub-b_1.npz", "sub-a_2.npz"
    parts = [datasets.read(write(tmp_path / name, n))[:1] for n, name in enumerate(names, 1)]
    joined = Trials.concatenate(parts)
    assert (joined.subjects.tolist(), joined.sessions.tolist()) == ([1, 2, 1], [1, 1, 2])


def test_folders_are_people_or_days_only_on_the_users_word(tmp_path):
    lab = tmp_path / "lab"
    for person, name in enumerate(("alice", "bob", "carol"), 1):
        for day in (1, 2):
            write(lab / name / f"day{day}.npz", person, day)
    for flags in ({}, {"subject_per_file": True}):
        with pytest.raises(SettingError, match="alice, bob, carol.*--folders subjects"):
            datasets.read(lab, **flags)
    for folders, expected in (("subjects", (3, 2)), ("sessions", (1, 3)), ("ignore", (1, 6))):
        found = datasets.read(lab, folders=folders)
        assert (len(set(found.subjects)), len(set(found.sessions))) == expected
    fitted = MIClassifier("ea_csp_lda").fit(datasets.read(lab, folders="subjects"))
    later = datasets.read(write(lab / "bob" / "day3.npz", 2, day=3))
    assert alignment_of(fitted, later) == {"person bob"}


def test_folders_that_name_their_sessions_are_clear_and_a_person_is_never_split(tmp_path):
    for day in (1, 2):
        write(tmp_path / "days" / f"ses-{day}" / "eeg.npz", 1, day)
        write(tmp_path / "one" / f"sub-01_run{day}.npz", 1, day)
    assert set(datasets.read(tmp_path / "days").sessions) == {1, 2}
    with pytest.raises(SettingError, match="several people of one"):
        datasets.read(tmp_path / "one", subject_per_file=True)
