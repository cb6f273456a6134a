"""Finding the trials in a user's files, and joining those of several files."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from keras_mi.errors import DataError, SettingError
from keras_mi.recordings.continuous import ANNOTATIONS, STIMULUS, read_continuous
from keras_mi.recordings.epoched import UNLABELLED, is_epoched, read_epoched
from keras_mi.recordings.event_tables import loosely
from keras_mi.recordings.recording import Recording
from keras_mi.signal.conforming import conform
from keras_mi.trials import Trials, require_within_limits

File = str | os.PathLike[str]
Classes = Mapping[str, str] | Sequence[str] | None

DEFAULT_WINDOW = (0.0, 4.0)
_SUFFIXES = (".edf", ".bdf", ".gdf", ".fif", ".fif.gz", ".vhdr", ".set", ".npz")


@dataclass(frozen=True, eq=False)
class FileTrials:
    """One file's trials at its own rate, with each one's number and onset (s) in that file."""

    path: Path
    trials: Trials
    numbers: np.ndarray
    onsets: np.ndarray | None
    subjects: list[str]
    sessions: list[str]


@dataclass(frozen=True, kw_only=True)
class Reader:
    """How to find the trials in a user's files; :func:`read` describes the attributes.

    Attributes:
        every: Cut a window each so many seconds, whatever the events.
        known_classes: Events that differ from these only in spelling are given their names.
    """

    window: tuple[float, float] | None = None
    channels: Sequence[str] | None = None
    classes: Classes = None
    events: File | Sequence[File] | None = None
    sfreq: float | None = None
    every: float | None = None
    known_classes: Sequence[str] = ()

    def files(self, files: File | Iterable[File]) -> list[FileTrials]:
        """Read each file; the later ones must have the first one's channels."""
        paths, found, reader = _expand(files), [], self
        if self.window and not -np.inf < self.window[0] < self.window[1] < np.inf:
            raise SettingError(f"window is (start, end) in seconds, not {self.window}.")
        for path, events in zip(paths, self._events_for(paths), strict=True):
            found.append(reader._file(path, events))
            trials = found[-1].trials
            names = trials.channel_names if trials.has_channel_names else None
            known = (*reader.known_classes, *trials.class_names)
            reader = replace(reader, channels=reader.channels or names, known_classes=known)
            require_within_limits([sum(file.trials.data.size for file in found)])
        return found

    def _events_for(self, paths: list[Path]) -> list[Any]:
        given = [self.events] if isinstance(self.events, str | os.PathLike | None) else self.events
        if list(given) in ([None], [ANNOTATIONS], [STIMULUS]):
            return list(given) * len(paths)
        if len(given) != len(paths):
            raise SettingError(
                f"{len(paths)} recordings need as many events tables, not {len(given)}."
            )
        return list(given)

    def _file(self, path: Path, events: str | Path | None) -> FileTrials:
        if is_epoched(path):
            trials, named = read_epoched(path, self.channels, self.sfreq)
            names = self._class_of_each(path, [trials.class_names[i] for i in trials.labels])
            rows, onsets = np.flatnonzero([name is not None for name in names]), None
            classes, labels = np.unique([str(names[i]) for i in rows], return_inverse=True)
            trials = replace(trials[rows], labels=labels, class_names=tuple(classes.tolist()))
        else:
            recording, named = self._with_cues(read_continuous(path, self.channels, events)), {}
            names = self._class_of_each(path, recording.cue_classes)
            kept = tuple(sorted({name for name in names if name is not None}))
            window = self.window or DEFAULT_WINDOW
            size = len(recording.channel_names), round((window[1] - window[0]) * recording.sfreq)
            require_within_limits((len(names) - names.count(None), *size), str(path))
            trials = replace(recording, cue_classes=names).cut(1, window, kept, None)
            if not len(trials):
                raise DataError(f"{path} has no complete trial. {' '.join(trials.notes)}")
            rows = np.array([int(name.rpartition("-")[2]) - 1 for name in trials.ids])
            onsets = recording.cues[rows] / recording.sfreq
        subjects, sessions = (
            [named[key][i] for i in rows] if key in named else [_bids(path, entity)] * len(rows)
            for key, entity in (("subjects", "sub"), ("sessions", "ses"))
        )
        return FileTrials(path, trials, rows + 1, onsets, subjects, sessions)

    def _with_cues(self, recording: Recording) -> Recording:
        if self.every:
            start, end = (np.array(self.window or DEFAULT_WINDOW) * recording.sfreq).round()
            last, step = recording.signal.shape[1] - end, max(self.every * recording.sfreq, 1)
            cues = np.round(np.arange(max(-start, 0), max(last, 0) + 0.5, step)).astype(int)
            return replace(recording, cues=cues, cue_classes=[UNLABELLED] * len(cues))
        if not len(recording.cues):
            raise DataError(
                f"{recording.source} has no events. Give a table with --events; "
                "predict can also cut windows with --every."
            )
        return recording

    def _class_of_each(self, path: Path, events: Sequence[str]) -> list[str | None]:
        """None for an event that is not wanted."""
        if self.classes is None:
            spelling = {loosely(name): name for name in reversed([*self.known_classes, *events])}
            return [spelling[loosely(event)] for event in events]
        names = [class_of(event, self.classes) for event in events]
        if names.count(None) == len(names):
            present = ", ".join(map(repr, sorted(set(events))[:30]))
            raise DataError(
                f"{path} has none of the events {', '.join(self.classes)}, only {present}."
            )
        return names


def class_of(event: str, classes: Mapping[str, str] | Sequence[str]) -> str | None:
    """The class that an event stands for. BrainVision's ``Stimulus/S  1`` is ``S1`` too."""
    wanted = classes if isinstance(classes, Mapping) else {name: name for name in classes}
    spellings = loosely(event), loosely(event.rpartition("/")[2])
    return next((name for key, name in wanted.items() if loosely(str(key)) in spellings), None)


def _expand(files: File | Iterable[File]) -> list[Path]:
    paths = []
    for path in map(Path, [files] if isinstance(files, str | os.PathLike) else files):
        if not path.exists():
            raise DataError(f"There is no file {path}.")
        inside = path.rglob("[!.]*") if path.is_dir() else ()
        found = [p for p in inside if p.name.lower().endswith(_SUFFIXES)] if inside else [path]
        if not found:
            raise DataError(f"{path} holds no recording: none ends in {', '.join(_SUFFIXES)}.")
        paths += sorted(found, key=lambda p: _natural(str(p)))
    if not paths or len({path.resolve() for path in paths}) < len(paths):
        raise SettingError("Name one or more recordings, each only once.")
    return paths


def _natural(text: str) -> list[Any]:
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"(\d+)", text))]


def _bids(path: Path, entity: str) -> str:
    found = re.findall(rf"(?:^|[_/]){entity}-([A-Za-z0-9]+)", path.as_posix())
    return found[-1] if found else ""


def join(files: Sequence[FileTrials], window: tuple[float, float] | None, sfreq: float) -> Trials:
    """The files' trials as one checked set, at this rate.

    Files that name no session are one each, in order; those that name no subject are one person's.
    """
    first = files[0].trials
    start, end = window or first.window
    n_times = round((end - start) * sfreq) if window else first.n_times_at(sfreq)
    classes = tuple(sorted({name for file in files for name in file.trials.class_names}))
    empty = np.zeros((0, len(first.channel_names), n_times))
    like = replace(first[[]], data=empty, sfreq=sfreq, tmin=start, class_names=classes)
    parts = []
    for place, file in enumerate(files, start=1):
        labels = [classes.index(file.trials.class_names[i]) for i in file.trials.labels]
        ids = [f"{place}:{file.path.stem}-{number:04d}" for number in file.numbers]
        parts.append(replace(_conformed(file, like), labels=np.array(labels), ids=np.array(ids)))

    people = [name for file in files for name in file.subjects]
    subjects, sessions = _numbered(people, keep_numbers=True), np.zeros(len(people), int)
    sittings = np.array([name or f"~{i}" for i, file in enumerate(files) for name in file.sessions])
    for subject in np.unique(subjects):
        sessions[subjects == subject] = _numbered(sittings[subjects == subject].tolist())
    origin = "own" if any(people) else ""
    return replace(Trials.concatenate(parts), subjects=subjects, sessions=sessions, origin=origin)


def _conformed(file: FileTrials, like: Trials) -> Trials:
    try:
        return conform(file.trials, like)
    except SettingError as error:
        raise DataError(f"{file.path}: {error}") from error


def _numbered(names: list[str], keep_numbers: bool = False) -> np.ndarray:
    if keep_numbers and all(name.isdecimal() and 0 < int(name) < 10**6 for name in names):
        return np.array(list(map(int, names)))
    order = sorted(set(names), key=_natural)
    return np.array([order.index(name) + 1 for name in names])


def read(
    files: File | Iterable[File],
    *,
    window: tuple[float, float] | None = None,
    channels: Sequence[str] | None = None,
    classes: Classes = None,
    events: File | Sequence[File] | None = None,
    sfreq: float | None = None,
) -> Trials:
    """The trials of your own recordings, in microvolts and at the first file's rate.

    Args:
        files: Recordings that MNE reads, epoched ``.npz`` or ``-epo.fif``, or folders of them.
        window: Seconds after each event; by default 0 to 4, or all of an epoched trial.
        channels: By default all of the first file's EEG.
        classes: The events to keep, or a mapping from them to class names; by default all.
        events: A table for each file, ``"annotations"`` or ``"stim"``; by default what is found.
        sfreq: Of an ``.npz`` that has none.
    """
    reader = Reader(window=window, channels=channels, classes=classes, events=events, sfreq=sfreq)
    found = reader.files(files)
    return join(found, window, found[0].trials.sfreq)
