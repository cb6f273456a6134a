"""Taking offset, drift and mains hum out of each cut trial.

They are fitted together by least squares and subtracted. That leaves no ringing at a trial's ends,
as a filter would, and a file, an array, a stream and an exported model all get the same.
"""

from dataclasses import dataclass
from functools import lru_cache
from math import ceil, prod

import numpy as np

from keras_mi.trials import Trials

_MAINS_HZ, _LEEWAY_HZ, _HARMONICS = (50, 60), 1, 4
# In a shorter trial, hum cannot be told from the rhythms.
_SHORTEST_SECONDS = 0.25
_USUAL_PERCENTILE = 95
# In microvolts per second. A recording with a high-pass of its own has about 1.
_LARGE_SLOW_WAVES = 10
_FEWEST_TO_SHARE_A_DRIFT = 8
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
def components(n_times: int, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """A trial times the first matrix gives how much it has of each row of the second.

    The rows are an offset of 1 µV, a drift of 1 µV/s, and then the waves of hum.
    """
    seconds = (np.arange(n_times) - (n_times - 1) / 2) / sfreq
    shapes = np.column_stack([np.ones(n_times), seconds, _hum(seconds, sfreq)]).T
    return np.linalg.pinv(shapes), shapes


@dataclass(frozen=True)
class Cleaning:
    """Removes hum, offset and drift: by default all of them, however small.

    A network that was trained on trials with large slow waves may read those, and they tilt a trial
    just as drift does. For such a one, as much as was usual in training stays, and from twice that,
    none does. Where a whole recording is unusual, the tilt that its trials share goes first.

    Attributes:
        offset, drift: What is usual, in microvolts and in microvolts per second.
    """

    offset: float = 0.0
    drift: float = 0.0

    @classmethod
    def sparing(cls, trials: Trials) -> "Cleaning":
        """For a classifier that was trained on these trials as they are."""
        analysis = components(trials.n_times, trials.sfreq)[0][:, :2].astype("float32")
        sizes = np.abs(trials.data @ analysis).reshape(-1, 2)
        offset, drift = (
            np.percentile(sizes, _USUAL_PERCENTILE, axis=0).astype(float).round(2).tolist()
        )
        return cls(offset, drift) if drift > _LARGE_SLOW_WAVES else cls()

    def usual(self, n_components: int) -> np.ndarray:
        """For each of the :func:`components`. None is zero, so that they can be divided by."""
        return np.maximum([self.offset, self.drift, *[0] * (n_components - 2)], 1e-9)

    def __call__(self, trials: Trials) -> Trials:
        analysis, shapes = components(trials.n_times, trials.sfreq)
        cleaned, usual = np.empty_like(trials.data), self.usual(len(shapes))
        shared = self._shared_drift(trials, analysis)
        step = max(_BLOCK // prod(trials.shape[1:]), 1)
        for start in range(0, len(trials), step):
            part = trials.data[start : start + step].astype("float64")
            part -= shared[start : start + step, :, None] * shapes[1]
            amounts = part @ analysis
            removed = amounts * np.clip(np.abs(amounts) / usual - 1, 0, 1)
            cleaned[start : start + step] = part - removed @ shapes
        return trials.with_data(cleaned)

    def _shared_drift(self, trials: Trials, analysis: np.ndarray) -> np.ndarray:
        """Of each trial's channels: its recording's median, if that recording is unusual."""
        shared = np.zeros(trials.shape[:2])
        recordings = trials.recordings
        for name in np.unique(recordings) if 0 < self.drift < np.inf else ():
            if (own := recordings == name).sum() >= _FEWEST_TO_SHARE_A_DRIFT:
                offsets, drifts = np.moveaxis(trials.data[own] @ analysis[:, :2], 2, 0)
                offset, drift = np.median(np.abs(offsets), axis=0), np.median(drifts, axis=0)
                shared[own] = drift * ((offset > self.offset) | (np.abs(drift) > self.drift / 4))
        return shared


without_hum = Cleaning(offset=np.inf, drift=np.inf)
