"""``accelerate`` never changes the function. Keras's own layers are the reference."""

import keras
import numpy as np
import pytest
import tensorflow as tf
from hypothesis import example, given, settings
from hypothesis import strategies as st
from keras import layers

from benchmarks import published
from keras_mi import accelerate
from keras_mi.acceleration import routes_of
from tests.acceleration.networks import assert_same_function, random_network

pytestmark = pytest.mark.filterwarnings("ignore")
RNG = np.random.default_rng(0)


def eegnet(orientation=published.ORIENTATIONS[0]):
    return published.eegnet(published.Oriented(orientation, 3, 128))


@pytest.mark.slow
def test_random_chains_keep_their_outputs_gradients_and_statistics():
    seen = set()

    @settings(max_examples=20)
    @example(19, True)
    @given(st.integers(0, 10**6), st.sampled_from([True, True, False]))
    def check(seed, training):
        model = random_network(seed)
        assert_same_function(model, training, compiles=False)
        seen.update(routes_of(model).values())

    check()
    assert {f"{name}'s opening" for name in ("EEGNet", "ShallowConvNet", "EEG-Inception")} < seen


@pytest.mark.parametrize("orientation", published.ORIENTATIONS)
def test_the_published_openings_are_found_in_each_orientation(orientation):
    assert list(routes_of(eegnet(orientation)).values())[:7] == 7 * ["EEGNet's opening"]
    shallow = published.shallow_convnet(published.Oriented(orientation, 3, 128))
    assert list(routes_of(shallow).values())[:2] == 2 * ["ShallowConvNet's opening"]


def test_a_plain_fit_learns_keeps_frozen_layers_and_saves_the_plain_file(tmp_path):
    model, y = eegnet(), np.arange(64) % 2
    x = RNG.normal(size=(64, 3, 128, 1)).astype("float32")
    x[y == 1, 0] *= 3
    quick = accelerate(model)
    assert quick.layers == model.layers
    model.layers[2].trainable = False  # after accelerating, as when fine-tuning
    before = model.layers[2].get_weights()
    quick.compile(keras.optimizers.Adam(0.01), "sparse_categorical_crossentropy", metrics=["acc"])
    assert quick.fit(x, y, batch_size=16, epochs=8, verbose=0).history["acc"][-1] > 0.9
    np.testing.assert_array_equal(model.layers[2].get_weights(), before)
    assert model.layers[4].moving_mean.numpy().any()
    assert quick.jit_compile
    quick.save(tmp_path / "a.keras")
    assert "keras_mi" not in quick.to_json()
    opened = keras.saving.load_model(tmp_path / "a.keras")
    assert not opened.jit_compile  # XLA would slow the plain convolutions
    np.testing.assert_allclose(opened(x), quick.predict(x, verbose=0), atol=1e-5)


def test_dropout_drops_its_share_anew_in_each_call():
    model = keras.Sequential([keras.Input((400, 2)), layers.Conv1D(4, 3), layers.Dropout(0.25)])
    quick, x = accelerate(model), RNG.normal(size=(8, 400, 2)).astype("float32")
    first, second = (np.array(quick(x, training=True)) for _ in range(2))
    assert type(quick) is keras.Sequential
    assert np.mean(first == 0) == pytest.approx(0.25, abs=0.02)
    assert np.mean((first == 0) & (second == 0)) == pytest.approx(0.25**2, abs=0.02)
    np.testing.assert_allclose(first[first != 0], np.array(model(x))[first != 0] / 0.75, atol=1e-5)


class Doubled(layers.Conv1D):
    def call(self, inputs):
        return 2 * super().call(inputs)


def test_what_is_not_known_stays_as_it_is_between_compiled_stretches(capsys):
    model = keras.Sequential(
        [
            keras.Input((40, 3)),
            layers.Conv1D(4, 5, name="known"),
            Doubled(4, 3, name="subclass"),
            layers.Conv1D(4, 3, activity_regularizer="l2", name="penalised"),
            layers.LSTM(4, name="lstm"),
        ]
    )
    assert_same_function(model, training=True)
    accelerate(model, verbose=True)
    assert capsys.readouterr().out.splitlines() == [
        "known: convolution along time",
        *(f"{name}: unchanged" for name in ("subclass", "penalised", "lstm")),
    ]


def test_named_inputs_and_outputs_keep_their_form(eagerly):
    inputs = {name: keras.Input((20, 2), name=name) for name in ("right", "left")}
    outputs = {name: layers.Conv1D(2, 3)(x) for name, x in inputs.items()}
    model, x = keras.Model(inputs, outputs), {name: RNG.normal(size=(2, 20, 2)) for name in inputs}
    found, expected = accelerate(model)(x), model(x)
    for name in inputs:
        np.testing.assert_allclose(found[name], expected[name], atol=1e-5)


def test_a_model_with_nothing_to_gain_or_with_any_doubt_is_returned():
    def built(function, shape=(20, 2)):
        return keras.Model(x := keras.Input(shape), function(x))

    for model in (
        built(lambda x: layers.Dense(2)(layers.BatchNormalization()(x))),
        built(lambda x: layers.Conv2D(2, 3)(x), (8, 8, 1)),
        built(lambda x: layers.Conv1D(2, 3)(x), (None, 2)),
        built(lambda x: layers.Conv1D(2, 3, dtype="float64")(x)),
        built(lambda x: layers.Conv1D(2, 1)(layers.Masking()(x))),
        built(lambda x: layers.Conv1D(2, 3)(layers.Dropout(0.5)(x, training=True))),
    ):
        assert accelerate(model) is model


def test_a_users_own_loss_is_kept_from_the_compiler():
    def loss(truth, found):
        return (found - tf.reshape(tf.numpy_function(np.abs, [truth], "float32"), (-1, 1))) ** 2

    chain = [keras.Input((20, 2)), layers.Conv1D(2, 3), layers.Flatten(), layers.Dense(1)]
    quick, x = accelerate(keras.Sequential(chain)), RNG.normal(size=(4, 20, 2))
    quick.compile(keras.optimizers.SGD(0.005), loss)
    first, *_, last = quick.fit(x, np.ones(4, "float32"), epochs=5, verbose=0).history["loss"]
    assert last < first


def test_a_lambda_is_compiled_only_if_it_is_light():
    light = layers.Lambda(lambda x: x[:, 1:] ** 2, name="light")
    heavy = layers.Lambda(lambda x: tf.nn.avg_pool1d(x, 2, 2, "VALID"), name="heavy")
    model = keras.Sequential([keras.Input((20, 2)), layers.Conv1D(2, 3), light, heavy])
    assert list(routes_of(model).values())[1:] == ["compiled as it is", "unchanged"]
    assert_same_function(model, training=True)
