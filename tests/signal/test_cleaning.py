import numpy as np
import pytest
from scipy.signal import detrend

from keras_mi import MIClassifier
from keras_mi.datasets import Simulated
from keras_mi.signal.cleaning import Cleaning
from tests.writers import spoiled

HANDS = "left_hand", "right_hand"


@pytest.mark.parametrize("hz", [49.1, 50, 50.37, 59.6, 60.9])
@pytest.mark.parametrize(("sfreq", "seconds"), [(128, 1), (160, 4), (250, 4), (500, 2)])
def test_less_than_a_microvolt_is_left_and_the_rhythms_stay(hz, sfreq, seconds):
    trials = Simulated(sfreq=sfreq, window=(0, seconds), trials_per_class=2).load(1)
    clean = Cleaning()(trials).data
    assert np.abs(Cleaning()(spoiled(trials, hz=hz)).data - clean).max() < 1
    taper, low = np.hanning(trials.n_times), slice(8 * seconds, 30 * seconds)
    ours, theirs = (np.fft.rfft(x * taper)[..., low] for x in (clean, detrend(trials.data)))
    assert np.linalg.norm(ours - theirs) < 0.01 * np.linalg.norm(theirs)


def test_what_was_usual_in_training_stays_and_far_more_goes():
    trials = Simulated(sfreq=72, trials_per_class=1).load(1)
    flat, ramp = Cleaning()(trials), np.linspace(-2, 2, trials.n_times)
    sparing = Cleaning(offset=30, drift=20)
    usual = flat.data + 25 + 15 * ramp
    np.testing.assert_allclose(sparing(flat.with_data(usual)).data, usual, atol=1e-3)
    unusual = flat.with_data(flat.data + 61 + 41 * ramp)
    np.testing.assert_allclose(sparing(unusual).data, flat.data, atol=1e-3)


def test_a_recordings_drift_goes_while_each_trials_own_tilt_stays():
    flat = Cleaning()(Simulated(sfreq=72, trials_per_class=4, sessions=1).load(1))
    ramp = np.linspace(-2, 2, flat.n_times, endpoint=False) + 1 / 144
    tilted = flat.data + np.resize([-8, 8], (len(flat), 1, 1)) * ramp
    found = Cleaning(offset=30, drift=20)(flat.with_data(tilted + 5000 + 11 * ramp))
    np.testing.assert_allclose(found.data, tilted, atol=0.01)


def test_hum_goes_before_resampling_can_smear_it():
    fitted = MIClassifier("lda").fit(Simulated(classes=HANDS, sfreq=128).load(1))
    fast = Simulated(classes=HANDS, sfreq=500, trials_per_class=2).load(1)
    assert np.abs(fitted.prepare(spoiled(fast)).data - fitted.prepare(fast).data).max() < 1
