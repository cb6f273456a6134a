"""Offset, drift and mains hum: how large they are, and whether a pipeline removes them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from keras_mi.trials import Trials

_MOST_TRIALS = 24
# Below these, in microvolts and microvolts per second, nothing is said.
_NOTABLE = {"offset": 100.0, "drift": 4.0, "hum": 20.0}
# A pipeline removes something if that changes its output by less than this share.
_TOLERATED = 0.25


class Interference(NamedTuple):
    """Offset, drift or hum.

    ``size`` is the worst channel's, and ``part`` is its share of the trials.
    """

    kind: str
    size: float
    words: str
    part: np.ndarray

    @property
    def is_notable(self) -> bool:
        """Whether the interference is large beside EEG."""
        return self.size > _NOTABLE[self.kind]


def some_of(trials: Trials) -> Trials:
    """Enough trials to judge by, from all over the recording."""
    return trials[:: len(trials) // _MOST_TRIALS + 1]


def measure(trials: Trials) -> list[Interference]:
    """Measure the offset, the drift and the strongest hum of trials.

    Each is the median over the trials, so that blinks and movements do not count.
    """
    data = trials.data.astype("float64")
    seconds = (np.arange(trials.n_times) - (trials.n_times - 1) / 2) / trials.sfreq
    mean = data.mean(axis=2, keepdims=True)
    slope = (data @ seconds / (seconds @ seconds or 1))[..., None]
    offset = float(np.median(np.abs(mean), axis=0).max())
    # Slow brain waves give single trials a slope too, but not all of them the same way.
    rising, falling = np.percentile(slope, [10, 90], axis=0)
    steady = (rising * falling > 0) & (len(trials) >= 8)
    drift = float(np.abs(np.median(slope, axis=0) * steady).max())
    found = [
        Interference("offset", offset, f"an offset of {offset:,.0f} µV", mean),
        Interference("drift", drift, f"a drift of {drift:.0f} µV/s", slope * seconds),
    ]
    hums = []
    for hz in (hz for hz in (50, 60) if hz < trials.sfreq / 2):
        wave = np.exp(2j * np.pi * hz * seconds)
        amplitude = (2 * (data - mean - slope * seconds) @ wave.conj() / len(wave))[..., None]
        size = float(np.median(np.abs(amplitude), axis=0).max())
        words = f"mains hum of {size:,.0f} µV at {hz} Hz"
        hums.append(Interference("hum", size, words, (amplitude * wave).real))
    return found + sorted(hums, key=lambda hum: hum.size)[-1:]


def warning_on(trials: Trials, prepare: Callable[[Trials], Trials]) -> str:
    """A sentence on what ``prepare`` lets through, or ``""``. It is found out by trying."""
    trials = some_of(trials)
    if not (notable := [found for found in measure(trials) if found.is_notable]):
        return ""
    clean = trials.data - sum(found.part for found in notable)
    reference = prepare(trials.with_data(clean)).data
    left = [
        found
        for found in notable
        if np.linalg.norm(prepare(trials.with_data(clean + found.part)).data - reference)
        > _TOLERATED * np.linalg.norm(reference)
    ]
    if not left:
        return ""
    return (
        f"The trials have {' and '.join(found.words for found in left)}, and this classifier has "
        "its cleaning switched off. Pass --clean, or use set_params(clean=True) in Python."
    )
