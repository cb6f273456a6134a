"""A session with cues: the EEG is gathered in the background, and saved after every trial."""

import queue
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from keras_mi.errors import DataError
from keras_mi.online.growing_file import GrowingFile
from keras_mi.online.screens import BLANK, CROSS, Screen
from keras_mi.online.sources import Chunk, Say, Source
from keras_mi.recordings import quality
from keras_mi.recordings.clock import clock_of

_POLL_SECONDS = 0.002
# Samples arrive late. A trial whose samples take longer than this is shown again.
_LATEST_SECONDS = 2.0
_MOST_SPOILED = 5
# A rate may be off by this share, and a timestamp by these seconds.
_RATE_TOLERANCE, _JITTER_SECONDS = 0.01, 0.15
_BREAK, _LOST = "BAD boundary", "The stream lost samples"


@dataclass(frozen=True)
class Timing:
    """The phases of a trial in seconds. After every ``block`` trials comes a ``pause``."""

    cross: float
    cue: float
    rest: float
    block: int
    pause: float


def balanced(classes: Sequence[str], each: int, rng: np.random.Generator) -> list[str]:
    """A random order of ``each`` cues of every class.

    The classes are even after every five of each, so a session that ends early is nearly even too.
    """
    rounds = [min(5, each - done) for done in range(0, each, 5)]
    return [name for count in rounds for name in rng.permutation([*classes] * count).tolist()]


class Feed:
    """Reads a source in a thread of its own, since a stream that is lost would block the screen.

    Attributes:
        latest: The time of the newest sample, on the clock ``now``.
    """

    def __init__(self, source: Source, now: Callable[[], float]) -> None:
        self.now, self.sfreq, self.latest = now, source.sfreq, -np.inf
        self._chunks: queue.SimpleQueue[Chunk] = queue.SimpleQueue()
        self._error: Exception | None = None
        self._is_closed = False
        self._thread = threading.Thread(target=self._read, args=[source], daemon=True)
        self._thread.start()

    def _read(self, source: Source) -> None:
        try:
            for chunk in (chunk for chunk in source if len(chunk.times)):
                self._chunks.put(chunk)
                self.latest = chunk.times[-1]
                if self._is_closed:
                    return
            raise DataError("The stream has ended.")
        except Exception as error:
            self._error = error

    def wait(
        self, is_over: Callable[[], bool], meanwhile: Callable[[], None] = lambda: None
    ) -> None:
        """Call ``meanwhile`` until ``is_over`` says so. An error of the source is raised here."""
        while not is_over():
            if self._error:
                raise self._error
            meanwhile()
            time.sleep(_POLL_SECONDS)

    def taken(self) -> list[Chunk]:
        """Remove and return the chunks that have come since the last call."""
        return [self._chunks.get() for _ in range(self._chunks.qsize())]

    def close(self) -> None:
        """Stop reading."""
        self._is_closed = True
        self._thread.join(1)


def require_true_rate(chunks: Sequence[Chunk], feed: Feed) -> None:
    """Refuse a stream that sends another number of samples than it declares, or runs ahead."""
    if (ahead := feed.latest - feed.now()) > _LATEST_SECONDS:
        raise DataError(
            f"The stream's timestamps have run {ahead:.0f} s ahead of LSL's clock, so it sends "
            f"more than the {feed.sfreq:g} samples a second that it declares. Correct its sender."
        )
    # Only a chunk's last timestamp is sure to be measured, and not derived from the declared rate.
    seconds = chunks[-1].times[-1] - chunks[0].times[-1]
    count = sum(len(c.times) for c in chunks[1:])
    if abs(count / feed.sfreq - seconds) > _RATE_TOLERANCE * seconds + _JITTER_SECONDS:
        raise DataError(
            f"The stream declares {feed.sfreq:g} samples a second, but has sent about "
            f"{count / max(seconds, 1e-3):.0f}. Correct its sender's rate, or its connection."
        )


class Session:
    """Shows the cues. A trial whose EEG is not whole is shown again later.

    Args:
        needed: By their rows, the names of the channels that must carry a signal in every trial.

    Attributes:
        saved: The number of trials of each class that are in the file.
    """

    def __init__(
        self,
        feed: Feed,
        file: GrowingFile,
        microvolts: np.ndarray,
        needed: Mapping[int, str],
        timing: Timing,
        say: Say,
    ) -> None:
        self._feed, self._file, self._timing, self._say = feed, file, timing, say
        self._microvolts, self._needed, self._last_time = microvolts[:, None], needed, np.nan
        self.saved: Counter[str] = Counter()

    def run(self, order: Sequence[str], screen: Screen) -> None:
        """Show the cues in this order. The file has every finished trial, however this ends."""
        feed, timing, waiting, spoiled = self._feed, self._timing, deque(order), 0

        def hold(what: str, seconds: float) -> float:
            screen.show(what)
            shown = feed.now()
            feed.wait(lambda: feed.now() >= shown + seconds, screen.poll)
            return shown

        hold("Get ready", timing.cross)
        while waiting:
            if feed.now() - feed.latest > _LATEST_SECONDS:
                screen.show("Waiting for the amplifier")
                feed.wait(lambda: feed.now() - feed.latest < _LATEST_SECONDS, screen.poll)
            hold(CROSS, timing.cross)
            shown = hold(name := waiting.popleft(), timing.cue)
            screen.show(BLANK)
            fault = self._fault_on_saving(name, shown)
            spoiled = spoiled + 1 if fault else 0
            if spoiled == _MOST_SPOILED:
                raise DataError(
                    f"{fault} in {spoiled} trials in a row. Check the electrodes, and the "
                    "amplifier's battery and connection."
                )
            if fault:
                self._say(f"{fault} in a trial, so its cue comes again at the end.")
                waiting.append(name)
            hold(BLANK, shown + timing.cue + timing.rest - feed.now())
            if waiting and not fault and (done := self.saved.total()) % timing.block == 0:
                counter = f"{done} of {len(order)} trials are done"
                hold(f"A break of {timing.pause:g} seconds: {counter}", timing.pause)

    def _fault_on_saving(self, name: str, shown: float) -> str:
        """What has spoiled the trial, as the start of a sentence; ``""`` if nothing has."""
        feed, end = self._feed, shown + self._timing.cue
        try:
            feed.wait(lambda: feed.latest > end + 0.1 or feed.now() > end + _LATEST_SECONDS)
        finally:
            fault = self._save(feed.taken(), name, shown)
        return fault

    def _save(self, chunks: list[Chunk], name: str, shown: float) -> str:
        if not chunks:
            return _LOST
        times, period = np.concatenate([chunk.times for chunk in chunks]), 1 / self._feed.sfreq
        starts, clock = np.cumsum([0, *(len(chunk.times) for chunk in chunks)]), clock_of(times)
        breaks = {int(at) for at, chunk in zip(starts, chunks, strict=False) if chunk.resumed}
        breaks |= set(clock.breaks if clock else ())
        breaks |= {0} if times[0] - self._last_time > _LATEST_SECONDS / 2 else set()
        cue = int(clock.samples_at(np.array([shown]))[0]) if clock else -1
        end = cue + round(self._timing.cue / period)
        is_whole = 0 <= cue < end <= len(times) and not any(cue < at < end for at in breaks)
        if not breaks:
            require_true_rate(chunks, self._feed)
        signal = self._microvolts * np.hstack([chunk.data for chunk in chunks])
        fault = self._silence(signal[:, cue:end]) if is_whole else _LOST
        notes = [(at, 0.0, _BREAK) for at in sorted(breaks)]
        notes += [] if fault else [(cue, self._timing.cue, name)]
        self._file.add(signal, notes)
        self._last_time = times[-1]
        self.saved.update([] if fault else [name])
        return fault

    def _silence(self, trial: np.ndarray) -> str:
        """Name the channels that went flat in a trial, by the reader's rule; or else ``""``."""

        def is_silent(row: np.ndarray) -> bool:
            found = quality.unusable(row[None], (row.min(), row.max()), self._feed.sfreq)
            return any(found.values())

        names = [name for row, name in self._needed.items() if is_silent(trial[row])]
        return f"{', '.join(names)} went flat or had no signal" if names else ""
