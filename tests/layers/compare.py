"""Holds a layer against a reference: outputs, gradients and moving statistics, in both modes."""

from contextlib import contextmanager

import keras
import numpy as np
import tensorflow as tf

from keras_mi.acceleration.plan import RoutePlan


class GradientsDiffer(AssertionError):
    pass


def assert_close(ours, theirs, what, tolerance, floor=1e-30):
    """Equal within ``tolerance`` of the reference's largest value."""
    ours, theirs = np.asarray(ours), np.asarray(theirs)
    assert ours.size == theirs.size, what
    error = np.abs(ours.reshape(theirs.shape) - theirs).max() / max(np.abs(theirs).max(), floor)
    assert error < tolerance, f"{what}: relative error {error:.1e}"


@contextmanager
def double_precision():
    """Layers that are made in here compute in float64."""
    before = keras.config.dtype_policy()
    keras.config.set_dtype_policy("float64")
    try:
        yield
    finally:
        keras.config.set_dtype_policy(before)


def randomise(layer, rng, spread=0.3):
    """Move every weight off its initial value, where a wrong formula could hide."""
    for weight in layer.weights:
        value = weight.numpy()
        scale = np.abs(value).mean() or 1
        weight.assign(value + scale * rng.uniform(-spread, spread, value.shape))


def _run(layer, x, upstream, training, xla):
    def run(x):
        with tf.GradientTape() as tape:
            tape.watch(x)
            y = layer(x, training=training)
        direction = tf.cast(upstream[: np.prod(y.shape)].reshape(y.shape), y.dtype)
        return y, tape.gradient(y, [x, *layer.trainable_weights], direction)

    return (tf.function(run, jit_compile=True, autograph=False) if xla else run)(tf.constant(x))


def _assert_same_gradients(weights, gradients, references, tolerance):
    # Some gradients are zero in theory, such as that of a bias before BatchNorm.
    floor = 0.05 * max((np.abs(g).max() for g in references[1:]), default=0)
    try:
        assert_close(gradients[0], references[0], "input gradient", tolerance)
        for weight, got, wanted in zip(weights, gradients[1:], references[1:], strict=True):
            assert_close(got, wanted, f"gradient of {weight.path}", tolerance, floor)
    except AssertionError as error:
        raise GradientsDiffer(error) from error


def assert_same_function(ours, stock, x, tolerance=2e-4, xla=False, spread=0.3):
    """Gives ``ours`` the weights of ``stock`` first. ``xla="training"`` compiles only that mode."""
    rng, x = np.random.default_rng(0), x.astype("float32")
    shape = stock(x).shape
    assert ours(keras.Input(x.shape[1:])).shape[1:] == shape[1:]
    randomise(stock, rng, spread)
    ours.set_weights(stock.get_weights())
    upstream = rng.standard_normal(np.prod(shape))
    for training in (True, False):
        y, gradients = _run(ours, x, upstream, training, xla and training)
        if xla is True and not training:  # users get no compiled gradient of a prediction
            y = tf.function(ours, jit_compile=True, autograph=False)(tf.constant(x), training=False)
        expected, references = _run(stock, x, upstream, training, False)
        assert y.shape == expected.shape
        assert_close(y, expected, f"output, training={training}", tolerance)
        _assert_same_gradients(stock.trainable_weights, gradients, references, 10 * tolerance)
        for got, wanted in zip(
            ours.non_trainable_weights, stock.non_trainable_weights, strict=True
        ):
            assert_close(got.numpy(), wanted.numpy(), wanted.path, tolerance)


def assert_same_network(ours, stock, x, xla=True, **options):
    """For layers in a row, where a max pool or a ReLU gets values that were rounded differently.

    ``ours`` is compiled, as users get it.

    At a tie the last digit decides which way the gradient goes, and that depends on the
    processor. So gradients that differ get one more try, on another input. A wrong formula
    fails on both.
    """
    try:
        assert_same_function(ours, stock, x, xla=xla, **options)
    except GradientsDiffer:
        assert_same_function(ours, stock, -np.flip(x), xla=xla, **options)


def assert_takes_any_batch(layer, x, xla):
    """Traced for batches of unknown size, as under Keras's ``fit``, it gives the same gradient."""

    def gradient(x):
        with tf.GradientTape() as tape:
            tape.watch(x)
            total = tf.reduce_sum(tf.sin(layer(x, training=True)))
        return tape.gradient(total, x)

    x = tf.constant(x, "float32")
    expected = gradient(x)
    signature = [tf.TensorSpec((None, *x.shape[1:]))]
    traced = tf.function(gradient, signature, jit_compile=xla, autograph=False)
    assert_close(traced(x), expected, "input gradient", 1e-3)


def routed(model, route=None):
    """By the quick routes, but uncompiled. One of them must have this title."""
    plan = RoutePlan(model)
    assert plan.is_whole
    assert route is None or route in plan.titles().values()
    return plan.as_model(compiles=False)


def in_a_row(shape, *layers):
    """After a convolution that changes nothing, since a light layer gets its route only so."""
    maps = shape[-1]
    same = keras.initializers.Constant(np.eye(maps)[None])
    first = keras.layers.Conv1D(maps, 1, use_bias=False, kernel_initializer=same)
    return keras.Sequential([keras.Input(shape[1:]), first, *layers])


def noise(*shape):
    return np.random.default_rng(1).standard_normal(shape)
