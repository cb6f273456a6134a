"""What starts a trial: a clench of the teeth, or a marker."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from keras_mi._util.electrodes import find_channels
from keras_mi.errors import DataError
from keras_mi.online.sources import Chunk, Say, Source
from keras_mi.recordings.events import class_of

_CLENCH_SECONDS = 0.2
# Jaw muscles raise the amplitude several times over, and so the variance by far more than this.
_TIMES_THE_REST = 10


class Trigger(Protocol):
    """Finds the moments at which trials start."""

    # Whether a trial may start while another is running.
    overlaps: bool

    def cues(self, chunk: Chunk) -> list[tuple[float, str]]:
        """The time and the name of each start in an unbroken chunk."""


class Marker:
    """Starts a trial at each marker, or at those with these names.

    Args:
        names: The markers that count; by default all.
    """

    overlaps = True

    def __init__(self, names: Sequence[str] | None = None) -> None:
        self._names = names

    def cues(self, chunk: Chunk) -> list[tuple[float, str]]:
        return [m for m in chunk.markers if not self._names or class_of(m[1], self._names)]


class Clench:
    """Starts a trial when a channel's variance over 0.2 s rises above a threshold.

    The jaw must relax before it can trigger again.

    Args:
        source: Where the samples come from, such as a ``Replay``.
        say: A function that is given each message for the user, such as ``print``.
        channel: The electrode that lies over the jaw's muscle.
        threshold: A variance in squared microvolts; by default ten times the median at rest.
        calibration: The seconds at the start in which the person rests.
    """

    overlaps = False

    def __init__(
        self,
        source: Source,
        say: Say,
        channel: str = "FT9",
        threshold: float | None = None,
        calibration: float = 5.0,
    ) -> None:
        (self._row,) = find_channels([channel], source.channel_names)
        self.threshold, self._channel, self._say = threshold, channel, say
        self._size = max(round(_CLENCH_SECONDS * source.sfreq), 2)
        self._needed = max(round(calibration * source.sfreq) - self._size + 1, 1)
        self._resting: list[float] = []
        self._tail, self._clenched = np.zeros(0), True
        if threshold is None:
            say(f"Calibrating on {channel}: relax the jaw for {calibration:g} s.")

    def cues(self, chunk: Chunk) -> list[tuple[float, str]]:
        if chunk.resumed:
            self._tail, self._clenched = np.zeros(0), True
        samples = np.concatenate([self._tail, chunk.data[self._row]])
        self._tail = samples[1 - self._size :]
        if len(samples) < self._size:
            return []
        variances = sliding_window_view(samples, self._size).var(axis=1)
        found = []
        for time, variance in zip(chunk.times[-len(variances) :], variances, strict=True):
            if not np.isfinite(variance):
                self._clenched = True
            elif self.threshold is None:
                self._calibrate(float(variance))
            else:
                was, self._clenched = self._clenched, variance > self.threshold
                found += [(float(time), "clench")] if self._clenched and not was else []
        return found

    def _calibrate(self, variance: float) -> None:
        self._resting.append(variance)
        if len(self._resting) < self._needed:
            return
        self.threshold = _TIMES_THE_REST * float(np.median(self._resting))
        if not self.threshold:
            raise DataError(f"Channel {self._channel} is flat, so it cannot show a clench.")
        self._say(f"The threshold is {self.threshold:.3g}. Clench to start a trial.")
