"""A continuous recording with its cues, and how it is cut into trials."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from keras_mi import units
from keras_mi.errors import DataError
from keras_mi.trials import Trials

# So much of a trial's channel may be missing. It is one cycle of the mu rhythm.
_BRIDGED_SECONDS = 0.1


@dataclass(frozen=True, eq=False)
class Recording:
    """One run or session.

    Attributes:
        name: Starts its trials' ids; the same whichever file format it was read from.
        source: The file, for messages.
        signal: Microvolts, (channel, time).
        cues: The sample of each cue, counted from 0.
        cue_classes: The class name of each cue, or None to pass it over.
        breaks: The samples that do not continue the one before them.
    """

    name: str
    source: str
    session: int
    signal: np.ndarray
    channel_names: tuple[str, ...]
    sfreq: float
    cues: np.ndarray
    cue_classes: Sequence[Any]
    notes: tuple[str, ...] = ()
    breaks: tuple[int, ...] = ()

    def resampled(self, sfreq: float) -> "Recording":
        """The recording at another rate, low-pass filtered against aliasing."""
        signal = units.resample(self.signal, self.sfreq, sfreq)
        cues = np.round(self.cues * sfreq / self.sfreq).astype(int)
        return replace(self, signal=signal, cues=cues, sfreq=sfreq)

    def cut(
        self,
        subject: int,
        window: tuple[float, float],
        classes: tuple[str, ...],
        channels: tuple[str, ...] | None,
    ) -> Trials:
        """The trials of ``classes``. Short gaps are bridged, and incomplete trials left out."""
        channels = channels or self.channel_names
        if missing := [name for name in channels if name not in self.channel_names]:
            raise DataError(
                f"{self.source} has no channel {', '.join(missing)}; "
                f"it has {' '.join(self.channel_names)}."
            )
        signal = self.signal[[self.channel_names.index(name) for name in channels]]
        n_times = round((window[1] - window[0]) * self.sfreq)
        starts = np.asarray(self.cues, int) + round(window[0] * self.sfreq)
        wanted = [i for i, name in enumerate(self.cue_classes) if name in classes]
        inside = [i for i in wanted if 0 <= starts[i] <= signal.shape[1] - n_times]
        missed = {i: (~np.isfinite(signal[:, starts[i] :][:, :n_times])).sum(1) for i in inside}
        most = min(_BRIDGED_SECONDS * self.sfreq, n_times / 10)
        kept = [i for i in inside if missed[i].max() <= most]

        losses = {
            "run past the recording": len(wanted) - len(inside),
            "have gaps (NaN)": len(inside) - len(kept),
        }
        notes = tuple(
            f"{self.name}: left out {count} of {len(wanted)} trials, which {reason}."
            for reason, count in losses.items()
            if count
        )
        data = np.empty((len(kept), len(channels), n_times), "float32")
        for row, i in enumerate(kept):
            data[row] = signal[:, starts[i] : starts[i] + n_times]
            for channel in np.flatnonzero(missed[i]):
                known = np.flatnonzero(np.isfinite(data[row, channel]))
                data[row, channel] = np.interp(np.arange(n_times), known, data[row, channel, known])
        if bridged := sum(missed[i].any() for i in kept):
            notes += (
                f"{self.name}: {bridged} of {len(wanted)} trials have gaps (NaN) of at most "
                f"{_BRIDGED_SECONDS:g} s, which were bridged by straight lines.",
            )
        return Trials(
            data,
            np.array([classes.index(self.cue_classes[i]) for i in kept]),
            classes,
            channels,
            float(self.sfreq),
            np.full(len(kept), subject),
            np.full(len(kept), self.session),
            np.array([f"{self.name}-{i + 1:03d}" for i in kept]),
            self.notes + notes,
            window[0],
            files=np.full(len(kept), self.name),
            onsets=np.asarray(self.cues)[kept] / self.sfreq,
        )
