"""A continuous recording with its cues, from a public data set or from a user's file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from keras_mi._util import units


@dataclass(frozen=True, eq=False)
class Recording:
    """One run or session.

    Attributes:
        name: Starts its trials' ids; the same whichever file format it was read from.
        file: The file that it was read from, as messages name it.
        signal: Microvolts, (channel, time); or (trial, channel, time) if a file has only trials.
        cues: The sample of each cue, counted from 0.
        cue_classes: The class name of each cue, or None to pass it over.
        breaks: The samples that do not continue the one before them.
        marked: The first and the last sample of each stretch that is annotated as bad.
    """

    name: str
    file: str
    session: int
    signal: np.ndarray
    channel_names: tuple[str, ...]
    sfreq: float
    cues: np.ndarray
    cue_classes: Sequence[Any]
    notes: tuple[str, ...] = ()
    breaks: Sequence[int] = ()
    marked: Sequence[tuple[int, int]] = ()

    def resampled(self, sfreq: float) -> "Recording":
        """The recording at another rate, low-pass filtered against aliasing."""
        signal = units.resample(self.signal, self.sfreq, sfreq)
        cues = np.round(self.cues * sfreq / self.sfreq).astype(int)
        return replace(self, signal=signal, cues=cues, sfreq=sfreq)
