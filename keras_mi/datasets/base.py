"""What all data sets share: choosing subjects, classes and channels, and joining the trials."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from pathlib import Path
from typing import ClassVar

import numpy as np

from keras_mi._util.ranges import format_ranges, parse_ranges
from keras_mi.errors import DataError, SettingError
from keras_mi.recordings import cutting
from keras_mi.recordings.recording import Recording
from keras_mi.trials import Trials

Subjects = Iterable[int] | int | str | None


@dataclass(frozen=True, kw_only=True)
class Dataset:
    """A data set, and how to cut it. Making one reads nothing.

    Attributes:
        channels: The electrodes to keep, in this order; by default all EEG channels.
        classes: The classes to keep, in this order; by default all.
        window: Start and end of a trial, in seconds after the cue. The end is excluded.
        subjects: The subjects to read, if a paper uses only some; by default all.
        trials_per_class: Keep only each subject's first so many trials of every class.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    credit: ClassVar[str] = ""
    # What a reader of any accuracy on it should know, as a clause.
    caution: ClassVar[str] = ""
    reads_files: ClassVar[bool] = False
    n_subjects: ClassVar[int]
    all_classes: ClassVar[tuple[str, ...]]

    channels: tuple[str, ...] | None = None
    classes: tuple[str, ...] | None = None
    window: tuple[float, float] = (0.0, 4.0)
    subjects: tuple[int, ...] | None = None
    trials_per_class: int | None = None

    def __post_init__(self) -> None:
        for field in ("channels", "classes"):
            names = getattr(self, field)
            if names is not None:
                names = (names,) if isinstance(names, str) else tuple(names)
                if not names or len(set(names)) < len(names):
                    raise SettingError(f"{field} must name each one once, not {names}.")
                object.__setattr__(self, field, names)
        if unknown := set(self.class_names) - set(self.all_classes):
            raise SettingError(
                f"{self.title} has no class {min(unknown)!r}; it has {', '.join(self.all_classes)}."
            )
        if len(self.window) != 2 or not self.window[0] < self.window[1]:
            raise SettingError(f"window is (start, end) in seconds, not {self.window}.")
        object.__setattr__(self, "window", tuple(map(float, self.window)))

    @property
    def class_names(self) -> tuple[str, ...]:
        """The classes that the trials will have."""
        return self.classes or self.all_classes

    @property
    def n_classes(self) -> int:
        """How many classes one subject has."""
        return len(self.class_names)

    def choose_subjects(self, subjects: Subjects = None) -> tuple[int, ...]:
        """Check that the data set has these subjects.

        Args:
            subjects: A number, a list, or ranges like ``"1-18,42"``; by default all.

        Returns:
            Their numbers, sorted.
        """
        everyone = range(1, self.n_subjects + 1)
        if subjects is None:
            subjects = self.subjects or everyone
        elif isinstance(subjects, str):
            subjects = parse_ranges(subjects)
        chosen = list(subjects) if isinstance(subjects, Iterable) else [subjects]
        if not chosen or not all(isinstance(subject, Integral) for subject in chosen):
            raise SettingError(f"subjects must be one or more whole numbers, not {chosen}.")
        if unknown := set(chosen) - set(everyone):
            raise SettingError(
                f"{self.title} has subjects 1-{self.n_subjects}, not {format_ranges(unknown)}."
            )
        return tuple(sorted({int(subject) for subject in chosen}))

    def fetch(
        self, subjects: Subjects = None, data_dir: str | Path | None = None, offline: bool = False
    ) -> None:
        """Make sure that the subjects' files are on disk, or raise ``MissingDataError``.

        Args:
            subjects: A number, a list, or ranges like ``"1-18,42"``; by default all.
            data_dir: The folder with the files, at any depth; by default MNE's data folder.
            offline: If True, a missing file raises ``MissingDataError`` and is not downloaded.
        """
        self.choose_subjects(subjects)

    def load(
        self, subjects: Subjects = None, data_dir: str | Path | None = None, offline: bool = False
    ) -> Trials:
        """Read the subjects' trials, downloading missing files unless ``offline``.

        Args:
            subjects: A number, a list, or ranges like ``"1-18,42"``; by default all.
            data_dir: The folder with the files, at any depth; by default MNE's data folder.
            offline: If True, a missing file raises ``MissingDataError`` and is not downloaded.

        Returns:
            ``Trials`` in microvolts.
        """
        chosen = self.choose_subjects(subjects)
        self.fetch(chosen, data_dir, offline)
        return self._joined(chosen, [self._trials_of(subject, data_dir) for subject in chosen])

    def _joined(self, chosen: Sequence[int], parts: Sequence[Trials]) -> Trials:
        for subject, part in zip(chosen, parts, strict=True):
            if part.channel_names != parts[0].channel_names:
                shared = [name for name in part.channel_names if name in parts[0].channel_names]
                remedy = (
                    f"Pass --channels or channels= with some that both have: {' '.join(shared)}"
                )
                raise DataError(
                    f"{self.title}'s subjects {chosen[0]} and {subject} have different channels. "
                    f"{remedy if shared else 'They share none, so choose other --subjects'}."
                )
        return replace(Trials.concatenate(parts), origin=self.name)

    def sources(self, subjects: Subjects = None) -> list[tuple["Dataset", tuple[int, ...]]]:
        """The data sets whose files it reads, each with its own numbers for these subjects."""
        return [(self, self.choose_subjects(subjects))]

    def sketch(self, subjects: Subjects = None, data_dir: str | Path | None = None) -> Trials:
        """Trials of about the real ones' number and shape, for planning. Nothing is downloaded."""
        return self.load(subjects, data_dir, offline=True)

    def recordings(self, subject: int, data_dir: str | Path | None) -> Iterable[Recording]:
        """A subject's continuous recordings, read one at a time."""
        raise NotImplementedError(f"{self.title} has no continuous recordings.")

    def _trials_of(self, subject: int, data_dir: str | Path | None) -> Trials:
        parts = [self._cut(recording, subject) for recording in self.recordings(subject, data_dir)]
        if not sum(map(len, parts)):
            raise DataError(
                f"{self.title}'s subject {subject} has no complete trial in {self.window} s."
            )
        trials = Trials.concatenate(parts)
        return self._first_of_each_class(trials, subject) if self.trials_per_class else trials

    def _cut(self, recording: Recording, subject: int) -> Trials:
        present, classes, sfreq = recording.channel_names, self.class_names, recording.sfreq
        channels = self.channels or present
        if missing := [name for name in channels if name not in present]:
            raise DataError(
                f"{recording.file} has no channel {', '.join(missing)}; it has {' '.join(present)}."
            )
        signal = recording.signal[list(map(present.index, channels))]
        cues, (start, end) = np.asarray(recording.cues, int), self.window
        cut = cutting.cut(
            replace(recording, signal=signal, channel_names=channels),
            recording.name,
            np.flatnonzero([name in classes for name in recording.cue_classes]),
            cues + round(start * sfreq),
            round((end - start) * sfreq),
            is_public=True,
        )
        return Trials(
            cut.data,
            np.array([classes.index(recording.cue_classes[i]) for i in cut.kept]),
            *(classes, channels, float(sfreq)),
            subjects=np.full(len(cut.kept), subject),
            sessions=np.full(len(cut.kept), recording.session),
            ids=np.array([f"{recording.name}-{i + 1:03d}" for i in cut.kept]),
            notes=(*recording.notes, *cut.notes),
            tmin=start,
            paths=(recording.file,) if self.reads_files else (),
            files=np.full(len(cut.kept), recording.name),
            onsets=cues[cut.kept] / sfreq,
        )

    def _first_of_each_class(self, trials: Trials, subject: int) -> Trials:
        by_class: Sequence[np.ndarray] = [
            np.flatnonzero(trials.labels == label)[: self.trials_per_class]
            for label in range(len(trials.class_names))
        ]
        notes = tuple(
            f"Subject {subject} has {len(rows)} {name} trials, not {self.trials_per_class}."
            for name, rows in zip(trials.class_names, by_class, strict=True)
            if len(rows) != self.trials_per_class
        )
        return replace(trials[np.sort(np.concatenate(by_class))], notes=trials.notes + notes)
