"""Any imagery data set of the library MOABB, which is loaded only when one is asked for."""

import copy
import difflib
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from natsort import natsorted

from keras_mi._util import units
from keras_mi._util.description import digest
from keras_mi._util.electrodes import find_channels, standard_name
from keras_mi._util.ranges import format_ranges
from keras_mi.datasets.base import Dataset, Subjects
from keras_mi.datasets.moabb_facts import Facts, corrected, facts_of
from keras_mi.datasets.moabb_guard import WantsNetworkError, guarded, tells_of_a_loss
from keras_mi.errors import DataError, KerasMIError, MissingDataError, SettingError
from keras_mi.recordings import quality
from keras_mi.recordings.recording import Recording
from keras_mi.signal.cleaning import Cleaning
from keras_mi.trials import Trials

PREFIX = "moabb:"
_FOR_TESTS = "FakeDataset"
_CHOICE_OF_SUBJECTS = "subject_list", "_all_subjects"
# In microvolts between 8 and 30 Hz. Some sets are in steps of their amplifier, so there is room.
_POSSIBLE_RHYTHMS = 0.1, 2000


@cache
def catalogue() -> dict[str, Any]:
    """MOABB's object for each of its imagery data sets, by name. Nothing is downloaded."""
    with warnings.catch_warnings(action="ignore"):
        from moabb.datasets.utils import dataset_list

        found = {kind.__name__: kind() for kind in dataset_list}
    names = (n for n, data in found.items() if data.paradigm == "imagery" and n != _FOR_TESTS)
    return {name: corrected(found[name]) for name in natsorted(names)}


def is_moabbs(given: Any) -> bool:
    """Whether ``given`` is a name like ``moabb:Cho2017``, or one of MOABB's data set objects."""
    if isinstance(given, str):
        return given.lower().startswith(PREFIX)
    return hasattr(given, "subject_list") and hasattr(given, "event_id")


def _source_named(name: str) -> Any:
    if name == _FOR_TESTS:
        from moabb.datasets.fake import FakeDataset

        return FakeDataset(seed=0)
    known = {key.lower(): key for key in catalogue()}
    if (key := name.strip().lower().replace("-", "_")) not in known:
        near = [known[one] for one in difflib.get_close_matches(key, known)]
        hint = f" The nearest are {', '.join(near)}." if near else ""
        raise SettingError(
            f"MOABB has no imagery data set {name!r}.{hint} keras-mi list shows them all."
        )
    return catalogue()[known[key]]


@dataclass(frozen=True, kw_only=True)
class Moabb(Dataset):
    """A data set of MOABB: unfiltered, in microvolts, and from the cue. Make one with :meth:`of`.

    Attributes:
        code: MOABB's name for the data set.
        variant: A digest of the arguments that MOABB's object was made with.
        sfreq: The rate in hertz; by default a recording's own, or 250 Hz if that is above 256.
        halved: Make two sessions of a subject's only one: the earlier and the later trials.
        cleaned: Take offset, drift and mains hum out of each trial. By default a table does that,
            and :meth:`load` does not.
    """

    code: str
    variant: str
    sfreq: float | None = None
    halved: bool = False
    cleaned: bool | None = None

    @classmethod
    def of(cls, given: Any, **options: Any) -> "Moabb":
        """Describe one of MOABB's data sets; ``options`` are the attributes of this class.

        Args:
            given: A name like ``"moabb:Cho2017"``, or MOABB's object.

        Returns:
            A data set whose trials last 4 s, or as long as they can.
        """
        source = _source_named(given[len(PREFIX) :]) if isinstance(given, str) else given
        source, code = corrected(source), type(source).__name__
        if source.paradigm != "imagery":
            raise SettingError(f"MOABB's {code} is a data set of {source.paradigm}, not imagery.")
        plain = str | int | float | list | tuple | dict
        stated = {k: repr(v) for k, v in vars(source).items() if isinstance(v, plain)}
        variant = digest({k: v for k, v in stated.items() if k not in _CHOICE_OF_SUBJECTS})[:8]
        people = sorted(map(int, source.subject_list))
        if others := set(getattr(_SOURCES.get((code, variant)), "subject_list", ())) - set(people):
            source = copy.copy(source)  # it now stands for the earlier object too
            source.subject_list = sorted({*people, *others})
        _SOURCES[code, variant] = source
        usual: dict[str, Any] = {"window": (0, min(source.interval[1] - source.interval[0], 4))}
        usual["subjects"] = tuple(
            [n for n in people if n >= facts_of(source).first_subject] or people
        )
        return cls(code=code, variant=variant, **usual | options)

    @property
    def source(self) -> Any:
        """MOABB's own object for this data set."""
        return _SOURCES[self.code, self.variant]

    @property
    def _facts(self) -> Facts:
        return facts_of(self.source)

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.code.lower()

    @property
    def title(self) -> str:  # type: ignore[override]
        return self.code + (" (SIMULATED)" if self.code == _FOR_TESTS else "")

    @property
    def credit(self) -> str:  # type: ignore[override]
        return f"The authors of {self.code}, doi:{self.source.doi}; read through MOABB"

    @property
    def all_classes(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(self.source.event_id)

    @property
    def n_subjects(self) -> int:  # type: ignore[override]
        return int(max(self.source.subject_list))

    @property
    def seconds(self) -> float:
        """How long the imagery of a trial lasts."""
        return float(self.source.interval[1] - self.source.interval[0])

    def choose_subjects(self, subjects: Subjects = None) -> tuple[int, ...]:
        chosen = super().choose_subjects(subjects)
        if unknown := set(chosen) - set(known := self.source.subject_list):
            raise SettingError(
                f"{self.title} has subjects {format_ranges(known)}, not {format_ranges(unknown)}."
            )
        return chosen

    def fetch(
        self, subjects: Subjects = None, data_dir: str | Path | None = None, offline: bool = False
    ) -> None:
        if lacking := [name for name in self._facts.packages if not find_spec(name)]:
            raise MissingDataError(
                f"To read {self.title}, MOABB needs another package. Run: pip install {lacking[0]}"
            )
        for subject in self.choose_subjects(subjects):
            # Only reading a subject is sure to fetch all of their files, but it is slow.
            with suppress(WantsNetworkError, Exception), _guard(data_dir, offline=True):
                self.source.data_path(subject)
                continue
            self._sessions(subject, data_dir, offline)

    def load(
        self, subjects: Subjects = None, data_dir: str | Path | None = None, offline: bool = False
    ) -> Trials:
        chosen = self.choose_subjects(subjects)
        if not offline or self._facts.packages:
            self.fetch(chosen, data_dir, offline)
        parts = _at_one_rate([self._trials_of(subject, data_dir) for subject in chosen])
        return self._joined(chosen, parts)

    def _sessions(
        self, subject: int, data_dir: str | Path | None, offline: bool
    ) -> tuple[dict[str, Any], list[str]]:
        """MOABB's, and its warnings. Without a file, the other sessions would move up unseen."""
        failure = f"MOABB could not get subject {subject} of {self.title}."
        try:
            with _guard(data_dir, offline) as said, self._from_disk() if offline else nullcontext():
                sessions = self.source.get_data([subject])[subject]
        except WantsNetworkError:
            raise MissingDataError(
                f"Subject {subject} of {self.title} is not under {root_of(data_dir)}, and "
                "downloads are off (--offline). Choose other --subjects, or another --data-dir."
            ) from None
        except (KerasMIError, MemoryError):
            raise
        except Exception as error:
            cause = f"{type(error).__name__}: {_in_short(error)}"
            kind = MissingDataError if isinstance(error, OSError) else DataError
            raise kind(f"{failure} {cause} {self._facts.advice}".rstrip()) from error
        if lost := [warning for warning in said if tells_of_a_loss(warning)]:
            raise DataError(
                f"{failure} Its loader says: {_in_short(lost[0])}\nDelete that file, so that it is "
                "downloaded again, or choose other --subjects."
            )
        return sessions, said

    @contextmanager
    def _from_disk(self) -> Iterator[None]:
        """Keeps a loader from asking its server for the names of files that are here."""
        from moabb.datasets import download

        def data_path(subject: int, *_: Any, **__: Any) -> str | list[str]:
            folder = Path(download.get_dataset_path(self._facts.sign, None))
            found = natsorted(map(str, folder.glob(self._facts.files.format(subject=subject))))
            if not found:
                raise WantsNetworkError
            return found if "*" in self._facts.files else found[0]

        with (
            patch.object(self.source, "data_path", data_path)
            if self._facts.files
            else nullcontext()
        ):
            yield

    def recordings(self, subject: int, data_dir: str | Path | None) -> Iterator[Recording]:
        sessions, said = self._sessions(subject, data_dir, offline=True)
        notes = [f"{self.title}: {self._facts.note}"] if self._facts.note else []
        notes += [f"MOABB says of {self.title}: {_in_short(warning)}" for warning in said]
        for number, session in enumerate(natsorted(sessions), start=1):
            runs = sessions.pop(session)
            for run in natsorted(runs):
                if self._facts.without_runs and re.search(self._facts.without_runs, run):
                    continue
                name = f"{self.code}-{subject}-{session}-{run}"
                found = self._recording(name, number, runs.pop(run))
                yield replace(found, notes=(*notes, *found.notes))

    def _recording(self, name: str, session: int, raw: Any) -> Recording:
        import mne

        rows = mne.pick_types(raw.info, eeg=True, exclude=())
        names = tuple(standard_name(raw.ch_names[row]) for row in rows)
        if self.channels:
            try:
                rows, names = rows[find_channels(self.channels, names)], self.channels
            except SettingError as error:
                raise DataError(f"{self.title}: {error} Choose some with --channels.") from error
        signal = (raw.get_data(rows) * self.source.unit_factor).astype("float32")
        # MOABB has moved its annotations to the cue, but not its channel of events.
        notes, rate = raw.annotations, raw.info["sfreq"]
        cues = np.round(notes.onset * rate).astype(int) - raw.first_samp
        texts = np.array(notes.description.tolist(), str)
        taken = np.flatnonzero(np.isin(texts, self.all_classes))[:: self._facts.every]
        taken = taken[_in_turn(texts[taken])] if self._facts.is_sorted else taken
        found = Recording(
            name, name, session, signal, names, rate, cues[taken], texts[taken].tolist()
        )
        if (wanted := self.sfreq or units.usual_rate(rate)) == rate:
            return found
        note = f"{self.title} is resampled from {rate:g} to {wanted:g} Hz."
        return replace(found.resampled(wanted), notes=(note,))

    def _trials_of(self, subject: int, data_dir: str | Path | None) -> Trials:
        trials = self._in_microvolts(super()._trials_of(subject, data_dir))
        if self._facts.is_sorted:
            trials = replace(trials, onsets=np.full(len(trials), np.nan))
        if self.halved and len(set(trials.sessions)) == 1:
            trials = self._in_two_sessions(trials)
        return Cleaning()(trials) if self.cleaned else trials

    def _in_microvolts(self, trials: Trials) -> Trials:
        """A loader may forget to make volts of microvolts, or do it twice."""
        notes = trials.notes
        for file in np.unique(trials.files):
            rows = trials.files == file
            if (factor := units.guessed_factor(trials.data[rows])) != 1:
                trials.data[rows] *= factor
                notes += (f"MOABB gives some of {self.title} in a wrong unit, which is corrected.",)
            size = quality.rhythm_size(trials.data[rows], trials.sfreq)
            if size and not _POSSIBLE_RHYTHMS[0] < size < _POSSIBLE_RHYTHMS[1]:
                raise DataError(
                    f"MOABB gives {file} with {size:.3g} microvolts between 8 and 30 Hz, where EEG "
                    "has 2 to 40. Correct the unit_factor of MOABB's object, and pass that object."
                )
        return replace(trials, notes=tuple(dict.fromkeys(notes)))

    def _in_two_sessions(self, trials: Trials) -> Trials:
        later = np.char.endswith(trials.files, "test")
        how = "its own test run"
        if later.all() or not later.any():
            later, how = np.zeros(len(trials), bool), "the later half of each class's trials"
            for label in np.unique(trials.labels):
                rows = np.flatnonzero(trials.labels == label)
                later[rows[-(-len(rows) // 2) :]] = True
        note = (
            f"{self.title} has one session, and this table needs two. So {how} stands in for the "
            "second, which is easier than another day. --split chooses another test."
        )
        return replace(trials, sessions=1 + later, notes=(*trials.notes, note))


# They stay out of the settings, which travel to the workers and into the records.
_SOURCES: dict[tuple[str, str], Any] = {}


def _in_short(text: object) -> str:
    return " ".join(str(text).split())[:240]


def _in_turn(classes: np.ndarray) -> np.ndarray:
    """An order in which each class is spread evenly, and keeps the order that it has."""
    places = np.zeros(len(classes))
    for own in (classes == name for name in np.unique(classes)):
        places[own] = (np.arange(own.sum()) + 0.5) / own.sum()
    return np.argsort(places, kind="stable")


def root_of(data_dir: str | Path | None) -> Path:
    """The folder under which MOABB keeps its files."""
    from mne import get_config

    return Path(data_dir or get_config("MNE_DATA") or "~/mne_data").expanduser()


def _guard(data_dir: str | Path | None, offline: bool) -> Any:
    if not offline:
        root_of(data_dir).mkdir(parents=True, exist_ok=True)
    # MOABB refuses a folder that is not there before it says which files it wants.
    return guarded(root_of(data_dir), data_dir is not None or not root_of(None).exists(), offline)


def _at_one_rate(parts: list[Trials]) -> list[Trials]:
    """Resample all subjects to the highest rate, since some data sets have several rates."""
    usual = max(parts, key=lambda part: part.sfreq)

    def brought(part: Trials) -> Trials:
        data = units.resample(part.data, part.sfreq, usual.sfreq)
        data = np.pad(data, [(0, 0), (0, 0), (0, 2)], "edge")[:, :, : usual.n_times]
        note = f"Subject {part.subjects[0]} is resampled from {part.sfreq:g} to {usual.sfreq:g} Hz."
        return replace(part, data=data, sfreq=usual.sfreq, notes=(*part.notes, note))

    return [part if part.sfreq == usual.sfreq else brought(part) for part in parts]
