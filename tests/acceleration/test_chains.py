"""The routes of whole chains against Keras's own way to compute their layers."""

import keras
import numpy as np
import pytest
from keras import layers as stock

from keras_mi.acceleration import routes_of
from keras_mi.acceleration.fast import few_channels
from tests.layers.compare import assert_close, assert_same_function, double_precision, noise, routed

# Batch, channels, samples, kernel, pool.
SIZES = [
    (3, 3, 640, 64, 4),
    (2, 22, 875, 33, 8),
    (1, 1, 1001, 125, 8),
    (2, 64, 1125, 32, 8),
    (2, 3, 1000, 500, 4),
    (2, 2, 45, 2, 7),
    (2, 3, 640, 500, 4),
    (1, 2, 333, 250, 8),
    (2, 1, 70, 500, 4),
]


def chain(shape, *steps):
    eeg = keras.Input(shape[1:])
    x = stock.Reshape((*shape[1:], 1))(eeg)
    for step in steps:
        x = step(x)
    return keras.Model(eeg, stock.Reshape(x.shape[2:])(x))


def separable(shape, taps, pool):
    return chain(
        shape,
        stock.Conv2D(4, (1, taps), padding="same", use_bias=False),
        stock.BatchNormalization(momentum=0.0),
        stock.DepthwiseConv2D((shape[1], 1), depth_multiplier=2, use_bias=False),
        stock.BatchNormalization(momentum=0.0),
        stock.ELU(),
        stock.AveragePooling2D((1, pool)),
    )


def inception(shape, taps, pool):
    return chain(
        shape,
        stock.Conv2D(4, (1, taps), padding="same"),
        stock.BatchNormalization(),
        stock.ELU(),
        stock.DepthwiseConv2D((shape[1], 1), depth_multiplier=2, use_bias=False),
        stock.BatchNormalization(),
        stock.ELU(),
        stock.AveragePooling2D((1, pool)),
    )


def dense(shape, taps, pool):
    temporal = stock.Conv2D(6, (1, taps), padding="same" if pool == 4 else "valid")
    return chain(shape, temporal, stock.Conv2D(5, (shape[1], 1)))


def pair(front, *arguments):
    title = {inception: "EEG-Inception", dense: "ShallowConvNet"}.get(front, "EEGNet")
    return routed(front(*arguments), f"{title}'s opening"), front(*arguments)


fronts = pytest.mark.parametrize("front", [separable, inception, dense])


@fronts
@pytest.mark.parametrize("size", SIZES)
def test_fast_route(front, size):
    assert_same_function(*pair(front, size[:3], *size[3:]), noise(*size[:3]))


@fronts
def test_under_xla(front):
    assert_same_function(*pair(front, (2, 3, 1001), 64, 4), noise(2, 3, 1001), xla=True)


@fronts
@pytest.mark.parametrize("offsets", [[30_000] * 3, [20_000, -5_000, 300]])
def test_raw_microvolts_with_a_large_offset(front, offsets):
    eeg = 20 * noise(4, 3, 1000) + [[offset] for offset in offsets]
    ours = routed(front(eeg.shape, 64, 4))
    # In float32 the stock layers lose more digits to the offset than ours do.
    with double_precision():
        exact = front(eeg.shape, 64, 4)
    assert_same_function(ours, exact, eeg, tolerance=5e-4)


@pytest.mark.parametrize("taps", [1, 31, 32, 33, 34, 64, 65, 66])
def test_kernels_that_end_at_the_edge_of_a_block(taps):
    # 128 samples are cut into blocks of 32.
    assert_same_function(*pair(separable, (2, 3, 128), taps, 8), noise(2, 3, 128))


def parallel(channels, taps, dropout=0.0, pools=(8, 8, 8)):
    """As in AMEEGNet, the first temporal filters also feed the second spatial ones."""
    eeg, outputs = keras.Input((channels, 200)), []
    image = stock.Reshape((channels, 200, 1))(eeg)
    xs = [stock.Conv2D(i + 2, (1, size), padding="same")(image) for i, size in enumerate(taps)]
    xs = [stock.BatchNormalization()(x) for x in xs]
    for x, pool in zip((xs[0], stock.Concatenate()(xs[:2]), xs[2]), pools, strict=True):
        x = stock.DepthwiseConv2D((channels, 1), depth_multiplier=2)(x)
        x = stock.AveragePooling2D((1, pool))(stock.ELU()(stock.BatchNormalization()(x)))
        outputs.append(stock.Flatten()(stock.Dropout(dropout)(x)))
    return keras.Model(eeg, stock.Concatenate()(outputs))


@pytest.mark.parametrize("channels", [few_channels.MOST_CHANNELS, few_channels.MOST_CHANNELS + 1])
@pytest.mark.parametrize("taps", [(16, 32, 64), (90, 5, 1), (1, 2, 161)])
def test_parallel_branches_of_unequal_kernels(channels, taps):
    ours, plain = pair(parallel, channels, taps)
    assert "convolution along time" not in routes_of(plain).values()
    assert_same_function(ours, plain, noise(2, channels, 200))


def test_a_seed_drops_the_same_values_on_both_routes(monkeypatch):
    """Otherwise the choice of route would change a fit by more than rounding."""

    def output(most_channels):
        monkeypatch.setattr(few_channels, "MOST_CHANNELS", most_channels)
        keras.utils.set_random_seed(0)
        return np.array(
            routed(parallel(3, (16, 32, 64), dropout=0.5))(noise(4, 3, 200), training=True)
        )

    spectral, banded = output(3), output(0)
    assert 0.4 < np.mean(banded == 0) < 0.6
    assert_close(spectral, banded, "output", 1e-4)


def test_parallel_branches_of_unequal_pools_on_raw_microvolts():
    ours, plain = pair(parallel, 4, (15, 32, 64), 0.0, (4, 8, 5))
    assert_same_function(ours, plain, 20 * noise(3, 4, 200) + 5000, tolerance=1e-3)


def test_a_bank_equals_its_branches_side_by_side():
    def bank():
        x = keras.Input((160, 48))
        branches = [stock.Conv1D(8, taps, padding="same")(x) for taps in (125, 62, 2)]
        return keras.Model(x, stock.Concatenate()(branches))

    assert_same_function(routed(bank(), "parallel convolutions"), bank(), noise(2, 160, 48))
