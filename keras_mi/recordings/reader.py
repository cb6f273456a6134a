"""Finding the trials in a user's files."""

import difflib
import re
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from keras_mi._util.options import takes
from keras_mi.errors import DataError, SettingError
from keras_mi.recordings import bids, cutting, events
from keras_mi.recordings.channels import NOT_EEG
from keras_mi.recordings.event_tables import loosely
from keras_mi.recordings.events import class_of
from keras_mi.recordings.finding import File, expand
from keras_mi.recordings.formats.mne_files import SIMULATED
from keras_mi.recordings.formats.text_layout import NoTableError
from keras_mi.recordings.joining import (
    SHARED_SESSION,
    FileTrials,
    join,
    require_one_unit,
    with_crops_placed,
    without_duplicates,
)
from keras_mi.recordings.loading import Loaded, listed, load, note_on_channels
from keras_mi.recordings.options import ReadingOptions
from keras_mi.recordings.subjects import digest_of, require_clear_folders, with_subjects
from keras_mi.trials import Filters, Trials, require_within_limits

DEFAULT_WINDOW = (0.0, 4.0)
UNLABELLED = ""


@dataclass(frozen=True, kw_only=True)
class Reader(ReadingOptions):
    """Finds the trials in a user's files.

    Attributes:
        inputs: Is filled with every file that is read, so that no output replaces one.
    """

    inputs: list[Path] = field(default_factory=list, compare=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.subject_per_file and self.folders in ("subjects", "sessions"):
            raise SettingError(f"--subject-per-file does not go with --folders {self.folders}.")

    def find(self, files: File | Iterable[File]) -> list[tuple[Path, bool, Any, Path | None]]:
        """Each recording; whether a folder gave it; where its events are; its file of labels."""
        tables, labels = list(self.events), list(self.labels)
        paths = expand(files, [*map(Path, tables), *labels])
        if not tables or (len(tables) == 1 and tables[0] in events.KINDS):
            tables = (tables or [None]) * len(paths)
        for given, what in ((tables, "events tables"), (labels, "files of labels")):
            if given and len(given) != len(paths):
                raise SettingError(
                    f"{len(paths)} recordings need as many {what}, not {len(given)}."
                )
        own: Sequence[Path | None] = labels if labels else [None for _ in paths]
        return list(zip(paths, paths.values(), tables, own, strict=True))

    def trials(self, files: File | Iterable[File]) -> Trials:
        """Read the trials of all files, at the first one's rate.

        A warning says what is left out.
        """
        found = self.files(files)
        require_one_unit(found)
        trials = without_duplicates(
            join(with_crops_placed(found), self.window, found[0].trials.sfreq)
        )
        for note in trials.notes:
            if SIMULATED not in note and f"({NOT_EEG}, " not in note:  # those are no surprise
                warnings.warn(note, stacklevel=4)
        return trials

    def files(self, files: File | Iterable[File]) -> list[FileTrials]:
        """Read each file. They get the first one's channels, less any that another cannot use."""
        found: list[FileTrials] = []
        reader, notes, seen = self, [], set()
        for path, in_a_folder, where, labels in self.find(files):
            try:
                loaded = load(path, self, where, labels)
                self.inputs.extend(loaded.source.files)
                seen |= set(reader._events_of(loaded))
                file = reader.cut(_with_channels_of(loaded, found))
                del loaded  # before the next one is read
            except NoTableError as error:
                if not in_a_folder:
                    raise
                notes.append(f"Passed over: {error}")
                continue
            if len(file.trials):
                found.append(file)
                reader = replace(
                    reader, known_classes=(*reader.known_classes, *file.trials.class_names)
                )
                require_within_limits([sum(file.trials.data.size for file in found)])
            else:
                notes.append(f"{path} has no complete trial. {' '.join(file.trials.notes)}")
                notes[-1] += " A shorter --window may fit." if "run past" in notes[-1] else ""
        if not found:
            raise DataError(" ".join(notes[:3]))
        notes += self._unmatched(seen)
        if self.folders is None:
            require_clear_folders(found, self.class_from, self.subject_per_file)
        found = with_subjects(found, self.folders, self.class_from, self.subject_per_file)
        found = _with_shared_channels(found)
        trials = replace(found[0].trials, notes=(*found[0].trials.notes, *notes))
        return [replace(found[0], trials=trials), *found[1:]]

    def _events_of(self, loaded: Loaded) -> list[str]:
        """The label of each cue or trial, as the file has it."""
        source = loaded.source
        count = source.n_trials or (len(self._cues(loaded)) if self.every or self.class_from else 0)
        if self.class_from:
            return [self._class_in_the_name(source.path)] * count
        if source.n_trials or self.every:
            return source.labels or [UNLABELLED] * count
        if loaded.events is None:
            if source.no_events:
                raise DataError(f"{source.path} has no usable events. {source.no_events}")
            raise DataError(
                f"{source.path} has no events. Give a table with --events, or a column with "
                "--label-column. If the file is one trial, use --class-from; "
                "predict can also cut windows with --every."
            )
        return loaded.events.labels

    def classes_of(self, loaded: Loaded) -> list[str]:
        """The class of each event that is wanted, whether or not its trial is whole."""
        return list(filter(None, self._class_of_each(loaded.source.path, self._events_of(loaded))))

    def _cues(self, loaded: Loaded) -> np.ndarray:
        source = loaded.source
        start, end = (np.array(self.window or DEFAULT_WINDOW) * source.sfreq).round()
        if self.every:
            last, step = source.n_times - end, max(self.every * source.sfreq, 1)
            return np.round(np.arange(max(-start, 0), max(last, 0) + 0.5, step)).astype(int)
        return np.zeros(1, int) if loaded.events is None else loaded.events.samples

    def _class_in_the_name(self, path: Path) -> str:
        name = (
            path.absolute().parent.name
            if self.class_from == "folder"
            else path.name.partition(".")[0]
        )
        words = [word for word in re.split(r"[\W_]+|(?<=[^\W\d_])(?=\d)", name) if word]
        parts = [
            "_".join(words[a:b]) for a in range(len(words)) for b in range(a + 1, len(words) + 1)
        ]
        if named := [part for part in parts if self.classes and class_of(part, self.classes)]:
            return max(named, key=len)
        if self.class_from == "folder":
            return name
        return "_".join(word for word in words if not word.isdecimal()) or name

    def cut(self, loaded: Loaded) -> FileTrials:
        """Cut one file into trials, which may be none."""
        source = loaded.source
        names = self._class_of_each(loaded.source.path, self._events_of(loaded))
        wanted = np.flatnonzero([name is not None for name in names])
        start, end = self.window or DEFAULT_WINDOW
        cues, starts, length = None, None, source.n_times
        if not source.n_trials:
            cues, length = self._cues(loaded), round((end - start) * source.sfreq)
            starts = cues + round(start * source.sfreq)
            if start < source.cue_delay - 1 and not self.every:
                cue = source.cue_delay
                raise DataError(
                    f"{source.path} has the layout of BCI IV 2a or 2b, whose events come {cue:g} s "
                    f"before the cue. Train on it with --window {cue:g},{cue + 4:g}, or load it by "
                    "its name with keras_mi.datasets.load."
                )
            if length < 2:
                raise DataError(
                    f"{source.path}: at {source.sfreq:g} Hz, the window has no samples."
                )
        filters = Filters.of(self.highpass, self.notch)
        cut = cutting.cut(
            loaded,
            source.path.name,
            wanted,
            starts,
            length,
            filters=filters,
            reject_bad=self.reject_bad,
        )
        classes, labels = np.unique([str(names[row]) for row in cut.kept], return_inverse=True)
        onsets = None if cues is None else source.seconds_at(cues[cut.kept])
        trials = replace(
            Trials.from_arrays(
                cut.data, labels, source.sfreq, classes.tolist(), loaded.channel_names
            ),
            notes=(*source.notes, *note_on_channels(loaded), *cut.notes),
            tmin=source.tmin if cues is None else start,
            filters=filters,
            files=np.full(len(cut.kept), str(source.path)),
            onsets=np.full(len(cut.kept), np.nan) if onsets is None else onsets,
            unit_is_guessed=loaded.unit_is_guessed,
        )
        # Files of one trial each are not as many sessions.
        session = bids.entity(source.path, "ses") or (SHARED_SESSION if self.class_from else "")
        subjects, sessions = (
            [own[row] for row in cut.kept] if own else [named] * len(cut.kept)
            for own, named in (
                (source.subjects, bids.entity(source.path, "sub")),
                (source.sessions, session),
            )
        )
        numbers, digest = cut.kept + 1, digest_of(source)
        return FileTrials(source.path, trials, numbers, onsets, subjects, sessions, cut.bad, digest)

    def _class_of_each(self, path: Path, labels: Sequence[str]) -> list[str | None]:
        """The class of each event; None for an event that is not wanted."""
        if self.classes is None or self.every:
            spelling = {loosely(name): name for name in reversed([*self.known_classes, *labels])}
            return [spelling[loosely(label)] for label in labels]
        names = {label: class_of(label, self.classes) for label in set(labels)}
        if set(names.values()) == {None} and not self.class_from:
            present = ", ".join(map(repr, sorted(names)[:30]))
            raise DataError(
                f"{path} has none of the events {', '.join(self.classes)}, only {present}."
            )
        return [names[label] for label in labels]

    def _unmatched(self, seen: set[str]) -> list[str]:
        """A note on the ``classes`` that no event has. A name that looks misspelt is an error."""
        if self.classes is None or self.every:
            return []
        unused = {loosely(label): label for label in seen if class_of(label, self.classes) is None}
        unmatched = [
            key for key in self.classes if not any(class_of(label, [key]) for label in seen)
        ]
        for key in unmatched:
            if near := difflib.get_close_matches(loosely(str(key)), unused, 1, cutoff=0.75):
                raise DataError(f"No event is called {key!r}. Did you mean {unused[near[0]]!r}?")
        return [f"No event is called {listed(list(map(repr, unmatched)))}."] if unmatched else []


def _with_channels_of(loaded: Loaded, earlier: Sequence[FileTrials]) -> Loaded:
    """Keep only the channels of the first file, so that faults in other channels cost no trial."""
    if (
        not earlier
        or not earlier[0].trials.has_channel_names
        or loaded.channel_names[0].startswith("#")
    ):
        return loaded
    first, own = earlier[0].trials.channel_names, [name.lower() for name in loaded.channel_names]
    known = {*own, *(name.lower() for name in loaded.left_out)}
    if missing := [name for name in first if name.lower() not in known]:
        raise DataError(
            f"{loaded.source.path}: No channel {listed(missing)} among "
            f"{listed(loaded.channel_names)}, though {earlier[0].path} has them. "
            "Name the shared ones with --channels."
        )
    names = tuple(name for name in first if name.lower() in own)
    rows = [own.index(name.lower()) for name in names]
    signal = loaded.signal if rows == list(range(len(own))) else loaded.signal[..., rows, :]
    return replace(loaded, signal=signal, channel_names=names)


def _with_shared_channels(files: list[FileTrials]) -> list[FileTrials]:
    """A channel that is bad in one file is left out of all."""
    if len({file.trials.has_channel_names for file in files}) > 1:
        return files  # joining them checks their counts
    shared = [
        n for n in files[0].trials.channel_names if all(n in f.trials.channel_names for f in files)
    ]
    if not shared:
        raise DataError("No channel is usable in all of these recordings. Read them one by one.")
    return [
        file
        if list(file.trials.channel_names) == shared
        else replace(file, trials=file.trials.pick(shared))
        for file in files
    ]


@takes(ReadingOptions, without=["every"])
def read(files: File | Iterable[File], **options: Any) -> Trials:
    """Read your own recordings, and cut them into trials.

    What is left out, such as a flat channel or a repeated trial, is said in a warning and in the
    trials' ``notes``. Pairs are given as a dict, as in ``classes={"T1": "left_hand"}``.

    Args:
        files: Recordings in any of the formats of ``docs/recordings.md``, or folders of them.

    Returns:
        ``Trials`` in microvolts, as (trial, channel, time), at the first file's rate.

    Examples:
        >>> from keras_mi import datasets
        >>> datasets.read(datasets.simulate("day1.edf"), window=(0, 2)).shape
        (40, 3, 500)
    """
    return Reader.of(options).trials(files)
