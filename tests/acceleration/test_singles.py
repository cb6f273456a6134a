"""The route of each single layer against Keras's own way to compute it."""

import keras
import numpy as np
import pytest
import tensorflow as tf
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import correlate

from keras_mi.acceleration import routes_of
from keras_mi.acceleration.fast import exponential, filtering
from keras_mi.acceleration.fast.barrier import transpose_apart
from keras_mi.acceleration.fast.pooling import max_pool
from tests.layers.compare import (
    assert_close,
    assert_same_function,
    assert_same_network,
    in_a_row,
    noise,
    routed,
)


def pair(name, shape, *arguments, **options):
    kind = getattr(keras.layers, name)
    ours, stock = (in_a_row(shape, kind(*arguments, **options, name="it")) for _ in range(2))
    assert routes_of(ours)["it"] not in ("unchanged", "compiled as it is")
    return routed(ours), stock


def check(name, shape, *arguments, **options):
    assert_same_function(*pair(name, shape, *arguments, **options), noise(*shape))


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
        (40, 40, 40, "valid"),
    ],
)
def test_pooling(kind, length, size, stride, padding):
    check(kind, (2, length, 3), size, stride, padding=padding)


@pytest.mark.parametrize("shape", [(1, 640, 1), (4, 125, 64), (8, 1, 5)])
@pytest.mark.parametrize("offset", [0, 300])
def test_batch_normalization(shape, offset):
    ours, stock = pair("BatchNormalization", shape, momentum=0.5)
    assert_same_function(ours, stock, 10 * noise(*shape) + offset)


def test_batch_normalization_along_time():
    check("BatchNormalization", (6, 40, 3), axis=1)


def test_a_frozen_batch_normalization_keeps_its_statistics():
    check("BatchNormalization", (4, 9, 3), trainable=False)


@pytest.mark.parametrize("options", [{}, {"center": False, "scale": False}, {"axis": 1}])
def test_layer_normalization(options):
    check("LayerNormalization", (3, 72, 125), **options)


@pytest.mark.parametrize("kind", ["elu", "gelu"])
@pytest.mark.parametrize("size", [1, 1000])
@pytest.mark.parametrize("xla", [False, True])
def test_activations(kind, size, xla):
    ours, stock = pair("Activation", (3, 50, 4), kind)
    assert_same_function(ours, stock, size * noise(3, 50, 4), tolerance=1e-6, xla=xla)


@pytest.mark.parametrize("xla", [False, True])
def test_the_exponential_is_as_precise_as_float32(xla):
    exp2 = tf.function(exponential.exp2, jit_compile=xla)
    x = np.linspace(-126, 127.9, 200_001, dtype="float32")
    np.testing.assert_allclose(exp2(x), np.exp2(x.astype("float64")), rtol=3e-7)
    edges = np.array([0, -200, -np.inf, np.nan], "float32")
    np.testing.assert_array_equal(exp2(edges), [1, 0, 0, np.nan])


@pytest.mark.parametrize("xla", [False, True])
def test_permute(xla):
    ours, stock = pair("Permute", (2, 5, 3), (2, 1))
    assert_same_function(ours, stock, noise(2, 5, 3), xla=xla)


@pytest.mark.parametrize("missing", [None, "context", "operation"])
def test_a_barrier_is_left_out_by_a_tensorflow_that_has_moved_its_parts(missing, monkeypatch):
    from tensorflow.compiler.tf2xla.python import xla

    if missing == "context":
        monkeypatch.delattr(tf.__internal__, "get_enclosing_xla_context")
    if missing == "operation":
        monkeypatch.delattr(xla, "optimization_barrier")
    x, swap = noise(2, 5, 3), tf.function(lambda x: transpose_apart(x, (0, 2, 1)), jit_compile=True)
    np.testing.assert_array_equal(swap(x), np.swapaxes(x, 1, 2))
    assert ("opt-barrier" in swap.experimental_get_compiler_ir(x)()) == (missing is None)


def test_convolutions_and_pools_in_a_row_under_xla():
    """Their barriers exist only there."""

    def chain(kind=keras.layers):
        steps = [kind.Conv1D(4, 9), kind.MaxPooling1D(3), kind.Conv1D(5, 4, strides=2)]
        return keras.Sequential([keras.Input((200, 3)), *steps, kind.AveragePooling1D(6, 2)])

    assert_same_network(routed(chain()), chain(), noise(2, 200, 3))


def test_max_pooling_gives_a_tie_to_the_earlier_sample():
    x = tf.constant([[[1.0], [3.0], [3.0], [2.0], [2.0], [2.0]]])
    with tf.GradientTape() as tape:
        tape.watch(x)
        y = max_pool(x, 3, 3, "valid")
    assert tape.gradient(y, x).numpy().ravel().tolist() == [0, 1, 0, 1, 0, 0]


@pytest.mark.parametrize("form", ["channels_last", "channels_first"])
def test_the_maximum_over_all_of_time(form):
    check("GlobalMaxPooling1D", (3, 20, 4), form)
