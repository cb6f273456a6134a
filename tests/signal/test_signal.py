import numpy as np
import pytest
from scipy import stats
from scipy.interpolate import interp1d
from sklearn.preprocessing import StandardScaler

from keras_mi import datasets, signal
from keras_mi.errors import SettingError
from keras_mi.papers import msei


@pytest.fixture(scope="module")
def trials():
    return datasets.load("simulated", 1, trials_per_class=4)


def fit(steps, trials):
    return signal.fit_pipeline(steps, trials, np.random.default_rng(0))


def test_zscore_scales_held_out_trials_by_the_training_ones(trials):
    train, test = trials[:10], trials[10:]
    scaler = StandardScaler().fit(train.data.reshape(10, -1))
    ours = fit([signal.ZScore()], train)[0].transform(test).data
    np.testing.assert_allclose(
        ours.reshape(6, -1), scaler.transform(test.data.reshape(6, -1)), atol=1e-4
    )


@pytest.mark.parametrize(("per", "axis"), [("channel", (0, 2)), ("trial", 2)])
def test_other_zscores_match_scipy(trials, per, axis):
    ours = fit([signal.ZScore(per)], trials)[1].data
    np.testing.assert_allclose(ours, stats.zscore(trials.data, axis), atol=1e-4)


def test_the_papers_pipeline_gives_five_windows_and_their_noisy_copies(trials):
    pipeline, windows = fit(msei.PIPELINE, trials)
    scaled = stats.zscore(trials.data.astype(float), axis=0)[3]
    stretched = interp1d(np.arange(1000), scaled, "quadratic")(np.linspace(0, 999, 1050))
    expected = np.stack([stretched[:, start : start + 1000] for start in (0, 10, 20, 30, 40)])

    own = windows.with_ids([trials.ids[3]])
    assert len(windows) == 10 * len(trials)
    assert (own.labels == trials.labels[3]).all()
    np.testing.assert_allclose(own.data[:5], expected, atol=1e-4)
    assert stats.kstest((own.data[5:] - own.data[:5]).ravel(), "norm", (0, 0.005)).pvalue > 0.01
    np.testing.assert_allclose(pipeline.transform(trials[[3]]).data, expected[:1], atol=1e-4)


def test_the_mirror_exchanges_sides_and_hands_only(trials):
    image = fit([signal.Mirror()], trials)[1][len(trials) :]
    np.testing.assert_array_equal(image.data, trials.data[:, ::-1])
    np.testing.assert_array_equal(image.labels, np.array([1, 0, 2, 3])[trials.labels])


def test_the_mirror_cancels_a_bias_toward_one_hand(trials):
    def biased(seen):
        return np.tile([0.6, 0.0, 0.3, 0.1], (len(seen), 1))

    probabilities = fit([signal.Mirror()], trials)[0].predict(trials[:1], biased)
    np.testing.assert_allclose(probabilities, [[0.3, 0.3, 0.3, 0.1]])


def test_steps_name_what_they_cannot_use(trials):
    with pytest.raises(SettingError, match="pair such as C3 and C4"):
        fit([signal.Mirror()], trials.pick(["C3", "Cz"]))
    with pytest.raises(SettingError, match="too short"):
        fit([signal.SlidingWindows(100, 10)], trials)


def test_the_band_pass_keeps_its_band_in_phase_and_removes_the_rest(trials):
    seconds = np.arange(1000) / 250
    mu = np.sin(2 * np.pi * 15 * seconds)
    mixed = mu + 5 * np.sin(2 * np.pi * 2 * seconds) + np.sin(2 * np.pi * 60 * seconds) + 1000
    filtered = fit([signal.BandPass(8, 30)], trials[:1].with_data(np.tile(mixed, (1, 3, 1))))[1]
    np.testing.assert_allclose(filtered.data[0, 0, 150:-150], mu[150:-150], atol=0.02)
    with pytest.raises(SettingError, match="rate above 260 Hz"):
        fit([signal.BandPass(8, 130)], trials)


def test_coding_serves_every_symmetric_pair():
    trials = datasets.load(
        "simulated", 1, trials_per_class=1, channels=["T8", "F3", "Cz", "F4", "T7"]
    )
    coded = fit([signal.SumDifference()], trials)[1]
    assert coded.channel_names[5:] == ("F3-F4", "F3+F4", "T7-T8", "T7+T8")
    t8, f3, _, f4, t7 = trials.data.swapaxes(0, 1)
    np.testing.assert_array_equal(
        coded.data[:, 5:].swapaxes(0, 1), [f3 - f4, f3 + f4, t7 - t8, t7 + t8]
    )


def test_head_to_tail_rotates_training_trials_only(trials):
    pipeline, copies = fit([signal.HeadToTail(300)], trials)
    trial = trials.data[2]
    expected = [np.hstack([trial[:, cut:], trial[:, :cut]]) for cut in (0, 300, 600, 900)]
    np.testing.assert_array_equal(copies.with_ids([trials.ids[2]]).data, expected)
    np.testing.assert_array_equal(pipeline.transform(trials).data, trials.data)


def test_alignment_whitens_each_subject_and_a_new_one_after_calibration():
    def covariance(trials):
        return np.mean(trials.data @ trials.data.swapaxes(1, 2), axis=0) / trials.n_times

    known, new = datasets.load("simulated", [1, 2]), datasets.load("simulated", 3)
    new = new.with_data(5 * new.data)
    pipeline, aligned = fit([signal.EuclideanAlignment()], known)
    np.testing.assert_allclose(covariance(aligned[aligned.subjects == 2]), np.eye(3), atol=1e-3)
    assert covariance(pipeline.transform(new)).trace() > 30
    adapted = pipeline.adapted(new[:40], np.random.default_rng(0))[0]
    np.testing.assert_allclose(covariance(adapted.transform(new[40:])), np.eye(3), atol=0.2)
