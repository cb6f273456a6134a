"""Steps that remove frequencies outright.

An ordinary filter only weakens them, and a classifier that rescales its input, or takes its
logarithm, can bring them back. Here the trial's cosine transform is set to zero instead.
"""

from dataclasses import dataclass, replace

import numpy as np

from keras_mi.errors import SettingError
from keras_mi.signal.pipeline import State, Step
from keras_mi.trials import Trials

# Glances, blinks and drift lie below this many hertz, and the rhythms of imagery above.
SLOW_HZ = 5.0
# A sharp edge would ring through the whole trial, so a band fades over so many hertz to each side.
_FADE_HZ = 1.0
# What mains hum leaves at a trial's ends, once it is filtered out, has died away after this long.
_EDGE_SECONDS = 0.1875


def _faded(data: np.ndarray, sfreq: float, gone: float, whole: float) -> np.ndarray:
    """With nothing left on one side of ``gone``, and everything on the other side of ``whole``."""
    from scipy.fft import dct, idct

    hz = np.arange(data.shape[2]) * sfreq / (2 * data.shape[2])
    gain = np.sin(np.pi / 2 * np.clip((hz - gone) / (whole - gone), 0, 1)) ** 2
    return idct(gain * dct(data.astype("float64")))


@dataclass(frozen=True)
class KeepBand(Step):
    """Keep what lies above ``low`` and below ``high`` hertz. Either may be left out.

    Nothing is left of what lies more than 1 Hz outside the band.
    """

    low: float | None = None
    high: float | None = None

    def __post_init__(self) -> None:
        if not 0 <= (self.low or 0) < (np.inf if self.high is None else self.high):
            raise SettingError(f"A band needs 0 <= low < high, not {self.low} to {self.high} Hz.")

    def transform(self, trials: Trials, state: State) -> Trials:
        data = trials.data
        if self.low:
            data = _faded(data, trials.sfreq, self.low - _FADE_HZ, self.low + _FADE_HZ)
        if self.high:
            data = _faded(data, trials.sfreq, self.high + _FADE_HZ, self.high - _FADE_HZ)
        return trials.with_data(data)


@dataclass(frozen=True)
class Rhythms(Step):
    """Keep the mu and beta bands, 8 to 30 Hz. Nothing is left below 6 Hz or above 42 Hz.

    The trial loses its first ``skip`` seconds, in which the eyes and the brain answer the cue,
    and the last 0.19 s, in which strong mains hum would leave a trace.
    """

    skip: float = 0.5

    def transform(self, trials: Trials, state: State) -> Trials:
        edge, skipped = (round(s * trials.sfreq) for s in (_EDGE_SECONDS, self.skip))
        if trials.n_times <= max(skipped, edge) + edge:
            raise SettingError(f"Trials of {trials.n_times} samples are too short for {self}.")
        # The wide upper edge rings only briefly, so hum is cut off before the lower edge meets it.
        data = _faded(trials.data, trials.sfreq, 42, 30)[:, :, edge:-edge]
        data = _faded(data, trials.sfreq, 6, 8)[:, :, max(skipped - edge, 0) :]
        return replace(trials, data=data, tmin=trials.tmin + max(skipped, edge) / trials.sfreq)
