"""Keras's own ``fit`` traces the layers without knowing the size of a batch."""

import keras
import numpy as np
import pytest
import tensorflow as tf

from keras_mi import layers
from keras_mi.acceleration.fast.elementwise import drop
from tests.acceleration.test_chains import inception, separable
from tests.layers.compare import assert_takes_any_batch, in_a_row, noise, routed


def attention(tokens):
    x = keras.Input((tokens, 8))
    return keras.Model(x, layers.Attention(2, 0.5)([x, x, x])), (8, tokens, 8)


def front(kind, shape, taps):
    return kind(shape, taps, 4), shape


def single(layer, shape):
    return in_a_row(shape, layer), shape


CASES = {
    "few channels": lambda: front(separable, (3, 3, 101), 40),
    "many channels": lambda: front(separable, (3, 22, 101), 40),
    "long kernel": lambda: front(inception, (3, 2, 320), 250),
    "short attention": lambda: attention(60),
    "long attention": lambda: attention(130),
    "max pool": lambda: single(keras.layers.MaxPooling1D(3), (3, 12, 2)),
    "spectral": lambda: single(keras.layers.Conv1D(24, 124, padding="same"), (3, 250, 48)),
    "gelu": lambda: single(keras.layers.Activation("gelu"), (3, 12, 2)),
    "layer norm": lambda: single(keras.layers.LayerNormalization(), (3, 12, 5)),
}


@pytest.mark.slow
@pytest.mark.parametrize("xla", [False, True])
@pytest.mark.parametrize("case", CASES)
def test_the_gradient_is_that_of_a_known_batch(case, xla):
    layer, shape = CASES[case]()
    assert_takes_any_batch(routed(layer), noise(*shape), xla)


@pytest.mark.parametrize("xla", [False, True])
@pytest.mark.parametrize("known", [(None, 5, 7), (6, 5, None)])
def test_dropout_drops_the_same_values(known, xla):
    x = tf.ones((6, 5, 7))
    eager, traced = keras.layers.Dropout(0.5, seed=1), keras.layers.Dropout(0.5, seed=1)
    step = tf.function(lambda x: drop(x, traced, True), [tf.TensorSpec(known)], jit_compile=xla)
    np.testing.assert_array_equal(step(x), drop(x, eager, True))
