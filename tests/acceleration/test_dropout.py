"""The hashed mask must pass for independent coin tosses."""

import numpy as np
import pytest
import tensorflow as tf
from keras.layers import Dropout
from scipy import stats

from keras_mi.acceleration.fast.elementwise import drop

ONES = tf.ones((64, 256, 16))


def kept(layer):
    return drop(ONES, layer, True).numpy() > 0


def assert_independent(a, b):
    assert abs(np.corrcoef(a.ravel(), b.ravel())[0, 1]) * np.sqrt(a.size) < 4.5


@pytest.mark.parametrize("rate", [0.1, 0.25, 0.5, 0.8])
def test_rate_and_scale(rate):
    y = drop(ONES, Dropout(rate, seed=1), True).numpy()
    assert stats.binomtest(int((y == 0).sum()), y.size, rate).pvalue > 1e-3
    np.testing.assert_allclose(y[y > 0], 1 / (1 - rate), rtol=1e-6)


def test_positions_are_independent():
    mask = kept(Dropout(0.5, seed=2)).ravel()
    for lag in [*range(1, 33), *(2**power for power in range(6, 18)), 1000, 3000]:
        assert_independent(mask[:-lag], mask[lag:])
    patterns = np.bincount(np.packbits(mask), minlength=256)
    assert stats.chisquare(patterns).pvalue > 1e-3


def test_steps_and_seeds_are_independent():
    layers = [Dropout(0.25, seed=seed) for seed in (3, 4)]
    masks = [kept(layer) for layer in layers for _ in range(8)]
    for i, mask in enumerate(masks):
        for other in masks[:i]:
            assert_independent(mask, other)
    # Over the steps, how often one position is kept must be binomial too.
    assert np.sum(masks, axis=0).var() == pytest.approx(16 * 0.25 * 0.75, rel=0.02)


def test_a_seed_gives_the_same_masks_under_xla():
    eager, compiled = Dropout(0.5, seed=5), Dropout(0.5, seed=5)
    step = tf.function(lambda: drop(ONES, compiled, True), jit_compile=True)
    for _ in range(2):
        np.testing.assert_array_equal(step().numpy() > 0, kept(eager))


def test_the_gradient_uses_the_mask_and_inference_drops_nothing():
    layer = Dropout(0.5, seed=6)
    with tf.GradientTape() as tape:
        tape.watch(ONES)
        y = drop(ONES, layer, True)
    np.testing.assert_array_equal(tape.gradient(y, ONES), y)
    np.testing.assert_array_equal(drop(ONES, layer, False), ONES)
