import keras
import numpy as np
import pytest

from keras_mi import layers
from tests.layers.compare import assert_same_function, noise


def around(attend, tokens):
    x = keras.Input((tokens, 20))
    return keras.Model(x, attend([keras.layers.Dense(20)(x) for _ in "qkv"]))


# The routes: all at once, in groups of trials, and head by head.
@pytest.mark.parametrize(
    ("batch", "tokens", "xla"),
    [(2, 61, False), (16, 61, False), (16, 61, True), (2, 300, False), (2, 300, True)],
)
@pytest.mark.parametrize("sharpness", [0.3, 8.0])
def test_attention_matches_keras(batch, tokens, xla, sharpness):
    def stock(projected):
        heads = [keras.ops.reshape(x, (-1, tokens, 4, 5)) for x in projected]
        attended = keras.ops.dot_product_attention(*heads, scale=sharpness)
        return keras.ops.reshape(attended, (-1, tokens, 20))

    ours = around(layers.Attention(4, sharpness), tokens)
    assert_same_function(ours, around(stock, tokens), noise(batch, tokens, 20), xla=xla)


def test_long_sequences_take_any_batch_size():
    model, x = around(layers.Attention(4, 0.3), 300), noise(3, 300, 20)
    np.testing.assert_allclose(model.predict(x, batch_size=2, verbose=0), model(x), atol=1e-5)
