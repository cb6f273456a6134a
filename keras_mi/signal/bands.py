"""Steps that remove frequencies outright.

An ordinary filter only weakens them, and a classifier that rescales its input, or takes its
logarithm, can bring them back. Here the trial's cosine transform is set to zero instead.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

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


class Fade(NamedTuple):
    """Leaves nothing on one side of ``gone`` hertz, and all on the other side of ``whole``.

    Then ``head`` samples are cut from the start, and ``tail`` from the end.
    """

    gone: float
    whole: float
    head: int = 0
    tail: int = 0

    def gain(self, n_times: int, sfreq: float) -> np.ndarray:
        """The factor on each term of a trial's cosine transform, from 0 to 1."""
        hz = np.arange(n_times) * sfreq / (2 * n_times)
        return np.sin(np.pi / 2 * np.clip((hz - self.gone) / (self.whole - self.gone), 0, 1)) ** 2


def _band_limited(trials: Trials, fades: list[Fade]) -> np.ndarray:
    from scipy.fft import dct, idct

    data = trials.data
    for fade in fades:
        n_times = data.shape[2]
        data = idct(fade.gain(n_times, trials.sfreq) * dct(data.astype("float64")))
        data = data[:, :, fade.head : n_times - fade.tail]
    return data


@dataclass(frozen=True)
class KeepBand(Step):
    """Keep what lies above ``low`` and below ``high`` hertz. Either may be left out.

    Nothing is left of what lies more than 1 Hz outside the band.

    Attributes:
        low: The lower edge in hertz, or None.
        high: The upper edge in hertz, or None.
    """

    low: float | None = None
    high: float | None = None

    def __post_init__(self) -> None:
        if not 0 <= (self.low or 0) < (np.inf if self.high is None else self.high):
            raise SettingError(f"A band needs 0 <= low < high, not {self.low} to {self.high} Hz.")

    def _fades(self, sfreq: float) -> list[Fade]:
        edges = (self.low, _FADE_HZ), (self.high, -_FADE_HZ)
        return [Fade(hz - width, hz + width) for hz, width in edges if hz]

    def transform(self, trials: Trials, state: State) -> Trials:
        return trials.with_data(_band_limited(trials, self._fades(trials.sfreq)))


@dataclass(frozen=True)
class Rhythms(Step):
    """Keep the mu and beta bands, 8 to 30 Hz. Nothing is left below 6 Hz or above 42 Hz.

    The trial loses its first ``skip`` seconds, in which the eyes and the brain answer the cue,
    and the last 0.19 s, in which strong mains hum would leave a trace.

    Attributes:
        skip: The seconds to leave out at the start.
    """

    skip: float = 0.5

    def _fades(self, sfreq: float) -> list[Fade]:
        edge, skipped = (round(seconds * sfreq) for seconds in (_EDGE_SECONDS, self.skip))
        # The wide upper edge rings only briefly, so hum is cut off before the lower edge meets it.
        return [Fade(42, 30, edge, edge), Fade(6, 8, max(skipped - edge, 0))]

    def transform(self, trials: Trials, state: State) -> Trials:
        fades = self._fades(trials.sfreq)
        if trials.n_times <= sum(fade.head + fade.tail for fade in fades):
            raise SettingError(f"Trials of {trials.n_times} samples are too short for {self}.")
        tmin = trials.tmin + sum(fade.head for fade in fades) / trials.sfreq
        return replace(trials, data=_band_limited(trials, fades), tmin=tmin)
