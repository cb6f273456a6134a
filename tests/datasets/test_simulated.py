import numpy as np
from scipy.signal import welch

from keras_mi import datasets


def power(trials, name, channel, low, high):
    rows = trials.labels == trials.class_names.index(name)
    hz, density = welch(trials.pick([channel]).data[rows, 0, 125:], trials.sfreq, nperseg=250)
    return density[:, (hz >= low) & (hz <= high)].mean()


def test_a_hand_quiets_mu_and_beta_on_the_opposite_side():
    trials = datasets.load("simulated")
    for band in ((8, 13), (17, 25)):
        assert power(trials, "left_hand", "C4", *band) < 0.6 * power(
            trials, "left_hand", "C3", *band
        )
        assert power(trials, "right_hand", "C3", *band) < 0.6 * power(
            trials, "right_hand", "C4", *band
        )


def test_the_background_falls_as_one_over_f():
    hz, density = welch(datasets.load("simulated").data, 250, nperseg=250)
    clear = (hz > 40) & (hz < 120)
    slope = np.polyfit(np.log(hz[clear]), np.log(density.mean(axis=(0, 1))[clear]), 1)[0]
    assert abs(slope + 1) < 0.1


def test_subjects_differ_and_do_not_depend_on_one_another():
    trials = datasets.load("simulated", "1-6", trials_per_class=6)
    peaks = set()
    for subject in range(1, 7):
        hz, density = welch(trials.data[trials.subjects == subject], 250, nperseg=500)
        peaks.add(hz[hz > 5][density.mean(axis=(0, 1))[hz > 5].argmax()])
    assert len(peaks) >= 3
    alone = datasets.load("simulated", 4, trials_per_class=6)
    assert alone.fingerprint() == trials[trials.subjects == 4].fingerprint()
