from dataclasses import replace

import keras
import numpy as np
import pytest
import tensorflow as tf
from hypothesis import given
from hypothesis import strategies as st

from keras_mi import Trials, models
from keras_mi.errors import DivergedError
from keras_mi.models._blocks import Names, classifier, swap, unit, with_softmax
from keras_mi.training import Recipe
from keras_mi.training.compiled import CompiledModel
from keras_mi.training.loop import train
from keras_mi.training.seeding import reseed
from keras_mi.training.shuffling import batches
from keras_mi.training.stopping import EarlyStopping
from keras_mi.training.trainer import Trainer
from tests.layers.compare import noise


def tiny():
    """Has a penalty, a constraint and moving statistics, but no dropout."""
    name, eeg = Names(), keras.Input((2, 24), name="eeg")
    options = {
        "padding": "same",
        "use_bias": False,
        "kernel_regularizer": keras.regularizers.L2(0.1),
    }
    x = unit(keras.layers.Conv1D(4, 5, **options, name="conv1")(swap(eeg, name)), name)
    model = with_softmax(eeg, classifier(keras.layers.Flatten(name="flat")(x), 2, 0.5), "tiny")
    return reseed(model, np.random.default_rng(0))


def random_trials(count, seed=0):
    rng = np.random.default_rng(seed)
    return Trials.from_arrays(
        rng.standard_normal((count, 2, 24)), rng.integers(2, size=count), 99, "ab"
    )


def test_steps_equal_those_of_keras_with_stock_layers():
    ours, stock, trials = tiny(), tiny(), random_trials(16)
    stock.compile(keras.optimizers.Adam(0.02), "sparse_categorical_crossentropy")
    trainer = Trainer(CompiledModel(ours), Recipe(learning_rate=0.02), np.random.default_rng(0))
    for _ in range(10):
        trainer.step(trials.data, trials.labels)
        stock.train_on_batch(trials.data, trials.labels)
    trainer.publish()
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
            network,
            recipe,
            random_trials(count),
            random_trials(count - 5),
            np.random.default_rng(0),
        )
        functions = network.architecture.compiled_step(recipe), network.architecture.logits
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


@pytest.mark.slow
def test_compiled_dropout_draws_a_new_mask_each_step():
    network = CompiledModel(models.build("eegnet", 2, 32, 2, kernel=4))
    trainer = Trainer(network, Recipe(learning_rate=1e-12), np.random.default_rng(0))
    x, labels = noise(8, 2, 32).astype("float32"), np.arange(8) % 2
    losses = [trainer.step(x, labels)[0] for _ in range(3)]
    assert np.abs(np.diff(losses)).min() > 1e-5


@pytest.mark.parametrize(
    ("recipe", "optimizer"),
    [
        (Recipe(optimizer="sgd", weight_decay=0.1), lambda: keras.optimizers.SGD(1e-3, 0.9)),
        (
            Recipe(optimizer="pytorch_adam", weight_decay=0.5),
            lambda: keras.optimizers.Adam(epsilon=1e-9),
        ),
        (Recipe(double_softmax=True), lambda: keras.optimizers.Adam()),
    ],
)
def test_pytorchs_conventions_match_their_keras_spelling(recipe, optimizer):
    """Coupled decay is the same as an L2 penalty on every weight."""
    ours, stock, trials = tiny(), tiny(), random_trials(16)
    start, optimizer = ours.get_weights(), optimizer()
    loss = keras.losses.SparseCategoricalCrossentropy()
    trainer = Trainer(CompiledModel(ours), recipe, np.random.default_rng(0))
    for _ in range(10):
        trainer.step(trials.data, trials.labels)
        with tf.GradientTape() as tape:
            output = stock(trials.data, training=True)
            output = keras.ops.softmax(output) if recipe.double_softmax else output
            decay = sum(
                recipe.weight_decay / 2 * tf.reduce_sum(w**2) for w in stock.trainable_weights
            )
            total = loss(trials.labels, output) + sum(stock.losses) + decay
        optimizer.apply(tape.gradient(total, stock.trainable_weights), stock.trainable_weights)
    trainer.publish()
    for first, got, wanted in zip(start, ours.get_weights(), stock.get_weights(), strict=True):
        np.testing.assert_allclose(got - first, wanted - first, rtol=0.01, atol=2e-5)


def test_the_rate_follows_keras_cosine_restarts():
    stock = keras.optimizers.schedules.CosineDecayRestarts(1e-3, 10, t_mul=1.0)
    ours = [Recipe(restart_period=10).rate_after(epoch) for epoch in range(25)]
    np.testing.assert_allclose(ours, [stock(epoch) for epoch in range(25)], atol=1e-8)


@pytest.mark.parametrize(
    ("monitor", "kept", "stops"),
    [("loss", [0, 2, 3], 5), ("accuracy", [0, 1], 3), ("accuracy+loss", [0, 1, 2], 5)],
)
def test_the_stopping_rules(monitor, kept, stops):
    epochs = [(1.0, 50), (1.1, 60), (0.9, 60), (0.8, 55), (0.9, 55), (0.9, 60), (0.1, 99)]
    stopping, found = EarlyStopping(monitor, patience=2), []
    for epoch, scores in enumerate(epochs):
        found += [epoch] * stopping.keeps(*scores)
        if stopping.exhausted:
            break
    assert (found, epoch) == (kept, stops)


def test_the_second_stage_runs_until_the_validation_loss_reaches_the_first_stages_best():
    one = Recipe(learning_rate=0.02, batch_size=16, epochs=200, patience=2)
    first, both = (
        train(
            CompiledModel(tiny()),
            recipe,
            random_trials(32),
            random_trials(16, 1),
            np.random.default_rng(0),
        )
        for recipe in (one, replace(one, second_stage=200))
    )
    second, target = both.curves["validation_loss"][first.epochs :], min(first.curves["loss"])
    assert second[-1] <= target < min(second[:-1])
    assert both.kept_epoch == both.epochs
