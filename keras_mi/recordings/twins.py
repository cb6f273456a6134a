"""Trials that are there twice. In different folds, one would give the other's answer away."""

import hashlib

import numpy as np

from keras_mi.trials import Trials

_BAND, _MOST_CHANNELS, _ROWS_AT_A_TIME = (8, 30), 6, 512
_LEAST_LIKENESS = 0.8
# Two unrelated trials lie this many standard deviations apart less than once in 10^11 pairs.
_SIGMAS = 7


def _signatures(trials: Trials) -> tuple[np.ndarray, int]:
    """The fine ripple of each trial's spectrum, and its bins for one channel.

    Filtering, scaling and resampling change a spectrum smoothly, and so leave the ripple alone.
    """
    from scipy.ndimage import uniform_filter1d
    from scipy.signal import detrend

    hz = np.fft.rfftfreq(trials.n_times, 1 / trials.sfreq)
    band, taper = (hz >= _BAND[0]) & (hz <= _BAND[1]), np.hanning(trials.n_times)
    rows = np.unique(np.linspace(0, len(trials.channel_names) - 1, _MOST_CHANNELS).astype(int))
    if band.sum() < 16:
        return np.zeros((len(trials), 0), "float32"), 0
    ripples = np.empty((len(trials), len(rows), band.sum()), "float32")
    for start in range(0, len(trials), _ROWS_AT_A_TIME):
        part = detrend(trials.data[start : start + _ROWS_AT_A_TIME, rows].astype("float64"))
        level = np.log(np.abs(np.fft.rfft(part * taper))[..., band] + 1e-30)
        ripples[start : start + _ROWS_AT_A_TIME] = level - uniform_filter1d(
            level, 9, mode="nearest"
        )
    # What all trials share, such as a steady rhythm, makes no twins.
    ripples -= np.median(ripples, axis=0) if len(trials) >= 8 else 0
    signatures = np.clip(ripples, -1, 1).reshape(len(trials), -1)
    signatures -= signatures.mean(axis=1, keepdims=True)
    sizes = np.linalg.norm(signatures, axis=1, keepdims=True)
    return signatures / np.where(sizes > 0, sizes, 1), int(band.sum())


def originals(trials: Trials) -> np.ndarray:
    """For each trial, the first of which it is a copy, filtered or not; or else itself."""
    first: dict[bytes, int] = {}
    digests = (hashlib.sha256(trial.tobytes()).digest() for trial in trials.data)
    found = np.array([first.setdefault(digest, row) for row, digest in enumerate(digests)])
    signatures, bins = _signatures(trials)
    if not bins:
        return found
    # Neighbouring bins, and neighbouring electrodes, are not independent.
    limit = max(_LEAST_LIKENESS, np.tanh(_SIGMAS / np.sqrt(0.6 * bins)))
    for start in range(0, len(trials), _ROWS_AT_A_TIME):
        end = min(start + _ROWS_AT_A_TIME, len(trials))
        alike = np.tril(signatures[start:end] @ signatures[:end].T > limit, start - 1)
        rows = np.flatnonzero(alike.any(axis=1))
        found[start + rows] = np.minimum(found[start + rows], alike[rows].argmax(axis=1))
    return found
