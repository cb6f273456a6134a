"""Labelled EEG trials: the one container that passes between the parts of the suite."""

import hashlib
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from keras_mi._util.electrodes import find_channels
from keras_mi.errors import SettingError

_REQUIRED = {
    "data": "float32",
    "labels": "int64",
    "subjects": "int64",
    "sessions": "int64",
    "ids": "str",
}
# What stands in each of the other columns where nothing is known.
_UNKNOWN = {"files": "", "onsets": math.nan, "subject_names": "", "session_names": ""}
_PER_TRIAL = (*_REQUIRED, *_UNKNOWN)
# The origin of arrays and of users' files, whose subjects' numbers identify nobody.
UNNAMED = "unnamed"

MOST_CHANNELS = 512
# Four gibibytes as float32: 8,000 trials of 64 channels and 2,000 samples.
MOST_VALUES = 2**30


def require_within_limits(shape: Sequence[int], what: str = "The input") -> None:
    """Refuse a size that would exhaust the memory. Channels are the last axis but one."""
    if math.prod(shape) > MOST_VALUES or (len(shape) > 1 and shape[-2] > MOST_CHANNELS):
        raise SettingError(
            f"{what} is too large: {' x '.join(f'{n:,}' for n in shape)}. The limits are "
            f"{MOST_CHANNELS} channels and {MOST_VALUES:,} values; take fewer channels or trials."
        )


@dataclass(frozen=True)
class Filters:
    """What a continuous recording was filtered with before it was cut, in hertz."""

    highpass: float | None = None
    notch: float | None = None

    def __post_init__(self) -> None:
        if not all(hz is None or 0 < hz < math.inf for hz in (self.highpass, self.notch)):
            raise SettingError(f"A filter needs a positive number of hertz, not {self}.")

    @classmethod
    def of(cls, highpass: float | None, notch: float | None) -> "Filters | None":
        """The filters with these frequencies; None if there is neither."""
        return None if highpass is None and notch is None else cls(highpass, notch)

    @property
    def flags(self) -> str:
        """The filters as they are typed, such as ``--highpass 1 --notch 50``."""
        return " ".join(f"--{name} {hz:g}" for name, hz in vars(self).items() if hz)


@dataclass(frozen=True, eq=False, repr=False)
class Trials:
    """Trials of equal length, and where each one came from.

    Attributes:
        data: float32 microvolts, (trial, channel, time).
        labels: Each trial's class, as an index into ``class_names``.
        class_names: The name of each class.
        channel_names: The name of each electrode.
        sfreq: Samples per second.
        subjects: Each trial's subject, counted from 1.
        sessions: Each trial's session, counted from 1.
        ids: Each trial's name. Windows and copies made from a trial keep its id.
        notes: What a reader should know about how the trials were cut.
        tmin: When a trial begins, in seconds after its cue.
        origin: The data set within which ``subjects`` identifies people, if any.
        filters: What the continuous recording was filtered with, if anything.
        files: The file or run that each trial was cut from, or ``""``.
        onsets: The time of each trial's cue in its file, in seconds, or NaN.
        subject_names: In your own recordings, what each trial's subject is called. Unlike the
            number, it does not depend on what else was read.
        session_names: In your own recordings, what each trial's session is called.
        unit_is_guessed: Whether the size of the signal was the only sign of its unit.
        paths: The files on disk that a public data set's trials were read from.
        numbering: A mark of the call that gave your own trials their ``ids``. It tells copies of
            a trial from other trials that were given the same number.

    Examples:
        >>> import numpy as np
        >>> from keras_mi import Trials
        >>> trials = Trials.from_arrays(np.ones((4, 3, 500)), [0, 1, 0, 1], 250, ["left", "right"])
        >>> trials[trials.y == "left"]
        <Trials: 2 x 3 channels x 500 samples at 250 Hz; left, right>
    """

    data: np.ndarray
    labels: np.ndarray
    class_names: tuple[str, ...]
    channel_names: tuple[str, ...]
    sfreq: float
    subjects: np.ndarray
    sessions: np.ndarray
    ids: np.ndarray
    notes: tuple[str, ...] = ()
    tmin: float = 0.0
    origin: str = ""
    filters: Filters | None = None
    files: np.ndarray = field(default_factory=lambda: np.zeros(0, str))
    onsets: np.ndarray = field(default_factory=lambda: np.zeros(0))
    subject_names: np.ndarray = field(default_factory=lambda: np.zeros(0, str))
    session_names: np.ndarray = field(default_factory=lambda: np.zeros(0, str))
    unit_is_guessed: bool = False
    paths: tuple[str, ...] = ()
    numbering: object = None

    def __post_init__(self) -> None:
        if not set(np.ravel(self.labels).tolist()) <= set(range(len(self.class_names))):
            raise SettingError(
                f"Labels must be indices from 0 into the classes {self.class_names}."
            )
        if len(set(self.class_names)) < len(self.class_names):
            raise SettingError(f"Each class needs a name of its own, unlike {self.class_names}.")
        for name, dtype in _REQUIRED.items():
            object.__setattr__(self, name, np.asarray(getattr(self, name), dtype))
        for name, unknown in _UNKNOWN.items():
            column = np.asarray(getattr(self, name), type(unknown))
            is_whole = column.shape == self.ids.shape
            object.__setattr__(self, name, column if is_whole else np.full(self.ids.shape, unknown))
        for name in ("class_names", "channel_names", "notes"):
            object.__setattr__(self, name, tuple(getattr(self, name)))
        if self.data.ndim != 3 or self.data.shape[1] != len(self.channel_names):
            raise SettingError(
                f"Trials need data of shape (trials, {len(self.channel_names)} channels, times), "
                f"not {self.data.shape}."
            )
        for name in _PER_TRIAL[1:]:
            if getattr(self, name).shape != (len(self),):
                shape = getattr(self, name).shape
                raise SettingError(f"There are {len(self)} trials, but {name} has shape {shape}.")

    @classmethod
    def from_arrays(
        cls,
        data: np.ndarray,
        labels: np.ndarray,
        sfreq: float,
        class_names: Sequence[str],
        channel_names: Sequence[str] | None = None,
    ) -> "Trials":
        """Make the trials of one subject and one session.

        Args:
            data: Microvolts, as (trial, channel, time).
            labels: Each trial's class, as an index into ``class_names``.
            sfreq: The sampling rate in hertz.
            class_names: The name of each class.
            channel_names: The name of each electrode; by default its number.

        Returns:
            ``Trials`` that are numbered in order.
        """
        if channel_names is None:
            channel_names = [f"#{i + 1}" for i in range(np.shape(data)[1])]
        ones, ids = np.ones(len(data)), np.arange(len(data))
        names = tuple(class_names), tuple(channel_names)
        return cls(data, labels, *names, sfreq, ones, ones, ids, numbering=object())

    @classmethod
    def concatenate(cls, parts: Sequence["Trials"]) -> "Trials":
        """Join trials that agree in classes, channels, rate and length.

        Args:
            parts: Several ``Trials``.

        Returns:
            All their trials, in order. Copies of a trial keep its id, and trials from different
            arrays or reads get different ones.
        """
        layouts = {(p.class_names, p.channel_names, p.sfreq, p.n_times) for p in parts}
        if len(layouts) != 1:
            raise SettingError("Only trials of equal classes, channels, rate and length join.")
        joined: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts]) for name in _PER_TRIAL
        }
        # Separate reads give their different trials, people and days the same numbers.
        joined["ids"], joined["numbering"] = _distinct_ids(parts)
        joined["subjects"] = _one_for_each_name(joined["subjects"], joined["subject_names"])
        for subject in np.unique(joined["subjects"]):
            own = joined["subjects"] == subject
            names = joined["session_names"][own]
            joined["sessions"][own] = _one_for_each_name(joined["sessions"][own], names)
        notes = tuple(dict.fromkeys(note for part in parts for note in part.notes))
        paths = tuple(dict.fromkeys(path for part in parts for path in part.paths))
        return replace(parts[0], notes=notes, paths=paths, **joined)

    def __len__(self) -> int:
        return len(self.data)

    def __getitem__(self, selection: np.ndarray | slice | list[int]) -> "Trials":
        """The trials at some indices, or where a mask is true."""
        return replace(self, **{name: getattr(self, name)[selection] for name in _PER_TRIAL})

    def __repr__(self) -> str:
        return (
            f"<Trials: {len(self)} x {len(self.channel_names)} channels x {self.n_times} samples "
            f"at {self.sfreq:g} Hz; {', '.join(map(str, self.class_names))}>"
        )

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of ``data``. With it, scikit-learn splits trials as it splits an array."""
        return self.data.shape

    @property
    def y(self) -> np.ndarray:
        """Each trial's class name, which is what scikit-learn takes as ``y``."""
        return np.array(self.class_names)[self.labels]

    @property
    def n_times(self) -> int:
        """Samples per trial."""
        return self.data.shape[2]

    @property
    def window(self) -> tuple[float, float]:
        """Start and end of a trial, in seconds after the cue."""
        return self.tmin, self.tmin + self.n_times / self.sfreq

    @property
    def people(self) -> np.ndarray:
        """Whose each trial is, as a text that stays the same from one reading to the next."""
        pairs = zip(self.subject_names.tolist(), self.subjects.tolist(), strict=True)
        return np.array([f"person {name}" if name else f"{self.origin}{n}" for name, n in pairs])

    @property
    def recordings(self) -> np.ndarray:
        """A stable name for each trial's recording, which is one session of one person."""
        columns = self.people.tolist(), self.session_names.tolist(), self.sessions.tolist()
        return np.array([name or f"{who}-{n}" for who, name, n in zip(*columns, strict=True)])

    @property
    def has_channel_names(self) -> bool:
        """Whether the channels have more than the numbers that an array's get."""
        return not self.channel_names[0].startswith("#")

    def n_times_at(self, sfreq: float) -> int:
        """Samples per trial at some rate, less the last of a window that includes its end.

        MNE and MOABB cut such windows, which makes 4 s at 250 Hz into 1,001 samples.
        """
        inclusive = self.n_times > 1 and 2 * (self.n_times - 1) % self.sfreq == 0
        return round((self.n_times - inclusive) * sfreq / self.sfreq)

    def with_data(self, data: np.ndarray) -> "Trials":
        """The same trials with other signals.

        Args:
            data: An array of (trial, channel, time).

        Returns:
            New ``Trials``.
        """
        return replace(self, data=data)

    def with_ids(self, ids: np.ndarray) -> "Trials":
        """The trials, or the windows of trials, that have one of these ids.

        Args:
            ids: Some of ``ids``.

        Returns:
            New ``Trials``, in their former order.
        """
        return self[np.isin(self.ids, ids)]

    def without_labels(self) -> "Trials":
        """The same trials, all put in the first class, for code that must not see the truth.

        Returns:
            New ``Trials``.
        """
        return replace(self, labels=np.zeros(len(self)))

    def pick(self, channels: Sequence[str]) -> "Trials":
        """Keep some channels.

        Args:
            channels: Their names, in the order that is wanted.

        Returns:
            New ``Trials``.
        """
        rows = find_channels(channels, self.channel_names)
        return replace(self, data=self.data[:, rows], channel_names=tuple(channels))

    def fingerprint(self) -> str:
        """A digest that changes with any sample, label, name or id.

        Returns:
            A text of 32 characters.
        """
        layout = [self.class_names, self.channel_names, float(self.sfreq), self.data.shape]
        digest = hashlib.sha256(json.dumps([*layout, self.ids.tolist()]).encode())
        for array in (self.data, self.labels, self.subjects, self.sessions):
            digest.update(np.ascontiguousarray(array).tobytes())
        return digest.hexdigest()[:32]


def without_absent_classes(trials: Trials) -> Trials:
    """The same trials, with only the classes that occur among them, in their former order."""
    present, labels = np.unique(trials.labels, return_inverse=True)
    return replace(trials, labels=labels, class_names=tuple(trials.class_names[i] for i in present))


def _distinct_ids(parts: Sequence[Trials]) -> tuple[np.ndarray, object]:
    """The ids of all parts, with a prefix where two numberings clash; and their numbering."""
    numberings = list(dict.fromkeys(part.numbering for part in parts))
    ids = np.concatenate([part.ids for part in parts])
    if len(numberings) == 1:
        return ids, numberings[0]
    places = np.repeat([numberings.index(p.numbering) for p in parts], list(map(len, parts)))
    if len(set(zip(places.tolist(), ids.tolist(), strict=True))) > len(set(ids.tolist())):
        ids = np.array([f"{place + 1}/{name}" for place, name in zip(places, ids, strict=True)])
    return ids, object()


def _one_for_each_name(numbers: np.ndarray, names: np.ndarray) -> np.ndarray:
    """The numbers, or new ones in order of appearance if they disagree with the names."""
    keys = [name or number for name, number in zip(names.tolist(), numbers.tolist(), strict=True)]
    pairs = set(zip(keys, numbers.tolist(), strict=True))
    if len(pairs) == len(set(keys)) == len(set(numbers.tolist())):
        return numbers
    order = {key: place for place, key in enumerate(dict.fromkeys(keys), start=1)}
    return np.array([order[key] for key in keys])
