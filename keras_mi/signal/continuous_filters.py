"""``--highpass`` and ``--notch``: filters of a continuous signal.

They look only backward in time, so that a live stream gets just what a file gets.
"""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise

import numpy as np

from keras_mi.errors import SettingError
from keras_mi.trials import Filters

_NOTCH_HALF_WIDTH, _HARMONICS = 2.0, 4


@cache
def sections(filters: Filters, sfreq: float) -> np.ndarray:
    """The filters as second-order sections, which ``scipy.signal.sosfilt`` takes."""
    from scipy.signal import butter

    edges = [filters.highpass or 0, filters.notch + _NOTCH_HALF_WIDTH if filters.notch else 0]
    if max(edges) >= sfreq / 2 or 0 < (filters.notch or 0) <= _NOTCH_HALF_WIDTH:
        raise SettingError(f"A signal at {sfreq:g} Hz cannot be filtered with {filters.flags}.")
    # Of the second order, which takes out a steady drift as well as an offset.
    parts = (
        [butter(2, filters.highpass, "highpass", output="sos", fs=sfreq)]
        if filters.highpass
        else []
    )
    for hz in filters.notch * np.arange(1, _HARMONICS + 1) if filters.notch else ():
        if hz + _NOTCH_HALF_WIDTH < sfreq / 2:
            band = hz - _NOTCH_HALF_WIDTH, hz + _NOTCH_HALF_WIDTH
            parts.append(butter(2, band, "bandstop", output="sos", fs=sfreq))
    return np.concatenate(parts)


class StreamFilter:
    """Filters (channel, time), one chunk after another."""

    def __init__(self, filters: Filters, sfreq: float) -> None:
        self._sections = sections(filters, sfreq)
        self._state: np.ndarray | None = None
        self._last = np.zeros(0)

    def restart(self) -> None:
        """Forget the past, since the next chunk does not continue the last."""
        self._state = None

    def __call__(self, chunk: np.ndarray) -> np.ndarray:
        from scipy.signal import sosfilt, sosfilt_zi

        if not chunk.shape[1]:
            return chunk
        finite = np.isfinite(chunk)
        if self._state is None:  # as if the first value had always been there
            self._last = np.nan_to_num(
                chunk[np.arange(len(chunk)), finite.argmax(axis=1)], posinf=0, neginf=0
            )
            self._state = sosfilt_zi(self._sections)[:, None] * self._last[:, None]
        if not finite.all():  # one NaN would spoil all that follows, so the last value stands in
            latest = np.maximum.accumulate(
                np.where(finite, np.arange(1, chunk.shape[1] + 1), 0), axis=1
            )
            chunk = np.take_along_axis(np.column_stack([self._last, chunk]), latest, axis=1)
        self._last = chunk[:, -1].copy()
        filtered, self._state = sosfilt(self._sections, chunk.astype("float64"), zi=self._state)
        return np.where(finite, filtered, np.nan)


def trial_by_trial(data: np.ndarray, sfreq: float, filters: Filters) -> np.ndarray:
    """Cut trials without an offset, each filtered as if silence had come before it."""
    from scipy.signal import sosfilt

    # The trials' rate may be lower than their recording's, and then cannot hold the hum.
    notch = filters.notch if (filters.notch or 0) + _NOTCH_HALF_WIDTH < sfreq / 2 else None
    usable = Filters.of(filters.highpass, notch)
    return sosfilt(sections(usable, sfreq), data) if usable else data


def filter_in_place(
    signal: np.ndarray, sfreq: float, filters: Filters, breaks: Sequence[int] = ()
) -> None:
    """([trial,] channel, time), a channel at a time. The filters start anew at each break."""
    for row in range(signal.shape[-2]):
        own = signal[..., row, :] if signal.ndim == 3 else signal[row : row + 1]
        for start, end in pairwise([0, *breaks, signal.shape[-1]]):
            own[:, start:end] = StreamFilter(filters, sfreq)(own[:, start:end])
