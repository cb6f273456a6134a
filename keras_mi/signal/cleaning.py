"""Taking offset, drift and mains hum out of each cut trial.

They are fitted together by least squares and subtracted. That leaves no ringing at a trial's ends,
as a filter would, and a file, an array, a stream and an exported model all get the same.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from math import ceil, prod
from typing import Any

import numpy as np

from keras_mi.trials import Trials

_MAINS_HZ, _LEEWAY_HZ, _HARMONICS = (50, 60), 1, 4
# In a shorter trial, hum cannot be told from the rhythms.
_SHORTEST_SECONDS = 0.25
# In microvolts per second. A recording with a high-pass of its own has about 1.
_LARGE_SLOW_WAVES = 5
_BLOCK = 2**21


def _hum(seconds: np.ndarray, sfreq: float) -> np.ndarray:
    """Columns that can make up any wave near the mains' frequencies, or near their multiples."""
    length, frequencies = len(seconds) / sfreq, []
    for multiple in range(1, _HARMONICS + 1) if length >= _SHORTEST_SECONDS else ():
        leeway = multiple * _LEEWAY_HZ
        for hz in multiple * np.array(_MAINS_HZ):
            near = np.linspace(hz - leeway, hz + leeway, ceil(4 * leeway * length) + 9)
            frequencies += near[near <= sfreq / 2].tolist()
    phases = 2 * np.pi * np.outer(seconds, frequencies)
    if not frequencies:
        return phases
    waves, sizes, _ = np.linalg.svd(np.hstack([np.cos(phases), np.sin(phases)]), False)
    return waves[:, sizes > 1e-3 * sizes[0]]


@lru_cache(maxsize=8)
def components(
    n_times: int, sfreq: float, spares_slow_waves: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """The two matrices that measure and rebuild offset, drift and hum.

    A trial times the first gives how much it has of each row of the second.

    The rows are an offset of 1 µV, a drift of 1 µV/s, and then the waves of hum.
    """
    seconds = (np.arange(n_times) - (n_times - 1) / 2) / sfreq
    shapes = np.column_stack([np.ones(n_times), seconds, _hum(seconds, sfreq)]).T
    if not spares_slow_waves:
        return np.linalg.pinv(shapes), shapes
    from scipy.linalg import solve_toeplitz

    # Generalised least squares, for slow waves of about a second beside quick rhythms. Of the
    # lengths that were tried, these predict the tilt of PhysioNet's training trials best.
    lags = np.arange(n_times) / sfreq
    weighted = solve_toeplitz(np.exp(-lags) + 0.5 * np.exp(-lags / 0.02), shapes.T)
    return weighted @ np.linalg.pinv(shapes @ weighted), shapes


@dataclass(frozen=True)
class Cleaning:
    """Removes hum, offset and drift from each trial by itself, however large or small they are.

    Attributes:
        spares_slow_waves: A slow wave shifts and tilts a trial as offset and drift do. Keep as much
            of that as the trial's curves imply, for a network that may have learned to read it.
    """

    spares_slow_waves: bool = False

    @classmethod
    def sparing(cls, trials: Trials) -> "Cleaning":
        """A cleaning that spares slow waves, if these trials have large ones."""
        plain, spared = (components(trials.n_times, trials.sfreq, s)[0] for s in (False, True))
        tilts = trials.data @ (plain[:, 1] - spared[:, 1]).astype("float32")
        return cls(bool(np.percentile(np.abs(tilts), 95) > _LARGE_SLOW_WAVES))

    @classmethod
    def stored(cls, fields: Mapping[str, Any]) -> "Cleaning":
        """Read a cleaning from a file or a card. Up to version 4, those named the spared drift."""
        return cls(bool(fields.get("spares_slow_waves") or fields.get("drift")))

    def __call__(self, trials: Trials) -> Trials:
        return _without(trials, *components(trials.n_times, trials.sfreq, self.spares_slow_waves))


def without_hum(trials: Trials) -> Trials:
    """Remove only the mains hum from trials. Their offset and drift stay."""
    analysis, shapes = components(trials.n_times, trials.sfreq)
    return _without(trials, analysis[:, 2:], shapes[2:])


def _without(trials: Trials, analysis: np.ndarray, shapes: np.ndarray) -> Trials:
    cleaned, step = np.empty_like(trials.data), max(_BLOCK // prod(trials.shape[1:]), 1)
    for start in range(0, len(trials), step):
        part = trials.data[start : start + step].astype("float64")
        cleaned[start : start + step] = part - part @ analysis @ shapes
    return trials.with_data(cleaned)
