"""Layers with no stock twin, against their formulas in NumPy, SciPy and 2-D Keras layers."""

import numpy as np
from scipy.signal import sosfilt, sosfreqz
from scipy.special import expit

from keras_mi import layers
from keras_mi.signal.filters import chebyshev_bank
from tests.layers.compare import assert_close, noise


def test_cosine_attention_follows_its_equations():
    layer, x = layers.CosineAttention(heads=2), noise(1, 5, 18).astype("f")
    output, expected = layer(x).numpy()[0], np.zeros((5, 2, 3))
    query, key, value = x[0].reshape(5, 3, 2, 3).swapaxes(0, 1)
    for i, j, head in np.ndindex(5, 5, 2):
        q, k = query[i, head], key[j, head]
        similarity = q @ k / (np.sqrt(q @ q + 1e-4) * np.sqrt(k @ k + 1e-4) + 1e-4)
        frequency = 1 + 4 * expit(layer.omega.numpy().ravel()[head])
        expected[i, head] += similarity * (0.5 * np.cos(frequency * (i - j)) + 0.5) * value[j, head]
    assert_close(output, expected, "output", 1e-5)


def test_decision_fusion_gives_the_papers_share():
    layer, logits = layers.DecisionFusion(), [np.ones((1, 2), "f"), np.zeros((1, 2), "f")]
    layer(logits)
    layer.beta.assign([-0.6480])  # the paper's subject 7, where EDSI decides 34.34%
    np.testing.assert_allclose(layer(logits), 0.3434, atol=1e-4)


def test_the_filter_bank_equals_scipys_forward_filters():
    x, bank = noise(2, 3, 875).astype("f"), chebyshev_bank(250)
    bands = layers.FilterBank(250).bands(x)
    assert_close(bands, np.array([sosfilt(sos, x) for sos in bank]).swapaxes(1, 2), "bands", 1e-4)
    for low, sos in zip(range(4, 40, 4), bank, strict=True):
        gain = np.abs(sosfreqz(sos, [low - 2, low + 2, low + 6], fs=250)[1])
        np.testing.assert_allclose(gain, [10**-1.5, 1, 10**-1.5], atol=0.01)


def test_log_variance_equals_numpys():
    x = noise(2, 43, 3).astype("f")
    expected = np.log(x[:, :40].reshape(2, 4, 10, 3).var(axis=2, ddof=1)).swapaxes(1, 2)
    np.testing.assert_allclose(layers.LogVariance(4)(x), expected, atol=1e-5)
