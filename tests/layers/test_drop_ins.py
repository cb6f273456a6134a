"""Each drop-in layer against the stock Keras layer of the same name and arguments."""

import keras
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import correlate

from keras_mi import layers
from keras_mi.layers import filtering
from tests.layers.compare import assert_close, assert_same_function, noise


def check(name, shape, *arguments, **options):
    ours, stock = (getattr(home, name)(*arguments, **options) for home in (layers, keras.layers))
    assert_same_function(ours, stock, noise(*shape))


@pytest.mark.parametrize(
    ("shape", "filters", "taps", "options"),
    [
        ((2, 640, 1), 8, 500, {"padding": "same"}),
        ((1, 875, 22), 12, 25, {"padding": "valid"}),
        ((2, 1001, 3), 16, 45, {"padding": "same", "strides": 4}),
        ((2, 1125, 3), 10, 70, {"padding": "valid", "strides": 3}),
        ((2, 1000, 3), 16, 5, {"padding": "same", "strides": 16}),
        ((2, 501, 64), 64, 25, {"padding": "same", "activation": "relu"}),
        ((2, 250, 48), 24, 124, {"padding": "same", "use_bias": False}),
        ((2, 125, 32), 8, 16, {"padding": "same", "groups": 8}),
        ((2, 251, 64), 32, 16, {"padding": "same", "dilation_rate": 2}),
        ((3, 15, 12), 12, 4, {"padding": "causal", "dilation_rate": 2}),
        ((3, 15, 12), 5, 1, {}),
    ],
)
def test_conv(shape, filters, taps, options):
    check("Conv1D", shape, filters, taps, **options)


@given(
    st.integers(1, 90),
    st.integers(2, 40),
    st.integers(0, 30),
    st.sampled_from(["same", "valid", "causal"]),
)
def test_the_spectral_route_matches_scipy_at_any_transform_size(length, taps, spare, mode):
    length += taps * (mode == "valid")
    x, kernel = noise(1, length, 1).astype("f"), noise(taps, 1, 1).astype("f")
    padding = filtering.padding_for(mode, length, taps)
    expected = correlate(np.pad(x.ravel(), padding), kernel.ravel(), "valid")
    ours = filtering._convolve_spectral(x, kernel, padding, len(expected), taps + 1 + spare)
    assert_close(ours, expected, "output", 1e-4)


@pytest.mark.parametrize(
    ("shape", "taps", "options"),
    [
        ((2, 250, 16), 16, {"padding": "same"}),
        ((1, 875, 4), 61, {"padding": "same", "depth_multiplier": 2}),
        ((2, 15, 32), 3, {"padding": "same", "depth_multiplier": 6}),
        ((2, 21, 8), 4, {"padding": "valid", "dilation_rate": 2}),
    ],
)
def test_depthwise(shape, taps, options):
    check("DepthwiseConv1D", shape, taps, **options)


def test_a_bank_equals_its_branches_side_by_side():
    x = keras.Input((160, 48))
    branches = [keras.layers.Conv1D(8, taps, padding="same")(x) for taps in (125, 62, 2)]
    stock = keras.Model(x, keras.layers.Concatenate()(branches))
    assert_same_function(layers.ConvBank(8, (125, 62, 2)), stock, noise(2, 160, 48))


@pytest.mark.parametrize("kind", ["AveragePooling1D", "MaxPooling1D"])
@pytest.mark.parametrize(
    ("length", "size", "stride", "padding"),
    [
        (1001, 8, 8, "valid"),
        (976, 75, 15, "valid"),
        (125, 4, 4, "same"),
        (875, 31, 1, "same"),
        (1000, 180, 16, "same"),
        (640, 3, 5, "valid"),
    ],
)
def test_pooling(kind, length, size, stride, padding):
    check(kind, (2, length, 3), size, stride, padding=padding)


@pytest.mark.parametrize("shape", [(1, 640, 1), (4, 125, 64), (8, 5)])
@pytest.mark.parametrize("offset", [0, 300])
def test_batch_normalization(shape, offset):
    ours, stock = (
        layers.BatchNormalization(momentum=0.5),
        keras.layers.BatchNormalization(momentum=0.5),
    )
    assert_same_function(ours, stock, 10 * noise(*shape) + offset)


def test_batch_normalization_along_time():
    check("BatchNormalization", (6, 40, 3), axis=1)


def test_a_frozen_batch_normalization_keeps_its_statistics():
    check("BatchNormalization", (4, 9, 3), trainable=False)


@pytest.mark.parametrize("options", [{}, {"center": False, "scale": False}, {"axis": 1}])
def test_layer_normalization(options):
    check("LayerNormalization", (3, 72, 125), **options)


def test_elu():
    check("Activation", (3, 50, 4), "elu")
