import numpy as np
import pytest
from scipy.signal import detrend, lfilter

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


def test_sparing_keeps_more_of_slow_waves_and_none_of_any_drift():
    trials = Simulated(sfreq=72, trials_per_class=20).load(1)
    noise = np.random.default_rng(0).normal(size=(*trials.shape[:2], 4 * trials.n_times))
    slow = trials.with_data(
        trials.data + 5 * lfilter([1], [1, -0.99], noise)[..., -trials.n_times :]
    )
    assert (Cleaning.sparing(trials), Cleaning.sparing(slow)) == (Cleaning(), Cleaning(True))
    spared, plain = (Cleaning(spares)(slow).data for spares in (True, False))
    assert np.linalg.norm(spared - slow.data) < 0.97 * np.linalg.norm(plain - slow.data)
    drifting = slow.with_data(slow.data + 5000 + np.linspace(0, 80, trials.n_times))
    np.testing.assert_allclose(Cleaning(True)(drifting[:1]).data, spared[:1], atol=0.01)


def test_hum_goes_before_resampling_can_smear_it():
    fitted = MIClassifier("lda").fit(Simulated(classes=HANDS, sfreq=128).load(1))
    fast = Simulated(classes=HANDS, sfreq=500, trials_per_class=2).load(1)
    assert np.abs(fitted.prepare(spoiled(fast)).data - fitted.prepare(fast).data).max() < 1
