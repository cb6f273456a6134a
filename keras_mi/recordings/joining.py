"""The trials of several files as one set."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from keras_mi.errors import DataError, SettingError
from keras_mi.recordings import twins
from keras_mi.recordings.finding import natural
from keras_mi.signal.conforming import conform
from keras_mi.trials import Trials, require_within_limits

# Resampling works in float64, so it gets this many values at a time.
_BLOCK = 2**21


@dataclass(frozen=True, eq=False)
class FileTrials:
    """One file's trials at its own rate, with each one's number and onset (s) in that file."""

    path: Path
    trials: Trials
    numbers: np.ndarray
    onsets: np.ndarray | None
    subjects: list[str]
    sessions: list[str]


def join(files: Sequence[FileTrials], window: tuple[float, float] | None, sfreq: float) -> Trials:
    """The files' trials as one checked set, at this rate.

    Files that name no session are one each, in order; those that name no subject are one person's.
    """
    first = files[0].trials
    start, end = window or first.window
    n_times = round((end - start) * sfreq) if window else first.n_times_at(sfreq)
    classes = tuple(sorted({name for file in files for name in file.trials.class_names}))
    shape = sum(len(file.trials) for file in files), len(first.channel_names), n_times
    require_within_limits(shape)
    data, labels, ids = np.empty(shape, "float32"), list[int](), list[str]()
    like = replace(first[[]], data=data[:0], sfreq=sfreq, tmin=start, class_names=classes)
    for place, file in enumerate(files, start=1):
        step = max(_BLOCK // file.trials.data[0].size, 1)
        for row in range(0, len(file.trials), step):
            part = _conformed(file.path, file.trials[row : row + step], like)
            data[len(ids) + row :][: len(part)] = part.data
        labels += [classes.index(file.trials.class_names[i]) for i in file.trials.labels]
        ids += [f"{place}:{file.path.stem}-{number:04d}" for number in file.numbers]

    people = [name for file in files for name in file.subjects]
    subjects, sessions = _numbered(people, keep_numbers=True), np.zeros(len(people), int)
    sittings = np.array([name or f"~{i}" for i, file in enumerate(files) for name in file.sessions])
    for subject in np.unique(subjects):
        sessions[subjects == subject] = _numbered(sittings[subjects == subject].tolist())
    return replace(
        like,
        data=data,
        labels=np.array(labels),
        subjects=subjects,
        sessions=sessions,
        ids=np.array(ids),
        notes=tuple(dict.fromkeys(note for file in files for note in file.trials.notes)),
        origin="own" if any(people) else "",
    )


def _conformed(path: Path, trials: Trials, like: Trials) -> Trials:
    try:
        return conform(trials, like, in_microvolts=True)
    except SettingError as error:
        raise DataError(f"{path}: {error}") from error


def _numbered(names: list[str], keep_numbers: bool = False) -> np.ndarray:
    if keep_numbers and all(name.isdecimal() and 0 < int(name) < 10**6 for name in names):
        return np.array(list(map(int, names)))
    order = {name: place for place, name in enumerate(sorted(set(names), key=natural), start=1)}
    return np.array([order[name] for name in names])


def without_twins(trials: Trials) -> Trials:
    """Joined trials, less those that repeat an earlier one. A note names their files."""
    files = np.array([name.rpartition("-")[0] for name in trials.ids])
    first = twins.originals(trials)
    # Two different markers at one moment make one signal two trials, which is the user's choice.
    two_markers = (files == files[first]) & (trials.labels != trials.labels[first])
    repeated = (first != np.arange(len(trials))) & ~two_markers
    if not repeated.any():
        return trials
    pairs = Counter(zip(files[repeated].tolist(), files[first][repeated].tolist(), strict=True))
    notes = [
        f"{copy.partition(':')[2]}: left out {count} trials that repeat those of "
        f"{'the same file' if copy == original else original.partition(':')[2]}, filtered or not. "
        "A repeated trial would give away the answer to its twin."
        for (copy, original), count in pairs.items()
    ]
    kept = trials[~repeated]
    present, labels = np.unique(kept.labels, return_inverse=True)
    names = tuple(trials.class_names[label] for label in present)
    return replace(kept, labels=labels, class_names=names, notes=(*trials.notes, *notes))
