import keras
import numpy as np
import pytest

from keras_mi import layers
from keras_mi.acceleration import routes_of
from tests.layers.compare import assert_same_function, noise, routed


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
    if not xla:
        assert_same_function(ours, around(stock, tokens), noise(batch, tokens, 20))
    assert_same_function(
        routed(ours, "attention"), around(stock, tokens), noise(batch, tokens, 20), xla=xla
    )


def test_long_sequences_take_any_batch_size():
    model, x = routed(around(layers.Attention(4, 0.3), 300)), noise(3, 300, 20)
    np.testing.assert_allclose(model.predict(x, batch_size=2, verbose=0), model(x), atol=1e-5)


@pytest.mark.parametrize("tokens", [61, 130])
@pytest.mark.parametrize(
    "attend",
    [
        lambda x: keras.layers.Attention()(x),
        lambda x: keras.layers.Attention()(x[:2]),
        lambda x: keras.layers.MultiHeadAttention(4, 3)(x[0], x[1]),
        lambda x: keras.layers.MultiHeadAttention(2, 8, output_shape=7)(x[0], key=x[1], value=x[2]),
    ],
)
def test_the_two_layers_of_keras(attend, tokens):
    ours = routed(around(attend, tokens), "attention")
    assert_same_function(ours, around(attend, tokens), noise(8, tokens, 20))


@pytest.mark.parametrize(
    "attend",
    [
        lambda x: keras.layers.Attention(use_scale=True)(x),
        lambda x: keras.layers.Attention()(x, use_causal_mask=True),
        lambda x: keras.layers.MultiHeadAttention(2, 4)(x[0], x[1], use_causal_mask=True),
        lambda x: keras.layers.MultiHeadAttention(2, 4)(*x, return_attention_scores=True)[0],
        lambda x: keras.layers.MultiHeadAttention(2, 4)(x[0][:, :50], x[1]),
    ],
)
def test_any_other_attention_keeps_its_own_way(attend):
    assert "attention" not in routes_of(around(attend, 61)).values()
