import json
from dataclasses import dataclass

import numpy as np
import pytest
import tensorflow as tf
from ai_edge_litert.interpreter import Interpreter

from keras_mi import datasets, load_pretrained, signal
from keras_mi.errors import SettingError
from keras_mi.export import export
from tests import small
from tests.writers import spoiled

TRIALS = small.DATA.load([1, 3, 4])
PIPELINES = [
    [signal.ZScore(), signal.Spline(8), signal.SlidingWindows(2, 8), signal.GaussianCopy()],
    [signal.BandPass(1, 30), signal.ZScore("trial"), signal.SumDifference()],
    [signal.Centre(), signal.EuclideanAlignment(), signal.Mirror(), signal.HeadToTail(36)],
]


def lite_outputs(path, trials):
    serve = Interpreter(str(path)).get_signature_runner()
    return np.concatenate([next(iter(serve(eeg=trial[None]).values())) for trial in trials])


@pytest.mark.slow
@pytest.mark.parametrize("steps", PIPELINES)
def test_both_formats_give_the_classifiers_probabilities_from_raw_trials(steps, tmp_path):
    fitted = small.classifier(pipeline=steps).fit(TRIALS.with_data(TRIALS.data + 200))
    raw = small.DATA.load(2).data[:6] + 200
    export(fitted, tmp_path / "saved")
    export(fitted, tmp_path / "model.tflite")
    expected = fitted.predict_proba(raw)
    assert np.ptp(expected[:, 0]) > 0.05
    loaded = tf.saved_model.load(tmp_path / "saved")
    np.testing.assert_allclose(loaded.serve(raw), expected, atol=1e-4)
    np.testing.assert_allclose(lite_outputs(tmp_path / "model.tflite", raw), expected, atol=1e-4)
    facts = json.loads((tmp_path / "model.tflite.json").read_text())
    assert (facts["window"], facts["classes"]) == ([0.5, 1.5], ["left_hand", "right_hand"])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ameegnet_bciiv2b", "msei_enet_physionet"])
def test_an_exported_model_cleans_as_its_classifier_does(name, tmp_path):
    classifier = load_pretrained(name)
    trials = datasets.load("simulated", 1, sfreq=classifier.sfreq_)[:3]
    raw = np.concatenate([trials.data, spoiled(trials).data])
    export(classifier, tmp_path / "model.tflite")
    found = lite_outputs(tmp_path / "model.tflite", raw)
    singly = np.concatenate([classifier.predict_proba(raw[[row]]) for row in range(len(raw))])
    np.testing.assert_allclose(found, singly, atol=2e-3)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:As a Keras model")
def test_an_export_stores_no_large_matrix_for_its_filters(tmp_path):
    classifier = load_pretrained("recommended_hands")
    trial = datasets.load("simulated", 1, sfreq=classifier.sfreq_).data[:1]
    export(classifier, tmp_path / "model.tflite")
    expected = classifier.predict_proba(trial, adapt=False, compiled=False)
    np.testing.assert_allclose(lite_outputs(tmp_path / "model.tflite", trial), expected, atol=1e-4)
    assert (tmp_path / "model.tflite").stat().st_size < 200_000


def test_only_an_earlier_export_is_replaced_and_only_when_asked(tmp_path):
    fitted = small.fitted()
    (tmp_path / "notes").mkdir()
    with pytest.raises(SettingError, match="remove it"):
        export(fitted, tmp_path / "notes", overwrite=True)
    export(fitted, tmp_path / "saved")
    with pytest.raises(SettingError, match="--overwrite"):
        export(fitted, tmp_path / "saved")
    export(fitted, tmp_path / "saved", overwrite=True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["notes", "saved", "saved.json"]


def test_a_users_own_step_is_refused_rather_than_left_out(tmp_path):
    @dataclass(frozen=True)
    class Rectify(signal.Step):
        def transform(self, trials, state):
            return trials.with_data(abs(trials.data))

    fitted = small.classifier(pipeline=[Rectify(), *small.PIPELINE]).fit(TRIALS)
    with pytest.raises(SettingError, match="Rectify has no form as a layer"):
        export(fitted, tmp_path / "saved")
    assert not list(tmp_path.iterdir())
