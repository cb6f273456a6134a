"""``evaluate`` finds no effect where there is none."""

import csv
import shlex
import shutil
from pathlib import Path

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import butter, resample_poly, sosfiltfilt
from scipy.stats import zscore

from keras_mi import Trials, datasets
from keras_mi.cli import main
from keras_mi.errors import ConfoundError
from keras_mi.evaluation import UnseenParts
from keras_mi.recordings import crops
from tests.writers import write_edf

pytestmark = pytest.mark.filterwarnings("ignore")
RNG = np.random.default_rng


def timed(labels, onsets=None, files=None):
    """Each file is a session, and a trial lasts 4 s."""
    files = np.zeros(len(labels), int) if files is None else np.array(files)
    labels = np.unique(list(labels), return_inverse=True)[1]
    return Trials(
        *(np.zeros((len(labels), 1, 40)), labels, "abc"[: labels.max() + 1], ["C3"], 10.0),
        *(np.ones(len(labels)), files + 1, np.arange(len(labels))),
        files=files.astype(str),
        onsets=5.0 * np.arange(len(labels)) if onsets is None else onsets,
    )


def folds_of(trials):
    split = UnseenParts.of(trials)
    folds = split.split(trials)
    assert len(folds) == split.n_folds((1,))
    assert sorted(np.concatenate([fold.test for fold in folds])) == sorted(trials.ids)
    return [(trials.with_ids(fold.train), trials.with_ids(fold.test)) for fold in folds]


@given(st.integers(0, 99), st.sampled_from([0.5, 3.9, 4.0, 6.0]))
def test_a_test_is_one_stretch_that_shares_no_sample_with_training(seed, step):
    order = RNG(seed).permutation(80)
    trials = timed(RNG(seed + 1).permutation(80) % 2, step * order)
    for train, test in folds_of(trials):
        assert np.ptp(test.onsets) == pytest.approx(step * (len(test) - 1))
        distances = np.abs(trials.onsets[:, None] - test.onsets).min(axis=1)
        assert set(train.ids) == set(trials.ids[distances >= 4])


@pytest.mark.parametrize(
    ("labels", "files", "count"),
    [
        ("ab" * 30, np.repeat(range(3), 20), 3),
        ("ab" * 70, np.repeat(range(7), 20), 5),
        ("a" * 30 + "b" * 30, np.repeat(range(6), 10), 3),
        ("a" * 20 + "b" * 20, range(40), 5),
    ],
)
def test_whole_files_are_held_out_where_there_are_several(labels, files, count):
    folds = folds_of(timed(labels, files=files))
    assert len(folds) == count
    for train, test in folds:
        assert not set(train.files) & set(test.files)
        assert set(train.labels) == set(test.labels) == {0, 1}


def test_a_long_block_is_never_cut_and_a_tiny_file_is_never_all_the_training():
    for train, test in folds_of(timed(("a" * 9 + "b" * 13) * 4)):
        assert len(test) % 22 == len(train) % 22 == 0
    for train, _ in folds_of(timed("ab" * 25, files=[0] * 46 + [1] * 4)):
        assert len(train) == 40


@pytest.mark.parametrize(
    ("labels", "files", "cause"),
    [
        ("a" * 20 + "b" * 20, None, "'a' and 'b' come in only 2 blocks"),
        ("a" * 10 + "b" * 20 + "a" * 10, None, "only 3 blocks"),
        ("ac" * 20 + "bc" * 20, None, "'a' and 'b' come in only 2 blocks"),
        ("a" * 20 + "b" * 20, np.repeat([0, 1], 20), "separate files"),
        (("a" * 9 + "b" * 9) * 4, np.repeat(range(4), 18), "same order in every file"),
        ("ab" * 12 + "abc" * 8, np.repeat([0, 1], 24), "'c' occurs in only one file"),
    ],
)
def test_classes_that_time_or_file_gives_away_are_refused(labels, files, cause):
    with pytest.raises(ConfoundError, match=f"{cause}.*random order"):
        UnseenParts.of(timed(labels, files=files))


def test_arrays_that_are_sorted_by_class_can_still_be_tested_across_files():
    assert len(folds_of(timed(("a" * 9 + "b" * 9) * 2, [], np.repeat([0, 1], 18)))) == 2


def wandering(seconds, seed=0, sfreq=100):
    """Noise whose channels slowly change their sizes, as EEG does."""
    rng = RNG(seed)
    gains = np.exp(np.cumsum(rng.normal(0, 0.06, (6, seconds)), axis=1)).repeat(sfreq, axis=1)
    return 10 * gains * rng.normal(size=gains.shape)


@pytest.mark.parametrize(
    "change",
    [
        lambda x: x,
        lambda x: zscore(x, axis=2),
        lambda x: sosfiltfilt(butter(4, [8, 30], "bandpass", fs=250, output="sos"), x),
    ],
)
@pytest.mark.parametrize("hum", [0, 300])
def test_shuffled_crops_are_put_back_in_their_places(change, hum):
    signal = resample_poly(wandering(60)[:3], 5, 2, axis=1) + RNG(1).normal(size=(3, 15000))
    signal += hum * np.sin(2 * np.pi * 50 * np.arange(15000) / 250 + 1)
    starts = RNG(0).permutation([1500 * n + 125 * i for n in range(10) for i in range(5)])
    chains, found = crops.arranged(change(np.array([signal[:, s : s + 500] for s in starts])), 250)
    np.testing.assert_array_equal(starts[chains] // 1500, starts // 1500)
    np.testing.assert_array_equal(found, starts % 1500)
    apart = change(signal.reshape(3, 30, 500).swapaxes(0, 1))
    assert len(set(crops.arranged(apart, 250)[0])) == 30


@pytest.mark.parametrize("noise", [0.1, 0.5])
def test_crops_with_added_noise_are_put_back_too(noise):
    signal = resample_poly(wandering(60)[:3], 5, 2, axis=1)
    starts = RNG(0).permutation([1500 * n + 125 * i for n in range(10) for i in range(5)])
    cut = zscore([signal[:, s : s + 500] for s in starts], axis=2)
    chains, found = crops.arranged(cut + noise * RNG(1).normal(size=cut.shape), 250)
    np.testing.assert_array_equal(starts[chains] // 1500, starts // 1500)
    np.testing.assert_allclose(found, starts % 1500, atol=4)


@pytest.mark.slow
def test_no_real_trials_pass_for_crops(real_2b):
    data = datasets.load("bciiv2b", 4, offline=True).data
    narrow = sosfiltfilt(butter(4, [8, 13], "bandpass", fs=250, output="sos"), data)
    for trials in (data, narrow):
        assert len(set(crops.arranged(trials, 250)[0])) == len(data)


def evaluate(arguments, capsys, code=0):
    """What it says, and the mean accuracy."""
    assert main(shlex.split(f"evaluate {arguments} --models csp_svm")) == code
    said = " ".join("".join(capsys.readouterr()).split())
    if code:
        assert not Path("runs").exists()
        return said, None
    rows = csv.DictReader(Path("runs/evaluate/table.csv").read_text().splitlines())
    wanted = "csp_svm", "all", "accuracy"
    (row,) = (r for r in rows if (r["model"], r["subject"], r["metric"]) == wanted)
    return said, float(row["measured"])


@pytest.fixture(params=["simulated", "real"])
def eeg(request, in_process):
    """Two minutes in which nobody imagines what the labels say, with their rate."""
    if request.param == "simulated":
        return wandering(120), 100
    path = next(request.getfixturevalue("real_physionet").rglob("S001R04.edf"))
    return 1e6 * mne.io.read_raw(path, verbose="error").get_data()[:21:2, : 120 * 160], 160


def write(name, signal, sfreq, events):
    write_edf(Path(name), signal, [f"E{i}" for i in range(len(signal))], sfreq, events)


def test_two_halves_give_no_accuracy_under_any_split(eeg, capsys):
    write("halves.edf", *eeg, [(t, "ab"[t >= 60]) for t in range(0, 116, 4)])
    for flags in ("", "--split within"):
        said, _ = evaluate(f"halves.edf {flags}", capsys, code=2)
        assert "come in only 2 blocks" in said
        assert "--split" not in said


def test_a_sorted_array_runs_under_a_named_split_and_is_marked(in_process, capsys):
    X = wandering(120).reshape(6, 30, 400).swapaxes(0, 1)
    np.savez("sorted.npz", X=X, y=np.repeat(["a", "b"], 15), sfreq=100)
    assert "sorted the trials afterwards" in evaluate("sorted.npz", capsys, code=2)[0]
    said, _ = evaluate("sorted.npz --split within", capsys)
    assert "this split is no fair test" in said
    assert "beats chance" not in said


def test_a_file_for_each_class_gives_no_accuracy(eeg, capsys):
    for name, half in zip("ab", np.split(eeg[0], 2, axis=1), strict=True):
        write(f"{name}.edf", half, eeg[1], [(t, "cue") for t in range(0, 56, 4)])
    assert "separate files" in evaluate("a.edf b.edf --class-from file", capsys, code=2)[0]


@pytest.mark.slow
@pytest.mark.parametrize("as_arrays", [False, True])
def test_overlapping_windows_score_at_chance(eeg, as_arrays, capsys):
    (signal, sfreq), classes = eeg, RNG(0).permutation(28) % 2
    events = [(4 * n + i / 2, "ab"[c]) for n, c in enumerate(classes) for i in range(5)]
    if as_arrays:
        events = [events[i] for i in RNG(1).permutation(len(events))]
        X = [signal[:, round(t * sfreq) :][:, : 2 * sfreq] for t, _ in events]
        np.savez("crops.npz", X=X, y=[label for _, label in events], sfreq=sfreq)
    else:
        write("repeated.edf", signal, sfreq, events)
    name = "crops.npz" if as_arrays else "repeated.edf"
    said, accuracy = evaluate(name, capsys)
    assert "does not clearly beat chance" in said
    assert ("ready-cut trials overlap" in said) == as_arrays
    assert accuracy < 62
    shutil.rmtree("runs")
    said, _ = evaluate(f"{name} --split within", capsys, code=2)
    assert "test trials share samples with training trials" in said


@pytest.mark.slow
def test_a_real_session_scores_as_it_does_when_shuffled(real_2b, in_process, capsys):
    trials = datasets.load("bciiv2b", 4, offline=True)
    trials = trials[trials.sessions == 3]
    np.savez("day.npz", X=trials.data, y=trials.y, sfreq=250)
    said, accuracy = evaluate("day.npz", capsys)
    assert "beats chance" in said
    said, shuffled = evaluate("day.npz --split within", capsys)
    assert "This split shuffles the trials" in said
    assert accuracy == pytest.approx(shuffled, abs=3)
