from dataclasses import replace

import keras
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from keras_mi import Trials, models
from keras_mi.errors import DivergedError
from keras_mi.layers import Kit
from keras_mi.models._blocks import finish
from keras_mi.training import Recipe
from keras_mi.training.compiled import CompiledModel
from keras_mi.training.loop import Trainer, batches, train
from keras_mi.training.seeding import reseed
from tests.layers.compare import noise


def tiny(fast=True):
    """Has a penalty, a constraint and moving statistics, but no dropout."""
    net, eeg = Kit(fast), keras.Input((2, 24), name="eeg")
    x = net.conv(net.swap(eeg), 4, 5, use_bias=False, kernel_regularizer=keras.regularizers.L2(0.1))
    model = finish("tiny", eeg, net.dense(net.flatten(net.unit(x)), 2, max_norm=0.5))
    return reseed(model, np.random.default_rng(0))


def random_trials(count, seed=0):
    rng = np.random.default_rng(seed)
    return Trials.from_arrays(
        rng.standard_normal((count, 2, 24)), rng.integers(2, size=count), 99, "ab"
    )


def test_steps_equal_those_of_keras_with_stock_layers():
    ours, stock, trials = tiny(), tiny(fast=False), random_trials(16)
    stock.compile(keras.optimizers.Adam(0.02), "sparse_categorical_crossentropy")
    trainer = Trainer(CompiledModel(ours), Recipe(learning_rate=0.02), np.random.default_rng())
    for _ in range(10):
        trainer.step(trials.data, trials.labels)
        stock.train_on_batch(trials.data, trials.labels)
    for got, wanted in zip(ours.get_weights(), stock.get_weights(), strict=True):
        np.testing.assert_allclose(got, wanted, atol=1e-4)


@given(st.integers(1, 200), st.integers(1, 70))
def test_an_epoch_sees_every_window_in_full_batches(count, size):
    order = batches(count, size, np.random.default_rng(0))
    assert set(order.ravel()) == set(range(count))
    assert order.size < count + size
    assert all(len(set(batch)) == min(size, count) for batch in order)


def test_other_folds_and_counts_of_trials_compile_nothing_new():
    recipe, traces = Recipe(batch_size=16, epochs=2), []
    for count in (40, 57):
        network = CompiledModel(tiny())
        train(
            network, recipe, random_trials(count), random_trials(count - 5), np.random.default_rng()
        )
        functions = network.architecture.training_step(recipe), network.architecture.logits
        traces.append([(id(f), f.experimental_get_tracing_count()) for f in functions])
    assert traces[0] == traces[1]


def test_early_stopping_keeps_the_best_epoch():
    network, validation = CompiledModel(tiny()), random_trials(30, seed=1)
    recipe, rng = Recipe(learning_rate=0.02, batch_size=16, patience=5), np.random.default_rng(0)
    history = train(network, recipe, random_trials(32), validation, rng)
    losses = history.curves["validation_loss"]
    assert history.kept_epoch == np.argmin(losses) + 1
    assert history.epochs == history.kept_epoch + 5
    probabilities = network.model(validation.data)
    loss = keras.losses.SparseCategoricalCrossentropy()(validation.labels, probabilities)
    assert float(loss) == pytest.approx(min(losses), rel=1e-4)


def test_divergence_is_an_error():
    recipe = replace(Recipe(), learning_rate=1e30, batch_size=16)
    with pytest.raises(DivergedError):
        train(CompiledModel(tiny()), recipe, random_trials(32), None, np.random.default_rng(0))


def test_compiled_dropout_draws_a_new_mask_each_step():
    network = CompiledModel(models.build("eegnet", 2, 32, 2, kernel=4))
    trainer = Trainer(network, Recipe(learning_rate=1e-12), np.random.default_rng())
    x, labels = noise(8, 2, 32).astype("float32"), np.arange(8) % 2
    losses = [trainer.step(x, labels)[0] for _ in range(3)]
    assert np.abs(np.diff(losses)).min() > 1e-5
