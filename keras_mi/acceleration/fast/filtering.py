"""Convolutions along time, rewritten as the wide matrix products that a CPU is good at.

Like Keras, these functions cross-correlate: the kernel is not reversed. Signals are
(batch, time, maps) and ``padding`` is the number of zeros (before, after).
"""

import functools
from math import ceil
from typing import Any

import numpy as np
from keras import ops

from keras_mi.acceleration.fast.barrier import barrier, transpose_apart
from keras_mi.layers import Shape, Tensor

# Matrix products reach full speed from about this many rows and columns.
_WIDE = 32
# The spectral route transposes its input and output; per value, that takes as long as this
# many multiplications. The direct route multiplies this many times more than the kernel needs.
_TRANSPOSE_COST, _BAND_OVERHEAD = 150, 1.4


def padding_for(mode: str, length: int, span: int, stride: int = 1) -> tuple[int, int]:
    """The zeros that Keras puts around a signal for a window of ``span`` samples."""
    if mode == "valid":
        return 0, 0
    if mode == "causal":
        return span - 1, 0
    total = max((ceil(length / stride) - 1) * stride + span - length, 0)
    return total // 2, total - total // 2


def fit_length(x: Tensor, before: int, length: int) -> Tensor:
    """Put ``before`` zeros in front of axis 1, then pad or cut its end to ``length``."""
    after = length - before - x.shape[1]
    if after < 0:
        x = x[:, :after]
    if before or after > 0:
        x = ops.pad(x, [(0, 0), (before, max(after, 0))] + [(0, 0)] * (len(x.shape) - 2))
    return x


def frames(x: Tensor, before: int, count: int, hop: int, size: int) -> Tensor:
    """Overlapping frames of axis 1: (batch, time, ...) to (batch, count, size, ...)."""
    pieces = ceil(size / hop)
    blocks = fit_length(x, before, (count + pieces - 1) * hop)
    blocks = ops.reshape(blocks, (-1, count + pieces - 1, hop, *x.shape[2:]))
    shifted = [blocks[:, i : i + count, : size - i * hop] for i in range(pieces)]
    return ops.concatenate(shifted, axis=2)


def toeplitz(kernel: Tensor, rows: int, columns: int, stride: int = 1) -> Tensor:
    """(taps, ...) to (rows, columns, ...), where row r holds the kernel from column r * stride."""
    taps, *rest = kernel.shape
    padded = ops.pad(kernel, [(0, columns + stride - taps)] + [(0, 0)] * len(rest))
    repeated = ops.reshape(ops.broadcast_to(padded, (rows, *padded.shape)), (-1, *rest))
    # Reading rows back `stride` shorter than they were written shifts each one along.
    return ops.reshape(repeated[: rows * columns], (rows, columns, *rest))


def transposed(matrix: Tensor) -> Tensor:
    """Swap the last two axes of a small tensor, in a way that XLA cannot undo.

    XLA folds a plain transpose into the product that follows, and then has only a slow
    kernel for a transposed left factor.
    """
    return ops.matmul(np.eye(matrix.shape[-1], dtype="float32"), ops.swapaxes(matrix, -1, -2))


def convolve(
    x: Tensor, kernel: Tensor, padding: tuple[int, int], stride: int = 1, dilation: int = 1
) -> Tensor:
    """Convolve with a (taps, maps, filters) kernel by whichever route costs least."""
    taps, maps, filters = kernel.shape
    n_out = (x.shape[1] + sum(padding) - dilation * (taps - 1) - 1) // stride + 1
    if taps == 1 and stride == 1:
        return project(x, kernel[0])
    if dilation > 1:
        return _convolve_dilated(x, kernel, padding[0], n_out, dilation)
    if stride == 1:
        cost, size = min(
            (_spectral_cost(size, x.shape, n_out, padding, kernel.shape), size)
            for size in range(taps + 1, n_out + taps + 1)
        )
        cost += _TRANSPOSE_COST * (x.shape[1] * maps + n_out * filters)
        if cost < _BAND_OVERHEAD * n_out * taps * maps * filters:
            return _convolve_spectral(x, kernel, padding, n_out, size)
    return _convolve_blocks(x, kernel, padding[0], n_out, stride)


def project(x: Tensor, matrix: Tensor) -> Tensor:
    """Multiply the last axis by a matrix, as one product rather than one per trial."""
    y = ops.matmul(ops.reshape(x, (-1, x.shape[-1])), matrix)
    return ops.reshape(y, (-1, *x.shape[1:-1], matrix.shape[-1]))


def convolve_each_map(x: Tensor, kernel: Tensor, padding: tuple[int, int]) -> Tensor:
    """Depthwise convolution of (maps, batch, time) with (taps, maps), to (batch, time, maps)."""
    taps, maps = kernel.shape
    n_out = x.shape[2] + sum(padding) - taps + 1
    hop = block_length(n_out)
    count, size = ceil(n_out / hop), hop + taps - 1
    framed = frames(ops.reshape(x, (-1, x.shape[2])), padding[0], count, hop, size)
    banded = ops.transpose(toeplitz(kernel, hop, size), (2, 1, 0))
    y = ops.matmul(ops.reshape(framed, (maps, -1, size)), banded)
    return ops.transpose(ops.reshape(y, (maps, -1, count * hop)), (1, 2, 0))[:, :n_out]


def block_length(n_out: int, wanted: int = _WIDE, multiple_of: int = 1) -> int:
    """A block length near ``wanted``; one that divides the output saves a copy."""
    lengths = range(multiple_of, max(wanted * 3 // 2, multiple_of) + 1, multiple_of)
    divisors = [b for b in lengths if n_out % b == 0 and (b >= wanted * 0.6 or b == n_out)]
    return min(divisors or lengths, key=lambda b: abs(b - wanted))


def _convolve_blocks(x: Tensor, kernel: Tensor, before: int, n_out: int, stride: int) -> Tensor:
    """Multiply overlapping frames by the kernel's banded matrix, a block of outputs at a time."""
    taps, maps, filters = kernel.shape
    # For one trial of many maps, laying out a wide band would take longer than the product.
    widest = max(_WIDE // maps, 1) if x.shape[0] == 1 else _WIDE
    block = block_length(n_out, max(1, min(widest, taps // (2 * stride))))
    count, hop = ceil(n_out / block), block * stride
    size = taps + hop - stride
    banded = ops.transpose(toeplitz(kernel, block, size, stride), (1, 2, 0, 3))
    # Without the barriers, XLA computes the layers around this anew for each piece of a frame.
    flat = ops.reshape(barrier(x), (-1, x.shape[1] * maps))
    framed = frames(flat, before * maps, count, hop * maps, size * maps)
    y = ops.matmul(ops.reshape(framed, (-1, size * maps)), ops.reshape(banded, (size * maps, -1)))
    return barrier(ops.reshape(y, (-1, count * block, filters))[:, :n_out])


def _convolve_dilated(x: Tensor, kernel: Tensor, before: int, n_out: int, dilation: int) -> Tensor:
    """A dilated kernel sees interleaved signals: convolve each of them on its own."""
    taps, maps, filters = kernel.shape
    count = ceil(n_out / dilation)
    length = count + taps - 1
    phases = ops.reshape(fit_length(x, before, length * dilation), (-1, length, dilation, maps))
    phases = ops.reshape(ops.transpose(phases, (0, 2, 1, 3)), (-1, length, maps))
    y = ops.reshape(convolve(phases, kernel, (0, 0)), (-1, dilation, count, filters))
    return ops.reshape(ops.transpose(y, (0, 2, 1, 3)), (-1, count * dilation, filters))[:, :n_out]


def _fits_one_frame(size: int, length: int, padding: tuple[int, int]) -> bool:
    # In a circular convolution the zeros after the signal also serve as those before it.
    return size >= length + max(padding)


def _spectral_cost(
    size: int, signal_shape: Shape, n_out: int, padding: tuple[int, int], kernel_shape: Shape
) -> float:
    """Multiplications per trial with transforms of ``size`` samples."""
    taps, maps, filters = kernel_shape
    products = 1.5 * size
    batch, length, _ = signal_shape
    # The kernel's transform is shared by the batch, which counts as 64 trials unless it is one.
    shared = products * taps * maps * filters / (1 if batch == 1 else 64)
    if _fits_one_frame(size, length, padding):
        return shared + products * (length * maps + maps * filters + n_out * filters)
    hop = size - taps + 1
    return shared + ceil(n_out / hop) * products * (size * maps + maps * filters + hop * filters)


@functools.cache
def real_transforms(size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Matrices A, B, C such that C'(Ax * Bw) is the circular cross-correlation of x and w.

    This is the DFT, with each complex product done as three real ones (Gauss's trick).
    """
    frequencies = np.arange(size // 2 + 1)
    angles = 2 * np.pi * np.outer(frequencies, np.arange(size)) / size
    cos, sin = np.cos(angles), np.sin(angles)
    weight = np.where(2 * frequencies % size == 0, 1, 2)[:, None] / size
    signal = np.concatenate([cos - sin, cos, -sin])
    kernel = np.concatenate([cos, sin - cos, cos + sin])
    inverse = np.concatenate([weight * (cos - sin), -weight * sin, -weight * cos])
    return signal.astype("float32"), kernel.astype("float32"), inverse.astype("float32")


def constant_product(constant: np.ndarray, x: Tensor) -> Tensor:
    """``constant @ x``, whose gradient uses a transpose made ahead of time."""

    @ops.custom_gradient
    def apply(x: Tensor) -> tuple[Tensor, Any]:
        return ops.matmul(constant, x), lambda upstream: ops.matmul(
            constant.swapaxes(-1, -2), upstream
        )

    return apply(x)


def _convolve_spectral(
    x: Tensor, kernel: Tensor, padding: tuple[int, int], n_out: int, size: int
) -> Tensor:
    """Overlap-save convolution, with the transforms as constant matrices."""
    taps, maps, filters = kernel.shape
    forward, of_kernel, inverse = real_transforms(size)
    if _fits_one_frame(size, x.shape[1], padding):
        count, hop = 1, n_out
        forward = forward[:, padding[0] : padding[0] + x.shape[1]]
    else:
        hop = size - taps + 1
        count = ceil(n_out / hop)
        x = ops.reshape(frames(x, padding[0], count, hop, size), (-1, size, maps))
    products = len(forward)
    spectrum = constant_product(
        forward, ops.reshape(transpose_apart(x, (1, 0, 2)), (x.shape[1], -1))
    )
    response = constant_product(of_kernel[:, :taps], ops.reshape(kernel, (taps, -1)))
    mixed = ops.matmul(
        ops.reshape(spectrum, (products, -1, maps)),
        ops.reshape(response, (products, maps, filters)),
    )
    y = constant_product(inverse[:, :hop].T, ops.reshape(mixed, (products, -1)))
    y = transpose_apart(ops.reshape(y, (hop, -1, filters)), (1, 0, 2))
    return ops.reshape(y, (-1, count * hop, filters))[:, :n_out]
