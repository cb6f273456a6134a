"""Frequency filters. Each trial is filtered on its own, after it has been cut."""

import functools
from dataclasses import dataclass

import numpy as np

from keras_mi.errors import SettingError
from keras_mi.signal.pipeline import State, Step
from keras_mi.trials import Trials


def _require_below_nyquist(hz: float, sfreq: float) -> None:
    if hz >= sfreq / 2:
        raise SettingError(
            f"A filter edge at {hz:g} Hz needs a rate above {2 * hz:g} Hz, not {sfreq:g}."
        )


@functools.cache
def chebyshev_bank(sfreq: float) -> tuple[np.ndarray, ...]:
    """The nine bands of FBCSP and FBCNet, 4-8 to 36-40 Hz, as second-order sections.

    Each is the Chebyshev II filter of lowest order that loses at most 3 dB in its band
    and 30 dB from 2 Hz outside it.
    """
    from scipy.signal import cheb2ord, cheby2

    _require_below_nyquist(42, sfreq)
    bank = []
    for low in range(4, 40, 4):
        stop = [low - 2, low + 6]
        order, _ = cheb2ord([low, low + 4], stop, gpass=3, gstop=30, fs=sfreq)
        bank.append(cheby2(order, 30, stop, "bandpass", output="sos", fs=sfreq))
    return tuple(bank)


@functools.cache
def _butterworth(order: int, low: float, high: float, sfreq: float) -> np.ndarray:
    from scipy.signal import butter

    _require_below_nyquist(high, sfreq)
    return butter(order, [low, high], "bandpass", output="sos", fs=sfreq)


@dataclass(frozen=True)
class BandPass(Step):
    """A Butterworth band-pass in hertz, run forward and backward so that nothing is delayed.

    Attributes:
        low: The lower edge in hertz.
        high: The upper edge in hertz.
        order: The filter's order in each direction.
    """

    low: float
    high: float
    order: int = 4

    def __post_init__(self) -> None:
        if not 0 < self.low < self.high:
            raise SettingError(f"A band needs 0 < low < high, not {self.low}-{self.high} Hz.")

    def transform(self, trials: Trials, state: State) -> Trials:
        from scipy.signal import sosfiltfilt

        sections = _butterworth(self.order, self.low, self.high, trials.sfreq)
        # A slow high-pass rings for seconds, so the trial is mirrored whole at both ends.
        filtered = sosfiltfilt(sections, trials.data, padtype="even", padlen=trials.n_times - 1)
        return trials.with_data(filtered)
