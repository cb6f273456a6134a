"""A signal of another size, or with an offset or a drift, gets the clean signal's answer."""

import io
import json
import zipfile

import keras
import numpy as np
import pytest

import keras_mi
from keras_mi import MIClassifier, datasets, pretrained
from keras_mi._util.description import restore
from keras_mi.runs import weights
from tests import small

pytestmark = pytest.mark.filterwarnings("ignore")
HANDS = "left_hand", "right_hand"
TRIALS = datasets.load("simulated", 1, classes=HANDS, trials_per_class=30)
TRAIN, TEST = TRIALS[TRIALS.sessions == 1], TRIALS[TRIALS.sessions == 2]


@pytest.mark.parametrize("gain", [0.1, 0.2, 3, 5, 10])
def test_another_size_changes_no_decision_together_or_alone(gain, capsys):
    fitted = MIClassifier.load(MIClassifier("lda").fit(TRAIN).to_bytes())
    usual = fitted.prepare(TEST).data
    np.testing.assert_allclose(fitted.prepare(gain * TEST.data).data, usual, rtol=0.1, atol=0.01)
    assert capsys.readouterr().err.count("times the size of the training trials") == 1
    assert [fitted.predict(gain * trial)[0] for trial in TEST.data] == list(fitted.predict(TEST))


def test_a_class_that_was_large_in_training_stays_large():
    gains = np.where(TRAIN.labels, 6, 1)[:, None, None]
    fitted = MIClassifier("lda").fit(TRAIN.with_data(gains * TRAIN.data))
    for gain in (1, 6):
        assert fitted.prepare(gain * TEST.data[:1]).data.std() == pytest.approx(
            gain * TEST.data[0].std(), rel=0.1
        )


def as_of_the_first_release(classifier):
    """Its file then said nothing of cleaning or sizes."""
    with (
        zipfile.ZipFile(io.BytesIO(classifier.to_bytes())) as old,
        zipfile.ZipFile(content := io.BytesIO(), "w") as new,
    ):
        document = json.loads(old.read("classifier.json")) | {"format_version": 3}
        del document["cleaning"], document["sizes"], document["parameters"]["clean"]
        new.writestr("classifier.json", json.dumps(document))
        new.writestr("arrays.npz", old.read("arrays.npz"))
    return MIClassifier.load(content.getvalue())


def test_an_old_file_cleans_what_needs_it_unless_it_was_trained_on_an_offset():
    offset = np.float32([[200], [-100], [-200]])
    plain, shifted = (
        as_of_the_first_release(MIClassifier("lda", clean=False).fit(TRAIN.data + added, TRAIN.y))
        for added in (0, offset)
    )
    np.testing.assert_array_equal(plain.prepare(TEST.data).data, TEST.data)
    for trials in (TEST.data, TEST.data[:1]):
        assert np.abs(plain.prepare(trials + offset).data.mean(axis=2)).max() < 2
    np.testing.assert_array_equal(shifted.prepare(TEST.data + offset).data, TEST.data + offset)


def test_the_logits_follow_the_classes():
    trials = small.DATA.load(1)
    unsorted = type(trials).from_arrays(trials.data, trials.labels, trials.sfreq, ["b", "a"])
    fitted = small.classifier().fit(unsorted)
    logits = keras.Model(fitted.model_.input, fitted.model_.get_layer("logits").output)
    found = keras.ops.softmax(logits(fitted.prepare(unsorted).data))
    np.testing.assert_allclose(found, fitted.predict_proba(unsorted), atol=1e-5)


def test_real_weights_keep_their_accuracy_at_another_size_or_offset(real_2b):
    trials = datasets.load("bciiv2b", 4, offline=True)
    trials, path = trials[trials.sessions == 5], pretrained.FOLDER / "ameegnet_bciiv2b_s4.kmi"
    for classifier in (keras_mi.load_pretrained(path.stem), MIClassifier.load(path)):
        clean = classifier.score(trials)
        for form in (0.2 * trials.data, 5 * trials.data, trials.data + [[20], [-10], [-20]]):
            assert classifier.score(form, trials.y) >= clean - 0.03


@pytest.mark.slow
def test_weights_that_read_slow_waves_ignore_drift_in_single_trials(real_physionet):
    classifier = keras_mi.load_pretrained("msei_enet_physionet_lr")
    card = classifier.card_
    data = restore(card["settings"]["dataset"], datasets.Dataset)
    trials = weights.select(data.load(card["held_out"]["subjects"], offline=True), card["held_out"])
    drift = np.outer([20, -20, 10], 30 + np.arange(trials.n_times) / trials.sfreq)
    found = [classifier.predict(trial + drift)[0] for trial in trials.data]
    assert 100 * np.mean(found == trials.y) >= card["accuracy"] - 3
