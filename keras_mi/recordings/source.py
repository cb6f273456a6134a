"""What the reader of every format returns: a file as it is, before anything is chosen or cut."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from keras_mi.errors import DataError
from keras_mi.recordings.clock import Clock
from keras_mi.recordings.options import ReadingOptions

ANNOTATIONS, STIMULUS, TABLE = "annotations", "stim", "table"


@dataclass(frozen=True)
class Channel:
    """A channel or a column.

    Attributes:
        name: As the file spells it; ``#3`` for the third, if the file has no names.
        kind: The type that the file gives it, in MNE's words, or ``""`` for none.
        unit: As the file declares it, or ``""``.
    """

    name: str
    kind: str = ""
    unit: str = ""
    marked_bad: bool = False


class Events(NamedTuple):
    """One source of events. ``kind`` is what ``--events`` calls it, and ``name`` its column."""

    kind: str
    name: str
    samples: np.ndarray
    labels: list[str]

    @property
    def title(self) -> str:
        """Where the events are, in words such as ``the channel STI``."""
        words = {ANNOTATIONS: "the annotations", STIMULUS: "the channel", TABLE: "the table column"}
        return f"{words[self.kind]} {self.name}".strip()


@dataclass(eq=False)
class Source:
    """A continuous recording or, with ``n_trials``, trials that are cut already.

    Attributes:
        read: Gives some channels as float32 in their own unit, ([trial,] channel, time).
        events: The sources of a continuous recording's events, the likeliest first.
        clock: When each sample was taken. None if they follow one another evenly.
        breaks: The samples that do not continue the one before them.
        marked: The first and the last sample of each stretch that is annotated as bad.
        labels, subjects, sessions: A value for each ready-cut trial, if the file has them.
        files: Every file that was read for it.
        cue_delay: The seconds from an event to the cue, if the events are known to come earlier.
        no_events: Why events that the file has cannot be used, if that is so.
    """

    path: Path
    format: str
    sfreq: float
    channels: list[Channel]
    n_times: int
    read: Callable[[Sequence[int]], np.ndarray]
    events: list[Events] = field(default_factory=list)
    clock: Clock | None = None
    breaks: Sequence[int] = ()
    marked: Sequence[tuple[int, int]] = ()
    n_trials: int | None = None
    tmin: float = 0.0
    labels: list[str] | None = None
    subjects: list[str] | None = None
    sessions: list[str] | None = None
    notes: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    cue_delay: float = 0.0
    no_events: str = ""

    def samples_at(self, seconds: np.ndarray) -> np.ndarray:
        """The sample at each of these times after the first sample, whatever gaps lie between."""
        if self.clock is None:
            return np.round(np.asarray(seconds) * self.sfreq).astype(int)
        return self.clock.samples_at(np.asarray(seconds) + self.clock.starts[0])

    def seconds_at(self, samples: np.ndarray) -> np.ndarray:
        """The time of each of these samples, in seconds after the first sample."""
        if (clock := self.clock) is None:
            return samples / self.sfreq
        stretch = np.clip(np.searchsorted(clock.edges, samples, "right"), 1, len(clock.starts)) - 1
        within = (samples - clock.edges[stretch]) * clock.periods[stretch]
        return clock.starts[stretch] - clock.starts[0] + within

    def use_clock(self, clock: Clock | None, options: ReadingOptions) -> None:
        """Take its gaps. If it contradicts the rate, only the user can say which is right."""
        self.clock, self.breaks = clock, clock.breaks if clock else ()
        if clock and clock.is_unsteady:
            self.notes.append(
                f"{self.path.name} has unsteady timestamps, as when samples are lost. Each event "
                "is put where the timestamps say."
            )
        if not clock or abs(clock.sfreq / self.sfreq - 1) <= 0.05:
            return
        clash = f"{self.sfreq:g} Hz, but its times advance at {clock.sfreq:g} Hz."
        # Times that are ten times off belong to no amplifier, so then the rate stands.
        if not options.sfreq and 0.1 < clock.sfreq / self.sfreq < 10:
            raise DataError(f"{self.path} claims {clash} Say which is right, with --sfreq.")
        self.notes.append(f"{self.path.name} is read at {clash}")


def note_on_repeats(path: Path, count: int) -> list[str]:
    """A note on the samples that a file holds twice, in a list that is empty if there are none."""
    return [f"{path.name}: left out {count:,} samples that it holds twice."] if count else []


def unnamed(count: int, unit: str = "") -> list[Channel]:
    """Channels that have only their numbers."""
    return [Channel(f"#{number}", unit=unit) for number in range(1, count + 1)]
