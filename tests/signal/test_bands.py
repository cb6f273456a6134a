import numpy as np
import pytest
from pyriemann.geometry.mean import mean_riemann

from keras_mi import Trials
from keras_mi.errors import SettingError
from keras_mi.signal import KeepBand, RecordingAlignment, Rhythms, UnitPower

SECONDS = np.arange(512) / 128


def trials_of(data):
    return Trials.from_arrays(data, np.zeros(len(data)), 128, ["any"])


def tone(hz, phase=1.0):
    return np.sin(2 * np.pi * hz * SECONDS + phase)[None, None]


@pytest.mark.parametrize(
    ("step", "kept", "removed"),
    [(KeepBand(low=5), 10, 2), (KeepBand(high=5), 2, 10), (KeepBand(8, 13), 10, 20)],
)
def test_a_band_keeps_its_own_tone_in_phase_and_removes_the_other(step, kept, removed):
    found = step.transform(trials_of(tone(kept) + tone(removed)), {}).data
    np.testing.assert_allclose(found[..., 96:-96], tone(kept)[..., 96:-96], atol=0.03)


def test_the_two_bands_of_the_audit_add_up_to_the_signal():
    trials = trials_of(np.random.default_rng(0).normal(size=(2, 3, 512)))
    low, high = (band.transform(trials, {}).data for band in (KeepBand(high=5), KeepBand(low=5)))
    np.testing.assert_allclose(low + high, trials.data, atol=1e-5)


@pytest.mark.parametrize("hz", [50, 60])
@pytest.mark.parametrize("phase", [0, 0.8, 1.6])
def test_the_rhythms_are_free_of_hum_offset_drift_and_a_glance(hz, phase):
    glance = 50 * np.exp(-(((SECONDS - 0.44) / 0.15) ** 2))
    noisy = tone(11) + tone(24) + 200 * tone(hz, phase) + 50_000 + 20 * SECONDS + glance
    found = Rhythms().transform(trials_of(noisy), {})
    clean = Rhythms().transform(trials_of(tone(11) + tone(24)), {})
    assert found.window == (0.5, 3.8125)
    np.testing.assert_allclose(clean.data[..., :-32], (tone(11) + tone(24))[..., 64:-56], atol=0.05)
    assert np.std(found.data - clean.data) < 0.05


def test_each_recording_is_whitened_by_itself_whatever_mixed_it():
    rng = np.random.default_rng(0)
    data = rng.normal(size=(2, 20, 3, 512)) * rng.uniform(0.5, 2, (2, 20, 3, 1))
    mixed = np.concatenate([rng.normal(size=(3, 3)) @ data[0], 1000 * data[1]])
    trials = Trials(mixed, [0] * 40, ["a"], "xyz", 128, [1] * 40, [1] * 20 + [2] * 20, range(40))
    aligned = RecordingAlignment().transform(trials, RecordingAlignment().fit(trials)).data
    for own in np.split(aligned.astype(float), 2):
        np.testing.assert_allclose(
            mean_riemann(own @ own.swapaxes(1, 2) / 512), np.eye(3), atol=0.05
        )
    scaled = UnitPower().transform(trials, {}).data
    np.testing.assert_allclose(np.square(scaled).mean(axis=(1, 2)), 1, rtol=1e-5)


def test_an_average_reference_and_a_dropout_do_not_break_the_alignment():
    data = np.random.default_rng(0).normal(size=(10, 3, 512))
    data -= data.mean(axis=1, keepdims=True)
    data[3] = 0
    trials = trials_of(data)
    aligned = RecordingAlignment().transform(trials, RecordingAlignment().fit(trials)).data
    assert np.square(aligned[4:]).mean() == pytest.approx(2 / 3, rel=0.1)


def test_bad_settings_are_named():
    with pytest.raises(SettingError, match="low < high"):
        KeepBand(13, 8)
    with pytest.raises(SettingError, match="too short"):
        Rhythms().transform(trials_of(np.ones((1, 1, 80))), {})
