"""The opening blocks against the same blocks assembled from stock layers."""

import keras
import numpy as np
import pytest
from keras import layers as stock

from keras_mi import layers
from keras_mi.layers.fast import few_channels
from tests.layers.compare import assert_close, assert_same_function, double_precision, noise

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


def separable(shape, taps, pool, fast=True):
    temporal = {"filters": 4, "kernel_size": (1, taps)}
    spatial = {"kernel_size": (shape[1], 1), "depth_multiplier": 2}
    reference = chain(
        shape,
        stock.Conv2D(**temporal, padding="same", use_bias=False),
        stock.BatchNormalization(momentum=0.0),
        stock.DepthwiseConv2D(**spatial, use_bias=False),
        stock.BatchNormalization(momentum=0.0),
        stock.ELU(),
        stock.AveragePooling2D((1, pool)),
    )
    return layers.SeparableFront(
        temporal, {"momentum": 0.0}, spatial, pool, 0.0, fast=fast
    ), reference


def inception(shape, taps, pool, fast=True):
    reference = chain(
        shape,
        stock.Conv2D(4, (1, taps), padding="same"),
        stock.BatchNormalization(),
        stock.ELU(),
        stock.DepthwiseConv2D((shape[1], 1), depth_multiplier=2, use_bias=False),
        stock.BatchNormalization(),
        stock.ELU(),
        stock.AveragePooling2D((1, pool)),
    )
    return layers.InceptionFront(4, taps, pool, 0.0, fast=fast), reference


def dense(shape, taps, pool, fast=True):
    temporal = {"filters": 6, "kernel_size": (1, taps), "padding": "same" if pool == 4 else "valid"}
    spatial = {"filters": 5, "kernel_size": (shape[1], 1)}
    reference = chain(shape, stock.Conv2D(**temporal), stock.Conv2D(**spatial))
    return layers.DenseFront(temporal, spatial, fast=fast), reference


fronts = pytest.mark.parametrize("front", [separable, inception, dense])


@fronts
@pytest.mark.parametrize("size", SIZES)
def test_fast_route(front, size):
    assert_same_function(*front(size[:3], *size[3:]), noise(*size[:3]))


@fronts
def test_plain_route(front):
    assert_same_function(*front((2, 3, 100), 16, 4, fast=False), noise(2, 3, 100))


@fronts
def test_under_xla(front):
    assert_same_function(*front((2, 3, 1001), 64, 4), noise(2, 3, 1001), xla=True)


@fronts
@pytest.mark.parametrize("offsets", [[30_000] * 3, [20_000, -5_000, 300]])
def test_raw_microvolts_with_a_large_offset(front, offsets):
    eeg = 20 * noise(4, 3, 1000) + [[offset] for offset in offsets]
    ours, _ = front(eeg.shape, 64, 4)
    # In float32 the stock layers lose more digits to the offset than ours do.
    with double_precision():
        _, exact = front(eeg.shape, 64, 4)
    assert_same_function(ours, exact, eeg, tolerance=5e-4)


@pytest.mark.parametrize("taps", [1, 31, 32, 33, 34, 64, 65, 66])
def test_kernels_that_end_at_the_edge_of_a_block(taps):
    # 128 samples are cut into blocks of 32.
    assert_same_function(*separable((2, 3, 128), taps, 8), noise(2, 3, 128))


def parallel(channels, taps, dropout=0.0, fast=True):
    branches = [
        {
            "temporal": {"filters": number + 2, "kernel_size": (1, length)},
            "norm": {},
            "spatial": {"kernel_size": (channels, 1), "depth_multiplier": 2},
            "pool": 8,
            "dropout": dropout,
        }
        for number, length in enumerate(taps)
    ]
    eeg = keras.Input((channels, 200))
    outputs = layers.ParallelFronts(branches, [[0], [0, 1], [2]], fast=fast)(eeg)
    return keras.Model(eeg, stock.Concatenate()(outputs))


@pytest.mark.parametrize("channels", [few_channels.MOST_CHANNELS, few_channels.MOST_CHANNELS + 1])
@pytest.mark.parametrize("taps", [(16, 32, 64), (90, 5, 1), (1, 2, 161)])
def test_parallel_branches_of_unequal_kernels(channels, taps):
    ours, plain = (parallel(channels, taps, fast=fast) for fast in (True, False))
    assert_same_function(ours, plain, noise(2, channels, 200))


def test_a_seed_drops_the_same_values_on_both_routes(monkeypatch):
    """Otherwise the choice of route would change a fit by more than rounding."""

    def output(most_channels):
        monkeypatch.setattr(few_channels, "MOST_CHANNELS", most_channels)
        keras.utils.set_random_seed(0)
        return np.array(parallel(3, (16, 32, 64), dropout=0.5)(noise(4, 3, 200), training=True))

    spectral, banded = output(3), output(0)
    assert 0.4 < np.mean(banded == 0) < 0.6
    assert_close(spectral, banded, "output", 1e-4)
