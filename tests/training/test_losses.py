from dataclasses import replace

import keras
import numpy as np
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.utils.class_weight import compute_class_weight

from keras_mi import MIClassifier
from keras_mi.errors import SettingError
from keras_mi.training import Recipe, losses
from keras_mi.training.compiled import CompiledModel
from keras_mi.training.loop import train
from tests import small
from tests.training.test_training import random_trials, tiny


def squared(truth, probabilities):
    return keras.ops.sum((truth - probabilities) ** 2, axis=1)


@pytest.mark.parametrize(
    ("ours", "loss", "weights"),
    [
        ({"label_smoothing": 0.2}, keras.losses.CategoricalCrossentropy(label_smoothing=0.2), None),
        ({"class_weight": {"b": 3}}, "categorical_crossentropy", {0: 1, 1: 3}),
        ({"loss": squared, "class_weight": {"a": 2}}, squared, {0: 2, 1: 1}),
        ({"loss": (focal := keras.losses.CategoricalFocalCrossentropy())}, focal, None),
    ],
)
def test_a_loss_trains_as_it_does_under_keras(ours, loss, weights, eagerly):
    model, stock, trials = tiny(), tiny(), random_trials(16)
    recipe = Recipe(optimizer="sgd", learning_rate=0.1, batch_size=16, epochs=3, **ours)
    train(CompiledModel(model), recipe, trials, None, np.random.default_rng(0))
    stock.compile(keras.optimizers.SGD(0.1, 0.9), loss)
    for _ in range(3):
        stock.train_on_batch(trials.data, np.eye(2)[trials.labels], class_weight=weights)
    for got, wanted in zip(model.get_weights(), stock.get_weights(), strict=True):
        np.testing.assert_allclose(got, wanted, atol=1e-4)


def test_balanced_weights_are_scikit_learns():
    trials = random_trials(23)
    expected = compute_class_weight("balanced", classes=np.arange(2), y=trials.labels)
    found = losses.class_weights("balanced", trials)
    np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_the_rate_falls_on_a_plateau_as_under_keras():
    curve, model, rates = [3, 2, 2.5, 2.1, 2.2, 2.3, 1, 1.5, 1.5], tiny(), []
    model.compile(keras.optimizers.Adam(1e-3))
    (stock := keras.callbacks.ReduceLROnPlateau(factor=0.5, patience=2)).set_model(model)
    for epoch, loss in enumerate(curve):
        stock.on_epoch_end(epoch, {"val_loss": loss})
        rates.append(float(model.optimizer.learning_rate))
    ours = [Recipe(plateau=2).rate_after(n + 1, curve[: n + 1]) for n in range(len(curve))]
    assert ours == pytest.approx(rates)
    assert rates[-1] == pytest.approx(1e-3 / 8)


def test_a_classifier_with_its_own_loss_is_cloned_saved_and_used():
    recipe = replace(small.RECIPE, loss=squared, class_weight={"left_hand": 2}, plateau=1)
    fitted = clone(small.classifier(recipe=recipe)).fit(trials := small.DATA.load(1))
    opened = MIClassifier.load(fitted.to_bytes())
    np.testing.assert_array_equal(opened.predict_proba(trials), fitted.predict_proba(trials))
    assert opened.recipe == recipe
    with pytest.raises(SettingError, match="does not hold the code of the loss squared"):
        opened.recipe.loss_of(np.zeros((1, 2)), np.zeros(1, int), np.ones(2))


def test_a_search_of_scikit_learn_reaches_the_recipe():
    trials, grid = small.DATA.load([1, 2]), {"recipe__learning_rate": [1e-9, 0.01]}
    found = GridSearchCV(small.classifier(), grid, cv=2, refit=False).fit(trials.data, trials.y)
    assert found.best_params_ == {"recipe__learning_rate": 0.01}
    changed = clone(MIClassifier("eegnet").set_params(recipe__batch_size=8))
    assert (changed.recipe, changed.get_params()["recipe__batch_size"]) == ({"batch_size": 8}, 8)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Recipe(loss="nonsense"), "The loss nonsense does not work"),
        (lambda: Recipe(loss=lambda truth, p: truth - p), "one number"),
        (lambda: Recipe(label_smoothing=1), "under 1"),
        (lambda: Recipe(class_weight={"a": -1}), "positive weights"),
        (lambda: losses.class_weights({"c": 2}, random_trials(4)), "are a, b"),
        (lambda: MIClassifier().set_params(recipe__rate=1), "no field 'rate'"),
    ],
)
def test_mistakes_are_named(make, cause):
    with pytest.raises(SettingError, match=cause):
        make()
