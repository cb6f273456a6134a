"""Keras's own ``fit`` traces the layers without knowing the size of a batch."""

import keras
import numpy as np
import pytest
import tensorflow as tf

from keras_mi import layers
from tests.layers.compare import assert_takes_any_batch, noise


def attention(tokens):
    x = keras.Input((tokens, 8))
    return keras.Model(x, layers.Attention(2, 0.5)([x, x, x])), (8, tokens, 8)


def separable(channels):
    temporal = {"filters": 2, "kernel_size": (1, 40)}
    front = layers.SeparableFront(temporal, {}, {"kernel_size": (channels, 1)}, 4, 0.0)
    return front, (3, channels, 101)


CASES = {
    "few channels": lambda: separable(3),
    "many channels": lambda: separable(22),
    "long kernel": lambda: (layers.InceptionFront(2, 250, 4, 0.0), (3, 2, 320)),
    "short attention": lambda: attention(60),
    "long attention": lambda: attention(130),
    "max pool": lambda: (layers.MaxPooling1D(3), (3, 12, 2)),
    "spectral": lambda: (layers.Conv1D(24, 124, padding="same"), (3, 250, 48)),
    "gelu": lambda: (layers.Activation("gelu"), (3, 12, 2)),
    "layer norm": lambda: (layers.LayerNormalization(), (3, 12, 5)),
}


@pytest.mark.slow
@pytest.mark.parametrize("xla", [False, True])
@pytest.mark.parametrize("case", CASES)
def test_the_gradient_is_that_of_a_known_batch(case, xla):
    layer, shape = CASES[case]()
    assert_takes_any_batch(layer, noise(*shape), xla)


@pytest.mark.parametrize("xla", [False, True])
@pytest.mark.parametrize("known", [(None, 5, 7), (6, 5, None)])
def test_dropout_drops_the_same_values(known, xla):
    x = tf.ones((6, 5, 7))
    eager, traced = layers.Dropout(0.5, seed=1), layers.Dropout(0.5, seed=1)
    drop = tf.function(lambda x: traced(x, training=True), [tf.TensorSpec(known)], jit_compile=xla)
    np.testing.assert_array_equal(drop(x), eager(x, training=True))
