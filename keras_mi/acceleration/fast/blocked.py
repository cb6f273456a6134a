"""EEG cut into blocks of time, with the trials as the last axis.

With few maps, Keras's order of axes leaves the vector units idle. Here every elementwise step,
sum and matrix product runs along a long last axis, and pooling adds whole rows.
"""

from functools import cached_property
from math import ceil
from typing import Any

import keras
import numpy as np
from keras import ops

from keras_mi.acceleration.fast import few_channels
from keras_mi.acceleration.fast.barrier import transpose_apart
from keras_mi.acceleration.fast.convolution import repeat_maps
from keras_mi.acceleration.fast.filtering import (
    block_length,
    constant_product,
    padding_for,
    real_transforms,
    toeplitz,
    transposed,
)
from keras_mi.layers import Tensor

# From a frame of this many blocks, the frequency domain is quicker than the banded product.
_SPECTRAL_FROM = 8


class Blocks:
    """The cut of ``times`` samples for a same-padded kernel and the average pool after it.

    There are ``count`` blocks of ``hop`` outputs; each needs a frame of ``size`` inputs.
    """

    def __init__(self, times: int, taps: int, pool: int) -> None:
        self.times, self.taps, self.pool = times, taps, pool
        self.hop = block_length(times, multiple_of=pool)
        self.count = ceil(times / self.hop)
        self.size = self.hop + taps - 1
        self.before = padding_for("same", times, taps)[0]

    def pad(self, eeg: Tensor) -> Tensor:
        """(batch, channels, time) to zero-padded (channels, time, batch), in whole blocks."""
        length = (self.count + ceil(self.size / self.hop) - 1) * self.hop
        padding = (self.before, length - self.before - self.times)
        return ops.pad(ops.transpose(eeg, (1, 2, 0)), [(0, 0), padding, (0, 0)])

    def fold(self, padded: Tensor) -> Tensor:
        """The output of :meth:`pad` as (channels, hop, blocks, batch)."""
        channels, length, _ = padded.shape
        x = ops.reshape(padded, (channels, length // self.hop, self.hop, -1))
        return ops.transpose(x, (0, 2, 1, 3))

    def frames(self, folded: Tensor) -> Tensor:
        """The output of :meth:`fold` as (channels, size, count, batch)."""
        pieces = range(ceil(self.size / self.hop))
        shifted = [folded[:, : self.size - i * self.hop, i : i + self.count] for i in pieces]
        return ops.concatenate(shifted, axis=1)

    def filter(self, banded: Tensor, folded: Tensor) -> Tensor:
        """Multiply each map's frames by its own (hop, size) matrix; gives (maps, hop, the rest)."""
        maps, hop, length, _ = folded.shape
        pieces = length - self.count + 1

        @ops.custom_gradient
        def apply(banded: Tensor, folded: Tensor) -> tuple[Tensor, Any]:
            framed = ops.reshape(self.frames(folded), (maps, self.size, -1))

            def gradient(upstream: Tensor) -> tuple[Tensor, Tensor]:
                # Filtering the gradient backward is quicker than adding up overlapping frames.
                padded = ops.pad(banded, [(0, 0), (0, 0), (0, pieces * hop - self.size)])
                backward = ops.transpose(
                    ops.reshape(padded, (maps, hop, pieces, hop)), (0, 3, 2, 1)
                )
                by_block = ops.reshape(upstream, (maps, hop, self.count, -1))
                shifted = [
                    ops.pad(by_block, [(0, 0), (0, 0), (i, pieces - 1 - i), (0, 0)])
                    for i in range(pieces)
                ]
                d_folded = ops.matmul(
                    ops.reshape(backward, (maps, hop, -1)),
                    ops.reshape(ops.concatenate(shifted, axis=1), (maps, pieces * hop, -1)),
                )
                d_banded = ops.matmul(upstream, ops.swapaxes(framed, 1, 2))
                return d_banded, ops.reshape(d_folded, (maps, hop, length, -1))

            return ops.matmul(banded, framed), gradient

        return apply(banded, folded)

    def filter_each_channel(self, kernel: Tensor, eeg: Tensor) -> Tensor:
        """Apply each of (taps, filters) to each channel; gives a :meth:`split` tensor."""
        folded = self.fold(self.pad(eeg))
        banded = ops.transpose(toeplitz(kernel, self.hop, self.size), (2, 0, 1))
        banded = ops.reshape(banded, (-1, self.size))
        if self.size >= _SPECTRAL_FROM * self.hop:
            y = self._filter_spectrally(banded, folded)
        else:
            framed = ops.transpose(self.frames(folded), (1, 0, 2, 3))
            y = ops.matmul(banded, ops.reshape(framed, (self.size, -1)))
        return self.split(y, kernel.shape[1], eeg.shape[1])

    def _filter_spectrally(self, banded: Tensor, folded: Tensor) -> Tensor:
        """``banded`` times the frames, as a convolution of whole blocks with square matrices.

        Only the run of blocks is transformed, so the transforms are a few dozen steps long.
        """
        rows, (channels, hop, length, _) = banded.shape[0], folded.shape
        pieces = length - self.count + 1
        first, end = self.before // hop, ceil((self.before + self.times) / hop)
        # The convolution is circular: the zeros at one end also serve as those at the other.
        forward, of_kernel, inverse = real_transforms(max(end, length - first, pieces, self.count))
        signal = transpose_apart(folded[:, :, first:end], (2, 1, 0, 3))
        spectrum = constant_product(forward[:, first:end], ops.reshape(signal, (end - first, -1)))
        squares = ops.pad(banded, [(0, 0), (0, pieces * hop - self.size)])
        squares = transpose_apart(ops.reshape(squares, (rows, pieces, hop)), (1, 0, 2))
        response = constant_product(of_kernel[:, :pieces], ops.reshape(squares, (pieces, -1)))
        products = len(forward)
        mixed = ops.matmul(
            ops.reshape(response, (products, rows, hop)), ops.reshape(spectrum, (products, hop, -1))
        )
        y = constant_product(inverse[:, : self.count].T, ops.reshape(mixed, (products, -1)))
        return transpose_apart(ops.reshape(y, (self.count, rows * channels, -1)), (1, 0, 2))

    def split(self, x: Tensor, maps: int, more: int = 1) -> Tensor:
        """Reshape to (maps, pooled step, sample in it, more maps, count, batch).

        Elementwise steps keep this shape, since XLA does not vectorise across a reshape.
        """
        return ops.reshape(x, (maps, self.hop // self.pool, self.pool, more, self.count, -1))

    def mask(self) -> np.ndarray | None:
        """Ones at the real samples of a :meth:`split` tensor, or None if all are real."""
        if self.times == self.hop * self.count:
            return None
        real = self.times > np.arange(self.count * self.hop).reshape(self.count, self.hop).T
        return real.reshape(1, -1, self.pool, 1, self.count, 1).astype("float32")

    def average(self, x: Tensor) -> Tensor:
        """The mean over the third axis of a :meth:`split` tensor.

        It is a matrix product because XLA would fuse a plain mean's gradient with all that
        follows the pool, and then compute that anew for every sample of a window.
        """
        maps, steps, _, more = x.shape[:4]
        means = np.kron(np.eye(steps), np.full(self.pool, 1 / self.pool)).astype("float32")
        y = constant_product(np.tile(means, (maps, 1, 1)), ops.reshape(x, (maps, self.hop, -1)))
        return ops.reshape(y, (maps, steps, more, self.count, -1))

    def unfold(self, pooled: Tensor) -> Tensor:
        """The output of :meth:`average` as (batch, time, maps)."""
        maps, steps, more = pooled.shape[:3]
        x = ops.transpose(pooled, (4, 3, 1, 0, 2))
        return ops.reshape(x, (-1, self.count * steps, maps * more))[:, : self.times // self.pool]


def materialised(x: Tensor) -> Tensor:
    """Multiply ``x`` by an identity matrix, so that XLA computes it before going on.

    Fused with the transpose that follows, a dropout mask would be hashed without vectors.
    """
    maps, steps = x.shape[:2]
    identity = np.tile(np.eye(steps, dtype="float32"), (maps, 1, 1))
    return ops.reshape(constant_product(identity, ops.reshape(x, (maps, steps, -1))), ops.shape(x))


class WindowMoments:
    """The windows that a temporal kernel sees in a batch, and their mean and covariance.

    A filter w gives outputs of mean w'm and variance w'Cw, so the statistics of a
    BatchNorm after it need no convolution.
    """

    def __init__(self, eeg: Tensor, blocks: Blocks) -> None:
        self.blocks = blocks
        # Everything here is relative to an offset, which would swamp the signal in float32.
        self.offset = ops.stop_gradient(ops.mean(eeg[:1]))
        self._padded = blocks.pad(eeg) - self.offset
        self.folded = blocks.fold(self._padded)

    @cached_property
    def spectrum(self) -> Tensor:
        """The blocks in the frequency domain, which parallel branches share."""
        return few_channels.spectra(self.folded)

    def place_of(self, taps: int) -> range:
        """The samples of a window that a shorter same-padded kernel covers."""
        before = self.blocks.before - padding_for("same", self.blocks.times, taps)[0]
        return range(before, before + taps)

    def centre(self, kernel: Tensor) -> Tensor:
        """Pad a shorter same-padded (taps, filters) kernel to the length of the windows."""
        place = self.place_of(kernel.shape[0])
        return ops.pad(kernel, [(place.start, self.blocks.taps - place.stop), (0, 0)])

    def of_outputs(self, kernel: Tensor) -> tuple[Tensor, Tensor]:
        """The mean and variance of each filter's outputs."""
        mean, covariance = self._moments
        variance = ops.sum(kernel * ops.matmul(covariance, kernel), axis=0)
        return ops.sum(kernel * (mean[:, None] + self.offset), axis=0), ops.relu(variance)

    @cached_property
    def _moments(self) -> tuple[Tensor, Tensor]:
        times, taps, hop = self.blocks.times, self.blocks.taps, self.blocks.hop
        channels, size = self.folded.shape[0], self.blocks.size
        first, mask = self.folded[:, :, : self.blocks.count], self.blocks.mask()
        if mask is not None:
            first *= mask.reshape(hop, -1, 1)
        first = ops.reshape(first, (channels, hop, -1))
        framed = ops.reshape(self.blocks.frames(self.folded), (channels, size, -1))
        lagged = ops.reshape(ops.matmul(first, ops.swapaxes(framed, 1, 2)), (channels, -1))
        # Products of each window's first sample with its others: the sums along the diagonals.
        skewed = ops.reshape(ops.pad(lagged, [(0, 0), (0, hop)]), (channels * hop, size + 1))
        first_row = ops.sum(skewed[:, :taps], axis=0)

        # Moving one sample along the window loses a sample at the head and gains one at the tail.
        head, tail = (
            ops.reshape(
                ops.transpose(self._padded[:, start : start + taps - 1], (1, 0, 2)), (taps - 1, -1)
            )
            for start in (0, times)
        )
        change = ops.matmul(tail, ops.transpose(tail)) - ops.matmul(head, ops.transpose(head))
        gram = ops.concatenate([first_row[None], ops.concatenate([first_row[1:, None], change], 1)])
        for shift in 2 ** np.arange((taps - 1).bit_length()):
            gram += ops.pad(gram[:-shift, :-shift], [(shift, 0), (shift, 0)])
        total = ops.cumsum(ops.concatenate([ops.sum(first)[None], ops.sum(tail - head, axis=1)]))

        windows = ops.cast(ops.shape(head)[1], head.dtype) * times
        mean = total / windows
        return mean, gram / windows - ops.outer(mean, mean)


def mix_then_filter(
    windows: WindowMoments, kernel: Tensor, bias: Tensor, spatial: keras.layers.DepthwiseConv2D
) -> tuple[Tensor, Tensor]:
    """Temporal filters then ``spatial``, computed in the opposite and much cheaper order.

    Returns a :meth:`Blocks.split` tensor, and the bias that is still to be added to each map.
    """
    blocks, (channels, hop, length, _) = windows.blocks, windows.folded.shape
    mixing = ops.reshape(spatial.kernel, (channels, -1))
    maps = mixing.shape[1]
    mixed = ops.matmul(transposed(mixing), ops.reshape(windows.folded, (channels, -1)))
    banded = toeplitz(repeat_maps(kernel, spatial.depth_multiplier), hop, blocks.size)
    y = blocks.filter(ops.transpose(banded, (2, 0, 1)), ops.reshape(mixed, (maps, hop, length, -1)))
    return blocks.split(y, maps), _mixed_bias(bias, spatial)


def mix_and_filter_spectrally(
    windows: WindowMoments,
    kernel: Tensor,
    bias: Tensor,
    spatial: keras.layers.DepthwiseConv2D,
    taps: int,
) -> tuple[Tensor, Tensor]:
    """:func:`mix_then_filter` for few channels. The maps come on the fourth axis, not the first.

    ``taps`` is the kernel's length before it was centred.
    """
    blocks, mixing = windows.blocks, ops.reshape(spatial.kernel, (windows.folded.shape[0], -1))
    kernel, place = repeat_maps(kernel, spatial.depth_multiplier), windows.place_of(taps)
    y = few_channels.filter_and_mix(windows.spectrum, kernel, mixing, place, blocks.count)
    return blocks.split(y, 1, mixing.shape[1]), _mixed_bias(bias, spatial)


def _mixed_bias(bias: Tensor, spatial: keras.layers.DepthwiseConv2D) -> Tensor:
    sums = ops.reshape(ops.sum(spatial.kernel, axis=(0, 1)), (-1,))
    bias = repeat_maps(bias, spatial.depth_multiplier) * sums
    return bias + spatial.bias if spatial.use_bias else bias
