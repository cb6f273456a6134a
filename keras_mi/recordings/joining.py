"""The trials of several files as one set."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from natsort import natsorted

from keras_mi._util import units
from keras_mi.errors import DataError, SettingError
from keras_mi.recordings import crops, duplicates
from keras_mi.signal.conforming import conform
from keras_mi.trials import UNNAMED, Trials, require_within_limits, without_absent_classes

# Resampling works in float64, so it gets this many values at a time.
_BLOCK = 2**21
# The session that files share when each holds one class, and none names its session.
SHARED_SESSION = "~"
# People and amplifiers differ by less than this factor.
_ANOTHER_UNIT = 100


@dataclass(frozen=True, eq=False)
class FileTrials:
    """One file's trials at its own rate, with each one's number and onset (s) in that file.

    Attributes:
        subjects, sessions: Each trial's, by name; ``""`` if there is none.
        bad: Whether each trial touches a stretch that is annotated as bad.
        digest: A digest of the file's bytes.
    """

    path: Path
    trials: Trials
    numbers: np.ndarray
    onsets: np.ndarray | None
    subjects: list[str]
    sessions: list[str]
    bad: np.ndarray
    digest: str

    @property
    def named_sessions(self) -> set[str]:
        """The names of the sessions that the file, or its path, gives."""
        return set(self.sessions) - {"", SHARED_SESSION}


def join(
    files: Sequence[FileTrials],
    window: tuple[float, float] | None,
    sfreq: float,
    clean: bool = False,
) -> Trials:
    """The files' trials as one checked set, at this rate.

    Files that name no session are one each, in order; those that name no subject are one person's.
    With ``clean``, a file at another rate loses its hum before it is resampled.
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
            part = _conformed(file.path, file.trials[row : row + step], like, clean)
            data[len(ids) + row :][: len(part)] = part.data
        labels += [classes.index(file.trials.class_names[i]) for i in file.trials.labels]
        ids += [f"{place}:{file.path.stem}-{number:04d}" for number in file.numbers]

    people = [_without_zeros(name) for file in files for name in file.subjects]
    subjects, sessions = _numbered(people), np.zeros(len(people), int)
    keys = np.array([name or f"~{i}" for i, file in enumerate(files) for name in file.sessions])
    for subject in np.unique(subjects):
        sessions[subjects == subject] = _numbered(keys[subjects == subject].tolist())
    return replace(
        like,
        data=data,
        labels=np.array(labels),
        subjects=subjects,
        sessions=sessions,
        ids=np.array(ids),
        numbering=object(),
        notes=tuple(dict.fromkeys(note for file in files for note in file.trials.notes)),
        origin=UNNAMED,
        files=np.concatenate([file.trials.files for file in files]),
        onsets=np.concatenate([file.trials.onsets for file in files]),
        subject_names=np.array(people),
        session_names=np.array(_session_names(files, people, keys.tolist())),
        unit_is_guessed=any(file.trials.unit_is_guessed for file in files),
    )


def _without_zeros(name: str) -> str:
    return str(int(name)) if name.isdecimal() else name


def _session_names(files: Sequence[FileTrials], people: list[str], keys: list[str]) -> list[str]:
    """Anyone has a first session, so without both names a session is known by its files."""
    digests = defaultdict(set)
    each = [file.digest for file in files for _ in file.sessions]
    for person, key, digest in zip(people, keys, each, strict=True):
        digests[person, key].add(digest)

    within_files = {
        _without_zeros(n) for f in files if len(set(f.subjects)) > 1 for n in f.subjects
    }

    def name(person: str, key: str) -> str:
        own = "" if key.startswith(SHARED_SESSION) else _without_zeros(key)
        if person and own:
            return f"person {person}, session {own}"
        content = hashlib.sha256("".join(sorted(digests[person, key])).encode()).hexdigest()
        # One file may hold several people or sessions.
        inner = person if person in within_files else ""
        return f"files {content[:16]} {inner or own}".strip()

    names = {pair: name(*pair) for pair in digests}
    return [names[pair] for pair in zip(people, keys, strict=True)]


def _conformed(path: Path, trials: Trials, like: Trials, clean: bool) -> Trials:
    try:
        return conform(trials, like, in_microvolts=True, clean=clean)
    except SettingError as error:
        raise DataError(f"{path}: {error}") from error


def _numbered(names: list[str]) -> np.ndarray:
    if all(name.isdecimal() and 0 < int(name) < 10**6 for name in names):
        return np.array(list(map(int, names)))
    order = {name: place for place, name in enumerate(natsorted(set(names)), start=1)}
    return np.array([order[name] for name in names])


def require_one_unit(files: Sequence[FileTrials]) -> None:
    """Refuse files that cannot all be in the unit that they were read in."""
    sizes = {file.path: units.amplitude(file.trials.data) for file in files}
    smallest, largest = min(sizes, key=sizes.__getitem__), max(sizes, key=sizes.__getitem__)
    if sizes[largest] > _ANOTHER_UNIT * sizes[smallest]:
        raise DataError(
            f"{smallest} varies by {sizes[smallest]:.3g} microvolts and {largest} by "
            f"{sizes[largest]:.3g}, so one of them is in another unit. Save them in the same unit, "
            "or read them apart and say each one's with --unit."
        )


def with_crops_placed(files: Sequence[FileTrials]) -> list[FileTrials]:
    """The files, with :func:`crops_placed` in their trials."""
    parts = crops_placed([file.trials for file in files])
    return [replace(file, trials=part) for file, part in zip(files, parts, strict=True)]


def crops_placed(sets: Sequence[Trials]) -> list[Trials]:
    """If ready-cut trials overlap, they get onsets that say so. Their files then count as one."""
    alike = defaultdict(list)
    for place, trials in enumerate(sets):
        if np.isnan(trials.onsets).all():
            alike[trials.shape[1:], trials.sfreq].append(place)
    found = list(sets)
    for ((n_channels, n_times), sfreq), places in alike.items():
        rows, parts = crops.rows_to_compare(n_channels), [sets[place] for place in places]
        chains, starts = crops.arranged(np.concatenate([p.data[:, rows] for p in parts]), sfreq)
        if not (count := int((np.bincount(chains)[chains] > 1).sum())):
            continue
        lengths = np.zeros(len(chains), int)
        np.maximum.at(lengths, chains, starts + 2 * n_times)
        onsets = ((np.cumsum(lengths) - lengths)[chains] + starts) / sfreq
        names = np.concatenate([part.files for part in parts])[chains]
        note = (
            f"{count} of {len(chains)} ready-cut trials overlap others, as crops of a longer "
            "signal do. A split that shuffles them would give away the answers; the default split "
            "of keras-mi evaluate keeps them apart."
        )
        ends = np.cumsum(list(map(len, parts)))
        for place, part, end in zip(places, parts, ends, strict=True):
            own = slice(end - len(part), end)
            notes = *part.notes, note
            found[place] = replace(part, files=names[own], onsets=onsets[own], notes=notes)
    return found


def without_duplicates(trials: Trials) -> Trials:
    """Joined trials, less those that repeat an earlier one. A note names their files."""
    files = np.array([Path(file).stem or "The trials" for file in trials.files.tolist()])
    first = duplicates.originals(trials)
    # Two different markers at one moment make one signal two trials, which is the user's choice.
    two_markers = (trials.files == trials.files[first]) & (trials.labels != trials.labels[first])
    repeated = (first != np.arange(len(trials))) & ~two_markers
    if not repeated.any():
        return trials
    sources = np.where(trials.files == trials.files[first], "the same file", files[first])
    pairs = Counter(zip(files[repeated].tolist(), sources[repeated].tolist(), strict=True))
    notes = [
        f"{copy}: left out {count} trials that repeat those of {original}, changed or not. "
        "A copy among the training trials would give away the answer to its original."
        for (copy, original), count in pairs.items()
    ]
    return replace(without_absent_classes(trials[~repeated]), notes=(*trials.notes, *notes))
