"""A copy is known whatever was done to it, and nothing else passes for one."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import butter, resample_poly, sosfilt, sosfiltfilt

from keras_mi import MIClassifier, Trials, datasets
from keras_mi.recordings import duplicates

RNG = np.random.default_rng
TRIALS = datasets.load("simulated", 1, classes=("left_hand", "right_hand"), trials_per_class=20)


def band(low, high):
    return butter(4, [low, high], "bandpass", fs=TRIALS.sfreq, output="sos")


def noisy(x, size):
    return x + size * x.std() * RNG(0).normal(size=x.shape)


CHANGES = {
    "unit": lambda x: x / 1000,
    "polarity": lambda x: -x,
    "average reference": lambda x: x - x.mean(axis=1, keepdims=True),
    "reference Cz": lambda x: x - 0.999 * x[:, 1:2],
    "causal filter": lambda x: sosfilt(band(8, 30), x),
    "mu only": lambda x: sosfiltfilt(band(8, 13), x),
    "slow waves only": lambda x: sosfiltfilt(band(0.5, 8), x),
    "rate": lambda x: resample_poly(resample_poly(x, 2, 5, axis=2), 5, 2, axis=2),
    "noise": lambda x: noisy(x, 0.5),
    "as much noise as signal": lambda x: noisy(x, 1),
}


def with_copies(trials, data, order=slice(None)):
    copies = replace(trials, data=data, files=np.full(len(trials), "copy"))
    return Trials.concatenate([trials, copies[order]])


@pytest.mark.parametrize("change", CHANGES)
def test_copies_are_found_in_any_order_and_a_classifier_knows_them(change):
    order, changed = RNG(0).permutation(len(TRIALS)), CHANGES[change](TRIALS.data)
    found = duplicates.originals(with_copies(TRIALS, changed, order))
    assert found.tolist() == [*range(len(TRIALS)), *order]
    classifier = MIClassifier.load(MIClassifier("lda").fit(TRIALS[:25]).to_bytes())
    assert classifier.has_seen(TRIALS.with_data(changed)).tolist() == [True] * 25 + [False] * 15


def test_the_same_cues_at_the_same_times_decide_where_single_trials_could_not():
    other = datasets.load("simulated", 2, classes=TRIALS.class_names, trials_per_class=20).data
    faint = TRIALS.data / TRIALS.data.std() + 2.6 * other / other.std()

    def share_found(data, order):
        found = duplicates.originals(with_copies(TRIALS, data, order))
        return np.mean(found[len(TRIALS) :] == np.arange(len(TRIALS))[order])

    assert share_found(faint, RNG(0).permutation(len(TRIALS))) < 0.5
    assert share_found(faint, slice(None)) > 0.95
    assert share_found(other, slice(None)) == 0


def test_a_response_to_each_cue_a_blink_and_equal_channels_make_no_copies():
    seconds = np.arange(TRIALS.n_times) / TRIALS.sfreq
    blink = 300 * np.exp(-(((seconds - 2) / 0.02) ** 2))
    steady = 100 * np.sin(2 * np.pi * np.outer(9.1 + 3 * TRIALS.labels, seconds))[:, None]
    for data in (TRIALS.data + blink, TRIALS.data + steady, TRIALS.data[:, [0, 0, 0]]):
        assert duplicates.originals(TRIALS.with_data(data)).tolist() == list(range(len(TRIALS)))


@pytest.mark.slow
def test_no_real_trial_passes_for_a_copy_but_noisy_copies_do(real_2b, real_physionet):
    for name, subjects in (("bciiv2b", [2, 4, 5]), ("physionet", range(2, 12))):
        trials = datasets.load(name, subjects, offline=True)
        short = replace(
            trials, data=trials.data[:, :1, : round(trials.sfreq)], channel_names=["C3"]
        )
        mu = sosfiltfilt(butter(4, [8, 13], "band", fs=trials.sfreq, output="sos"), trials.data)
        for form in (trials, short, trials.with_data(mu)):
            assert duplicates.originals(form).tolist() == list(range(len(trials)))
        few = trials[:90]
        found = duplicates.originals(with_copies(few, noisy(few.data, 0.5)))
        assert found.tolist() == 2 * list(range(90))
