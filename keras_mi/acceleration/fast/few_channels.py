"""EEGNet's temporal and spatial filters at once, in the frequency domain.

With few electrodes, transforming the EEG costs next to nothing, and all maps share it. The
kernel is cut into pieces of one block each, so that the transforms are only two blocks long.
The gradient reuses the EEG's spectrum, and so takes one pass instead of two.
"""

import functools
from math import ceil

import numpy as np
from keras import ops

from keras_mi.acceleration.fast.barrier import transpose_apart
from keras_mi.acceleration.fast.filtering import constant_product
from keras_mi.layers import Tensor

# Beyond this many, the banded product is as quick, since its cost hardly grows with the channels.
MOST_CHANNELS = 8


@functools.cache
def _transforms(hop: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The real DFT of two blocks, its inverse for the first block, and what a shift does to it.

    The spectrum is ``hop`` pairs of a cosine and a sine. The first pair has no sine, and holds
    the highest frequency instead. Shifts by 0 to ``hop`` samples are (shift, pair, 2, 2).
    """
    times = np.arange(2 * hop)
    angles = np.pi * np.outer(np.arange(hop), times) / hop
    pairs = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    pairs[0, 1] = (-1.0) ** times
    pairs /= np.linalg.norm(pairs, axis=2, keepdims=True)
    shifts = [np.roll(pairs, shift, axis=2) @ pairs.swapaxes(1, 2) for shift in range(hop + 1)]
    forward = pairs.reshape(2 * hop, 2 * hop).astype("float32")
    return forward, forward[:, :hop].T, np.array(shifts, "float32")


def spectra(folded: Tensor) -> Tensor:
    """The spectrum of each block together with the next.

    It takes (channels, hop, blocks, batch), and returns (hop, 2 * channels, blocks - 1, batch).
    """
    channels, hop, length, _ = folded.shape
    x = transpose_apart(folded, (1, 0, 2, 3))
    both = ops.reshape(ops.concatenate([x[:, :, :-1], x[:, :, 1:]], axis=0), (2 * hop, -1))
    return ops.reshape(
        constant_product(_transforms(hop)[0], both), (hop, 2 * channels, length - 1, -1)
    )


def _pieces(taps: range, hop: int) -> range:
    """The pieces of a kernel that hold these taps. The last one may have a tap more."""
    end = max(ceil(taps[-1] / hop), 1)
    return range(min(taps[0] // hop, end - 1), end)


def filter_and_mix(
    spectrum: Tensor, kernel: Tensor, mixing: Tensor, taps: range, count: int
) -> Tensor:
    """Apply the temporal and spatial filters; returns (hop, maps * count * batch).

    Args:
        spectrum: The output of :func:`spectra`.
        kernel: Each map's temporal filter, (taps, maps), which is zero outside ``taps``.
        mixing: Each map's spatial filter, (channels, maps).
        count: The number of blocks of outputs.
    """
    hop, (channels, maps) = spectrum.shape[0], mixing.shape
    _, inverse, shifts = _transforms(hop)
    pieces = _pieces(taps, hop)
    of_taps = np.zeros((hop, 2, len(pieces), 2, len(taps)), "float32")
    for column, tap in enumerate(taps):
        piece = min(tap // hop, pieces[-1])
        of_taps[:, :, piece - pieces[0], :, column] = shifts[tap - piece * hop]
    response = constant_product(of_taps.reshape(-1, len(taps)), kernel[taps.start : taps.stop])
    response = ops.reshape(response, (2 * hop, -1, 1, maps)) * mixing
    response = transpose_apart(ops.reshape(response, (2 * hop, -1, maps)), (0, 2, 1))

    rows = 2 * len(pieces) * channels
    shifted = ops.concatenate([spectrum[:, :, i : i + count] for i in pieces], axis=1)
    mixed = ops.matmul(
        ops.reshape(response, (hop, 2 * maps, rows)), ops.reshape(shifted, (hop, rows, -1))
    )
    return constant_product(inverse, ops.reshape(mixed, (2 * hop, -1)))
