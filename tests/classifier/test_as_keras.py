"""A classifier as a Keras model, and Keras's callbacks in its fit."""

import keras
import numpy as np
import pytest

from keras_mi import MIClassifier, Trials, datasets, load_pretrained, signal
from keras_mi.classifier import as_keras
from keras_mi.errors import SettingError
from keras_mi.signal.cleaning import Cleaning
from keras_mi.training import Recipe
from tests import small

TRIALS = small.DATA.load([1, 3])


def tiny(n_channels, n_times, n_classes):
    layers = keras.layers.Conv1D(4, 5), keras.layers.Flatten(), keras.layers.Dense(n_classes)
    return keras.Sequential([keras.Input((n_times, n_channels)), *layers])


@pytest.mark.parametrize(
    "steps",
    [
        [signal.ZScore(), signal.Spline(8), signal.SlidingWindows(2, 8), signal.KeepBand(1, 20)],
        [signal.ZScore("channel"), signal.Mirror(), signal.BandPass(1, 30), signal.UnitPower()],
    ],
)
def test_it_gives_the_classifiers_probabilities_also_from_its_file(steps, tmp_path):
    fitted, raw = small.classifier(pipeline=steps).fit(TRIALS), small.DATA.load(2).data[:4] + 200
    model, expected = fitted.to_keras(), fitted.predict_proba(raw)
    model.save(tmp_path / "whole.keras")
    assert np.ptp(expected[:, 0]) > 0.01
    for one in (model, keras.saving.load_model(tmp_path / "whole.keras")):
        np.testing.assert_allclose(one(raw), expected, atol=1e-4)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["msei_enet_physionet", "recommended_bciiv2b"])
def test_shipped_weights_with_and_without_their_top(name):
    classifier = load_pretrained(name)
    raw = datasets.load("simulated", 1, sfreq=classifier.sfreq_, window=classifier.window_).data[:1]
    expected = classifier.predict_proba(raw, compiled=False, adapt=False)
    np.testing.assert_allclose(classifier.to_keras()(raw), expected, atol=2e-3)
    heads = [w for w in classifier.model_.weights if "classifier" in w.path and w.name == "kernel"]
    assert classifier.to_keras(False)(raw).shape == (1, sum(w.shape[0] for w in heads))


def test_training_it_moves_neither_the_preprocessing_nor_the_classifier():
    fitted = small.fitted()
    before, base = fitted.predict_proba(TRIALS, compiled=False), fitted.to_keras(include_top=False)
    seen = keras.Model(fitted.model_.input, fitted.model_.get_layer("features").output)
    np.testing.assert_allclose(
        base(TRIALS.data[:1]), seen(fitted.prepare(TRIALS[:1]).data), atol=1e-3
    )
    base.trainable = False
    base.trainable = True
    model = keras.Model(base.input, keras.layers.Dense(2, "softmax")(base.output))
    model.compile("adam", "sparse_categorical_crossentropy", run_eagerly=True)
    layers = [base.get_layer(name) for name in ("cleaning", "conv1")]
    first = [layer.get_weights()[0] for layer in layers]
    model.train_on_batch(TRIALS.data[:4], TRIALS.labels[:4])
    moved = [
        (layer.get_weights()[0] != old).any() for layer, old in zip(layers, first, strict=True)
    ]
    assert moved == [False, True]
    np.testing.assert_array_equal(fitted.predict_proba(TRIALS, compiled=False), before)


def test_a_users_network_loses_its_last_dense_layer(eagerly):
    fitted = MIClassifier(tiny, epochs=1, pipeline=[], random_state=0).fit(TRIALS)
    raw, (kernel, bias) = TRIALS.data[:1], fitted.model_.get_weights()[-2:]
    logits = np.array(fitted.to_keras(include_top=False)(raw)) @ kernel + bias
    np.testing.assert_allclose(keras.ops.softmax(logits), fitted.predict_proba(raw), atol=1e-4)


def test_a_classical_decoder_has_no_keras_form_and_no_callbacks():
    with pytest.raises(SettingError, match="no network"):
        MIClassifier("lda").fit(TRIALS).to_keras()
    with pytest.raises(SettingError, match="no epochs"):
        MIClassifier("lda").fit(TRIALS, callbacks=[keras.callbacks.History()])


def test_callbacks_that_only_watch_get_the_curves_and_change_nothing(tmp_path):
    def fit(**more):
        return small.classifier(recipe=Recipe(batch_size=16, epochs=3, patience=5)).fit(
            TRIALS, **more
        )

    history, path = keras.callbacks.History(), tmp_path / "{epoch}.keras"
    watched = fit(callbacks=[history, keras.callbacks.ModelCheckpoint(path)])
    curves = watched.history_.curves
    assert history.history["val_loss"] == curves["validation_loss"]
    np.testing.assert_allclose(history.history["accuracy"], np.divide(curves["accuracy"], 100))
    np.testing.assert_array_equal(watched.predict_proba(TRIALS), fit().predict_proba(TRIALS))
    kept = keras.saving.load_model(tmp_path / f"{watched.history_.kept_epoch}.keras")
    np.testing.assert_array_equal(kept.get_weights()[0], watched.model_.get_weights()[0])


def test_callbacks_stop_a_fit_set_its_rate_and_restore_its_weights():
    seen = []
    note = keras.callbacks.LambdaCallback(
        on_epoch_end=lambda *_: seen.append(note.model.get_weights()[0])
    )
    rates = keras.callbacks.LearningRateScheduler(lambda epoch: [0.01, 0.0, 0.02][epoch])
    stop = keras.callbacks.EarlyStopping("loss", 1e9, patience=2, restore_best_weights=True)
    fitted = small.classifier(recipe=Recipe(batch_size=16, epochs=9))
    fitted.fit(TRIALS, callbacks=[note, rates, stop])
    assert fitted.history_.epochs == 3
    assert [np.array_equal(seen[0], later) for later in seen[1:]] == [True, False]
    np.testing.assert_array_equal(fitted.model_.get_weights()[0], seen[0])
    history = keras.callbacks.History()
    fitted.fine_tune(small.DATA.load(2), epochs=2, callbacks=[history])
    assert history.epoch == [0, 1]


@pytest.mark.parametrize("n_times", [20, 257, 640])
@pytest.mark.parametrize("spares", [False, True])
def test_the_halved_shapes_clean_as_the_whole_ones_do(n_times, spares):
    data = np.random.default_rng(0).normal(500, 20, (2, 3, n_times))
    trials, eeg = Trials.from_arrays(data, [0, 1], 160, "ab"), keras.Input((3, n_times))
    model = keras.Model(eeg, as_keras._cleaned(eeg, Cleaning(spares), trials, "cleaning"))
    np.testing.assert_allclose(model(data), Cleaning(spares)(trials).data, atol=1e-3)
