"""Knowing a trial again after a change of unit, reference, filter or rate, or with added noise.

The phases of a trial's spectrum are as good as random, and a copy keeps them. So their signs serve
as its signature. They do not tell how large the signal is at any frequency.
"""

import hashlib
from collections.abc import Callable
from functools import partial

import numpy as np

from keras_mi.trials import Trials

# Saved classifiers hold signatures, so what is computed here is part of their format.
_BAND, _CHANNEL_GROUPS = (2, 32), 3
_PHASES, _STEPS, _STEPS_WITHOUT_REFERENCE = range(3)
# What is compared, and in which hertz. The narrow bands are for copies that keep only the mu
# rhythm, and for those in which noise drowns all but the slow waves.
_VIEWS = [
    (_STEPS, 4, 32),
    (_STEPS_WITHOUT_REFERENCE, 4, 32),
    (_STEPS, 8, 14),
    (_STEPS_WITHOUT_REFERENCE, 8, 14),
    (_PHASES, 2, 30),
    (_PHASES, 2, 12),
]
# In standard deviations. Once several copies are sure, more are to be expected.
_SURE, _LIKELY, _SEVERAL = 7, 5, 8
_FEWEST_BITS, _NEARLY_EQUAL, _FEWEST_TO_MEASURE = 56, 0.95, 12
# So many cues in a row with the same classes and pauses are judged together. It is a power of two.
_RUN = 16
_ROWS_AT_A_TIME = 512


def signatures(trials: Trials) -> np.ndarray:
    """Bytes of (trial, series, frequency / 8). Each kind of phase has two series for a channel."""
    from scipy.ndimage import uniform_filter1d
    from scipy.signal import detrend, windows

    # Means of channels have less of any added noise than single channels have.
    groups = np.array_split(trials.data, min(trials.shape[1], _CHANNEL_GROUPS), axis=1)
    means = np.stack([group.mean(axis=1, dtype="float64") for group in groups], axis=1)
    spectra = np.fft.rfft(detrend(means) * windows.tukey(trials.n_times, 0.5))
    spectra = spectra[:, :, _bin(trials, _BAND[0]) : _bin(trials, _BAND[1]) + 1]

    def steps(part: np.ndarray) -> np.ndarray:
        # A filter or a delay turns neighbouring frequencies alike, and so spares the step between
        # them. A blink, which is no sign of a copy, makes all steps equal.
        found = np.sign(part[:, :, 1:] * part[:, :, :-1].conj())
        return found - uniform_filter1d(found, 9)

    kinds = spectra[:, :, :-1], steps(spectra), steps(np.diff(spectra, axis=1))
    series = [part > 0 for kind in kinds for part in (kind.real, kind.imag)]
    return np.packbits(np.concatenate(series, axis=1), axis=2)


def _bin(trials: Trials, hz: float) -> int:
    return min(round(hz * trials.n_times / trials.sfreq), trials.n_times // 2)


def _signs(layout: Trials, packed: np.ndarray, kind: int, low: float, high: float) -> np.ndarray:
    """One view of signatures, as (trial, series, bit). A series without a signal is all zeros."""
    count, first = 2 * min(layout.shape[1], _CHANNEL_GROUPS), _bin(layout, _BAND[0])
    bits = np.unpackbits(packed[:, kind * count : (kind + 1) * count], axis=2)
    signs = (2 * bits.astype("float32") - 1) * bits.any(axis=2, keepdims=True)
    return signs[:, :, _bin(layout, low) - first : _bin(layout, high) - first]


def _likeness(first: np.ndarray, second: np.ndarray) -> Callable[[slice, slice], np.ndarray]:
    """For a block of pairs, by how many standard deviations they are more alike than is usual."""
    from scipy.fft import fft2

    bits = first[0].size
    signs = [part.reshape(len(part), bits) for part in (first, second)]
    # Bits are not independent where channels are alike, or where a filter has left no signal.
    # Bartlett's formula has the variance of a product of such series.
    powers = [np.abs(fft2(p)).reshape(len(p), bits) ** 2 / bits for p in (first, second)]

    def of(rows: slice, columns: slice, usual: float = 0, spread: float = 1.3) -> np.ndarray:
        shared = signs[0][rows] @ signs[1][columns].T / bits
        variance = np.maximum(powers[0][rows] @ powers[1][columns].T / bits, 1) / bits
        sigmas = (shared / np.sqrt(variance) - usual) / spread
        return np.maximum(sigmas, _SURE, where=shared > _NEARLY_EQUAL, out=sigmas)

    if len(second) < _FEWEST_TO_MEASURE:
        return of
    # Trials also share more than luck where a response follows each cue.
    rows, columns = (slice(None, None, len(part) // 300 + 1) for part in signs)
    sample = of(rows, columns, spread=1)
    usual, upper = np.percentile(sample, [50, 80]).tolist()
    return partial(of, usual=usual, spread=max(1.3, (upper - usual) / 0.84))


def _pairs(trials: Trials, known: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """The trials that are copies, and of which: known signatures, or else earlier trials."""
    own, views = signatures(trials), []
    for view in _VIEWS:
        if (signs := _signs(trials, own, *view))[0].size >= _FEWEST_BITS:
            views.append(_likeness(signs, signs if known is None else _signs(trials, known, *view)))
    found = [np.zeros((3, 0), int)]
    for start in range(0, len(trials) if views else 0, _ROWS_AT_A_TIME):
        rows = slice(start, start + _ROWS_AT_A_TIME + _RUN)
        columns = slice(rows.stop if known is None else None)
        each = [view(rows, columns) for view in views]
        sigmas = np.max(each, axis=0)
        if known is None:
            sigmas[_in_runs(trials, rows, columns, np.mean(each, axis=0))] = _SURE
            sigmas = np.tril(sigmas, start - 1)
        copies, sources = np.nonzero(sigmas >= _LIKELY)
        found.append(np.array([start + copies, sources, sigmas[copies, sources]], int))
    copies, sources, sigmas = np.hstack(found)
    if known is None:  # trials that overlap are no copies, and the splits keep them apart
        apart = np.abs(trials.onsets[copies] - trials.onsets[sources])
        same_file = trials.files[copies] == trials.files[sources]
        sigmas[same_file & (apart > 0) & (apart < trials.n_times / trials.sfreq)] = 0
    least = _LIKELY if len(set(copies[sigmas >= _SURE])) >= _SEVERAL else _SURE
    return copies[sigmas >= least], sources[sigmas >= least]


def _in_runs(trials: Trials, rows: slice, columns: slice, sigmas: np.ndarray) -> np.ndarray:
    """Which pairs lie in a run of the same cues at the same times, whose signals are alike too.

    The cues alone are no proof, since a program may show everyone the same ones.
    """
    pauses = np.diff(trials.onsets, prepend=np.nan).astype("float32")
    pauses[np.r_[True, trials.files[1:] != trials.files[:-1]]] = np.nan
    differ = trials.labels[rows, None] != trials.labels[columns]
    differ |= np.abs(pauses[rows, None] - pauses[columns]) > 0.05
    # Capped, so that a few sure copies do not speak for their neighbours.
    sums = np.where(differ, -np.inf, np.minimum(sigmas, 3))
    lengths = 2 ** np.arange(_RUN.bit_length() - 1)
    for length in lengths:
        sums = sums[:-length, :-length] + sums[length:, length:]
    found = np.zeros(sigmas.shape, bool)
    first, second = np.nonzero(sums >= _SURE * _RUN**0.5)
    for step in range(_RUN):
        found[first + step, second + step] = True
    return found & (sigmas > 0)


def originals(trials: Trials) -> np.ndarray:
    """For each trial, the first of which it is a copy; or else itself."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    first: dict[bytes, int] = {}
    digests = (hashlib.sha256(trial.tobytes()).digest() for trial in trials.data)
    equal = [first.setdefault(digest, row) for row, digest in enumerate(digests)]
    pairs = np.hstack([_pairs(trials), [range(len(trials)), equal]])
    graph = coo_array((np.ones(pairs.shape[1]), pairs), shape=(len(trials),) * 2)
    families = connected_components(graph, directed=False)[1]
    return np.unique(families, return_index=True)[1][families]


def are_among(trials: Trials, known: np.ndarray) -> np.ndarray:
    """For each trial, whether it is a copy of one with these :func:`signatures`.

    Those must be of trials with the same channels and the same length in seconds.
    """
    return np.isin(np.arange(len(trials)), _pairs(trials, known)[0] if len(known) else [])
