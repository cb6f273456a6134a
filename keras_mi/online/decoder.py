"""From chunks of a stream to decisions, and from those to commands."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from keras_mi._util.electrodes import find_channels
from keras_mi.classifier.adaptation import FEWEST_TRIALS
from keras_mi.errors import ScaleError, SettingError
from keras_mi.online.outputs import Output
from keras_mi.online.sources import Chunk, Say, Source
from keras_mi.online.triggers import Trigger
from keras_mi.recordings import quality
from keras_mi.signal.conforming import unchecked_trials
from keras_mi.signal.continuous_filters import StreamFilter
from keras_mi.trials import Filters, Trials

if TYPE_CHECKING:
    from keras_mi.classifier import MIClassifier

GRASP_AND_RELEASE = {"left_hand": "grasp", "right_hand": "release"}
# A marker may arrive this long after its samples, or before them.
_LATEST_MARKER_SECONDS, _EARLIEST_MARKER_SECONDS = 2.0, 30.0


@dataclass(frozen=True)
class Decision:
    """A classified trial.

    Attributes:
        onset: Its start, in seconds since the first sample.
        cue: What started it.
        label: The predicted class.
        probability: That class's probability.
    """

    onset: float
    cue: str
    label: str
    probability: float


class Decoder:
    """Cuts a trial at each cue and classifies it. A trial with a gap in it is dropped, aloud.

    Args:
        classifier: A fitted ``MIClassifier``.
        source: Where the samples come from, such as a ``Replay``.
        trigger: What starts a trial: a ``Marker`` or a ``Clench``.
        say: A function that is given each message for the user, such as ``print``.
        max_gap: How many seconds a sample's time may be off before that counts as a gap.
        adapt: Whether each trial is aligned by those before it. That is the default for a
            classifier that was trained to be adapted to each recording.
        filters: What the stream goes through; by default the filters of the training recordings.
    """

    def __init__(
        self,
        classifier: "MIClassifier",
        source: Source,
        trigger: Trigger,
        say: Say,
        max_gap: float = 0.1,
        adapt: bool | None = None,
        filters: Filters | None = None,
    ) -> None:
        from keras_mi.classifier.online_adapter import OnlineAdapter

        adapt = classifier.aligns_each_recording_ if adapt is None else adapt
        self._adapter = OnlineAdapter(classifier) if adapt else None
        filters = filters or classifier.filters_
        self._filters, self._has_decided = filters, False
        self._filter = StreamFilter(filters, source.sfreq) if filters else None
        self._classifier, self._trigger, self._say = classifier, trigger, say
        self._sfreq, self._max_gap = source.sfreq, max_gap
        self._rows = _rows(classifier, source)
        declared = getattr(source, "microvolts", np.ones(len(source.channel_names)))
        self._microvolts = np.array(declared)[self._rows, None]
        start, self._end = classifier.window_
        self._offset, self._length = (round(s * self._sfreq) for s in (start, self._end - start))
        self._kept = self._length + abs(self._offset) + round(_LATEST_MARKER_SECONDS * self._sfreq)
        self._data, self._times = np.zeros((len(self._rows), 0)), np.zeros(0)
        self._unfiltered = self._data
        self._pending: list[tuple[float, str]] = []
        self._first: float | None = None
        self._busy_until = -np.inf
        noise = np.random.default_rng(0).normal(size=(len(self._rows), self._length))
        # Compile now, not in the first trial.
        classifier._fit().probabilities(classifier._conform(self._as_trials(noise), None, None))
        if adapt:
            say(f"Adapting to this recording, once {FEWEST_TRIALS} trials have been seen.")

    def feed(self, chunk: Chunk) -> Iterator[Decision]:
        """Take new samples.

        Args:
            chunk: A ``Chunk``.

        Returns:
            A ``Decision`` for each trial that it completes.
        """
        if self._first is None and len(chunk.times):
            self._first = float(chunk.times[0])
        for piece in self._unbroken(chunk):
            if piece.resumed:
                self._drop_before(piece.times[0] if len(piece.times) else np.inf)
                self._data, self._times = self._data[:, :0], self._times[:0]
                self._unfiltered = self._data
                self._busy_until = -np.inf
                if self._filter:
                    self._filter.restart()
            samples = piece.data[self._rows] * self._microvolts
            self._unfiltered = np.hstack([self._unfiltered[:, -self._kept :], samples])
            samples = self._filter(samples) if self._filter else samples
            self._data = np.hstack([self._data[:, -self._kept :], samples])
            self._times = np.concatenate([self._times[-self._kept :], piece.times])
            for cue in self._trigger.cues(piece):
                if self._trigger.overlaps or cue[0] >= self._busy_until:
                    self._pending.append(cue)
                    self._busy_until = cue[0] + self._end
                    self._say(f"{self._clock(cue[0])}: {cue[1]} starts a trial.")
            yield from self._completed()

    def finish(self) -> None:
        """End the stream, and drop the trials that are still incomplete."""
        self._drop_before(np.inf)

    def _unbroken(self, chunk: Chunk) -> Iterator[Chunk]:
        """The chunk, cut at its gaps. Its markers go with the first piece."""
        before = self._times[:0] if chunk.resumed else self._times[-1:]
        excess = np.diff(np.concatenate([before, chunk.times])) - 1 / self._sfreq
        jumps = np.flatnonzero(abs(excess) > self._max_gap).tolist()
        gaps = {i + 1 - len(before): excess[i] for i in jumps}
        for start, stop in pairwise([*sorted({0, *gaps}), len(chunk.times)]):
            if start in gaps:
                self._say(f"{self._clock(chunk.times[start])}: a gap of {gaps[start]:.2f} s.")
            markers, resumed = chunk.markers if not start else (), chunk.resumed or start in gaps
            yield Chunk(chunk.data[:, start:stop], chunk.times[start:stop], markers, resumed)

    def _drop_before(self, moment: float) -> None:
        for cue in [cue for cue in self._pending if cue[0] < moment]:
            self._drop(cue)

    def _drop(self, cue: tuple[float, str], reason: str = "its samples are incomplete.") -> None:
        self._pending.remove(cue)
        self._refuse(cue[0], reason)

    def _completed(self) -> Iterator[Decision]:
        slack = 0.5 / self._sfreq
        for cue in list(self._pending) if len(self._times) else ():
            if cue[0] > self._times[-1] + _EARLIEST_MARKER_SECONDS:
                self._drop(cue, "its marker is not on the clock of the EEG.")
            if cue[0] > self._times[-1] + slack:
                continue
            start = int(np.abs(self._times - cue[0]).argmin()) + self._offset
            if start < 0 or cue[0] < self._times[0] - slack:
                self._drop(cue)
            elif start + self._length <= len(self._times):
                self._pending.remove(cue)
                yield from self._decide(*cue, start)

    def _decide(self, cue: float, name: str, start: int) -> Iterator[Decision]:
        if fault := self._fault_in(start):
            self._refuse(cue, fault)
            return
        try:
            trial = self._as_trials(self._data[:, start : start + self._length])
            probabilities = self._probabilities(trial)
        except SettingError as error:  # NaN, a flat channel, or a huge artefact
            if isinstance(error, ScaleError) and not self._has_decided:
                raise
            self._refuse(cue, str(error).replace("Trial 0", "it"))
            return
        self._has_decided = True
        label = str(self._classifier.classes_[probabilities.argmax()])
        yield Decision(cue - (self._first or 0), name, label, float(probabilities.max()))
        if self._adapter:  # after the command has gone out, so that it does not wait for this
            self._adapter.observe(trial, event=name)

    def _as_trials(self, samples: np.ndarray) -> Trials:
        trial = unchecked_trials(samples, self._sfreq, self._classifier.channels_)
        start, files = self._classifier.window_[0], np.array(["The stream"])
        return replace(trial, tmin=start, filters=self._filters, files=files)

    def _probabilities(self, trial: Trials) -> np.ndarray:
        if self._adapter:
            return self._adapter.predict_proba(trial)[0]
        return self._classifier.predict_proba(trial, adapt=False)[0]

    def _fault_in(self, start: int) -> str:
        """Judged before the filters, which would hide that a channel has stopped."""
        trial, names = self._unfiltered[:, start : start + self._length], self._classifier.channels_
        flat = quality.unusable(trial, (np.nan, np.nan), self._sfreq)[quality.FLAT]
        return (
            f"it is flat or at the limit in {', '.join(np.array(names)[flat])}."
            if flat.any()
            else ""
        )

    def _refuse(self, cue: float, reason: str) -> None:
        self._say(f"{self._clock(cue)}: no command for this trial: {reason}")

    def _clock(self, moment: float) -> str:
        return f"{moment - (moment if self._first is None else self._first):.2f} s"


def _rows(classifier: "MIClassifier", source: Source) -> list[int]:
    wanted, present = classifier.channels_, source.channel_names
    if not wanted[0].startswith("#"):
        return find_channels(wanted, present)
    if len(wanted) != len(present):
        raise SettingError(
            f"The model's {len(wanted)} channels have no names, and the stream has {len(present)}."
        )
    return list(range(len(wanted)))


def run(
    decoder: Decoder,
    source: Source,
    output: Output,
    say: Say,
    commands: Mapping[str, str] = GRASP_AND_RELEASE,
    trials: int | None = None,
) -> list[Decision]:
    """Send each decision's command, until the source ends or so many trials are classified.

    Args:
        decoder: A ``Decoder``.
        source: Where the samples come from, such as a ``Replay``.
        output: What :func:`open_output` gives.
        say: A function that is given each message for the user, such as ``print``.
        commands: The word to send for each class.
        trials: The most trials to classify.

    Returns:
        A ``Decision`` for each trial.
    """
    decisions = []
    for chunk in source:
        arrived = time.perf_counter()
        for decision in decoder.feed(chunk):
            outcome = "no command belongs to it"
            if command := commands.get(decision.label):
                try:
                    output.send(command)
                    outcome = f"sent {command} in {1000 * (time.perf_counter() - arrived):.0f} ms"
                except OSError as error:
                    outcome = f"{command} was NOT sent ({error})"
            say(
                f"{decision.onset:.2f} s: {decision.label} ({decision.probability:.0%}); {outcome}."
            )
            decisions.append(decision)
            if len(decisions) == trials:
                return decisions
    decoder.finish()
    return decisions
