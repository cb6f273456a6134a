import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

from keras_mi import MIClassifier, baselines, datasets
from keras_mi.classifier.weight_folder import WeightFolder
from keras_mi.errors import DataError, SettingError
from keras_mi.runs import weights
from tests import small

SAMPLES = Path(__file__).parents[1] / "samples"


def test_a_saved_classifier_keeps_its_preprocessing_weights_and_settings(tmp_path):
    trials, path = small.DATA.load(1), tmp_path / "mine.kmi"
    fitted = small.classifier(channel_names=["C3", "Cz", "C4"])
    fitted.fit(trials.data, np.array([7, 3])[trials.labels]).save(path)
    loaded = MIClassifier.load(path)
    np.testing.assert_array_equal(
        loaded.predict_proba(trials.data), fitted.predict_proba(trials.data)
    )
    assert (loaded.classes_.tolist(), loaded.channels_) == ([3, 7], ("C3", "Cz", "C4"))
    assert (loaded.get_params(), loaded.history_) == (fitted.get_params(), fitted.history_)

    with pytest.raises(SettingError, match="exists"):
        small.fitted().save(path)
    assert MIClassifier.load(path).classes_.tolist() == [3, 7]
    small.fitted().save(path, overwrite=True)
    assert MIClassifier.load(path).window_ == (0.5, 1.5)


def test_a_version_1_classifier_and_its_card_open_and_predict_as_they_did():
    stored = np.load(SAMPLES / "classifier_v1.npz")
    weight_folder = WeightFolder(SAMPLES)
    loaded = weight_folder.load("classifier_v1")
    np.testing.assert_allclose(loaded.predict_proba(stored["x"]), stored["y"], atol=1e-4)
    assert loaded.recipe.learning_rate == 0.01
    assert len(weights.select(small.DATA.load(), loaded.card_["held_out"])) == 30


def test_a_version_4_classifier_opens_with_its_cleaning_its_people_and_its_training_trials():
    stored, opened = (
        np.load(SAMPLES / "classifier_v4.npz"),
        MIClassifier.load(SAMPLES / "classifier_v4.kmi"),
    )
    np.testing.assert_allclose(opened.predict_proba(stored["x"]), stored["y"], atol=1e-4)
    assert (list(opened.classes_), opened.clean) == (["left", "right"], True)
    assert set(opened.pipeline_.states[0]) == {"person P01", "person P02", "anyone"}
    assert (opened.has_seen(stored["seen"]).all(), opened.has_seen(stored["x"]).any()) == (
        True,
        False,
    )


def test_a_version_5_classifier_opens_with_its_sizes_and_knows_copies_of_its_training_trials():
    stored = np.load(SAMPLES / "classifier_v5.npz")
    opened = MIClassifier.load(SAMPLES / "classifier_v5.kmi")
    np.testing.assert_allclose(opened.predict_proba(stored["x"]), stored["y"], atol=1e-4)
    assert opened.prepare(10 * stored["x"]).data.std() < 2 * stored["x"].std()
    assert opened.has_seen(-3 * stored["seen"]).all()
    assert not opened.has_seen(stored["x"]).any()


def test_a_version_5_network_opens_from_its_named_weights():
    stored = np.load(SAMPLES / "classifier_v1.npz")
    opened = MIClassifier.load(SAMPLES / "network_v5.kmi")
    np.testing.assert_allclose(opened.predict_proba(stored["x"]), stored["y"], atol=1e-4)


def rewritten(content, document=None, arrays=None):
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(new := io.BytesIO(), "w") as file,
    ):
        changed = json.loads(old.read("classifier.json")) | (document or {})
        file.writestr("classifier.json", json.dumps(changed))
        file.writestr("arrays.npz", arrays or old.read("arrays.npz"))
    return new.getvalue()


def test_damage_is_named(tmp_path):
    whole = small.fitted().to_bytes()
    cases = [
        ("damaged", whole[:-200]),
        ("damaged", whole[:4000] + b"\0\1\2\3" + whole[4004:]),
        ("do not match their hash", rewritten(whole, arrays=b"other")),
        ("newer keras_mi", rewritten(whole, {"format_version": 99})),
        ("do not fit together", rewritten(whole, {"options": {"kernel": 8}})),
        ("No Step is called 'system'", rewritten(whole, {"pipeline": [{"type": "system"}]})),
        ("was not written by", (SAMPLES / "layers_v1.keras").read_bytes()),
    ]
    for cause, content in cases:
        (tmp_path / "mine.kmi").write_bytes(content)
        with pytest.raises(DataError, match=f"{cause}"):
            MIClassifier.load(tmp_path / "mine.kmi")


def test_a_stored_deep_convnet_keeps_its_shrunken_first_kernel(eagerly):
    sample = Path(__file__).parents[1] / "samples" / "deep_convnet_short_v1.kmi"
    stored, opened = np.load(sample.with_suffix(".npz")), MIClassifier.load(sample)
    for classifier in (opened, MIClassifier.load(opened.to_bytes())):
        np.testing.assert_allclose(classifier.predict_proba(stored["x"]), stored["y"], atol=1e-4)
    assert opened.fine_tune(stored["x"], [0, 1, 0], epochs=1).history_.epochs == 1


@pytest.mark.parametrize("n_classes", [2, 4])
@pytest.mark.parametrize("name", baselines.TITLES)
def test_a_classical_decoder_opens_as_it_was(name, n_classes):
    classes = datasets.Simulated.all_classes[:n_classes]
    data = datasets.Simulated(classes=classes, window=(0, 1), sfreq=128)
    known, new = data.load(1), data.load(2)
    fitted = MIClassifier(name, random_state=1).fit(known)
    for _ in ("as fitted", "after tuning"):
        opened = MIClassifier.load(fitted.to_bytes())
        np.testing.assert_allclose(opened.predict_proba(new), fitted.predict_proba(new), atol=1e-6)
        fitted = opened.fine_tune(new)


def test_the_stored_classical_decoder_opens():
    stored = np.load(SAMPLES / "csp_svm_v3.npz")
    found = MIClassifier.load(SAMPLES / "csp_svm_v3.kmi").predict_proba(stored["x"])
    np.testing.assert_allclose(found, stored["y"], atol=1e-3)
