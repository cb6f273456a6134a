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
