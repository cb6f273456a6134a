"""What a source of live EEG gives, and one that replays a file."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Protocol

import numpy as np

from keras_mi.recordings.recording import Recording

# Is told, in a sentence, whatever the user should know.
Say = Callable[[str], None]

_REPLAY_SECONDS = 0.02


@dataclass(frozen=True, eq=False)
class Chunk:
    """What a stream has sent since the last time.

    Attributes:
        data: The new samples in microvolts, as (channel, time).
        times: Each sample's time in seconds.
        markers: Pairs of a time and a text.
        resumed: Whether the stream was interrupted before it.
    """

    data: np.ndarray
    times: np.ndarray
    markers: Sequence[tuple[float, str]] = ()
    resumed: bool = False


class Source(Protocol):
    """A stream of EEG."""

    channel_names: Sequence[str]
    sfreq: float

    def __iter__(self) -> Iterator[Chunk]:
        """The chunks, as they come."""


class Replay:
    """A recording as a stream, with its events as markers.

    Args:
        recording: A continuous recording with its cues.
        speed: How many times as fast as real time. ``inf`` does not wait.
    """

    def __init__(self, recording: Recording, speed: float = 1.0) -> None:
        self.channel_names: Sequence[str] = recording.channel_names
        self.sfreq, self._recording, self._speed = recording.sfreq, recording, speed

    def __iter__(self) -> Iterator[Chunk]:
        recording, started = self._recording, time.monotonic()
        size, length = max(round(_REPLAY_SECONDS * self.sfreq), 1), recording.signal.shape[1]
        for start, stop in pairwise(sorted({*range(0, length, size), *recording.breaks, length})):
            if (early := started + stop / self.sfreq / self._speed - time.monotonic()) > 0:
                time.sleep(early)
            cues = np.flatnonzero((start <= recording.cues) & (recording.cues < stop)).tolist()
            markers = [(recording.cues[i] / self.sfreq, recording.cue_classes[i]) for i in cues]
            times = np.arange(start, stop) / self.sfreq
            yield Chunk(recording.signal[:, start:stop], times, markers, start in recording.breaks)
