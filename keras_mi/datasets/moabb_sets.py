"""Any imagery data set of the library MOABB, which is loaded only when one is asked for."""

import difflib
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from natsort import natsorted

from keras_mi._util import units
from keras_mi._util.description import digest
from keras_mi._util.electrodes import find_channels, standard_name
from keras_mi._util.ranges import format_ranges
from keras_mi.datasets.base import Dataset, Subjects
from keras_mi.datasets.moabb_guard import WantsNetworkError, guarded
from keras_mi.errors import DataError, KerasMIError, MissingDataError, SettingError
from keras_mi.recordings.recording import Recording
from keras_mi.signal.cleaning import Cleaning
from keras_mi.trials import Trials

PREFIX = "moabb:"
_FOR_TESTS = "FakeDataset"


@cache
def catalogue() -> dict[str, Any]:
    """MOABB's object for each of its imagery data sets, by name. Nothing is downloaded."""
    with warnings.catch_warnings(action="ignore"):
        from moabb.datasets.utils import dataset_list

        found = {kind.__name__: kind() for kind in dataset_list}
    names = (n for n, data in found.items() if data.paradigm == "imagery" and n != _FOR_TESTS)
    return {name: found[name] for name in natsorted(names)}


def is_moabbs(given: Any) -> bool:
    """Whether it is a name like ``moabb:Cho2017``, or one of MOABB's data sets itself."""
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
        variant: A digest of the arguments that MOABB's object was made with.
        sfreq: By default a recording's own rate, or 250 Hz if that is above 256.
        halved: Make two sessions of a subject's only one: the earlier and the later trials.
        cleaned: Take offset, drift and mains hum out of each trial.
    """

    code: str
    variant: str
    sfreq: float | None = None
    halved: bool = False
    cleaned: bool = False

    @classmethod
    def of(cls, given: Any, **options: Any) -> "Moabb":
        """From ``"moabb:Cho2017"`` or MOABB's object. A trial lasts 4 s, or as long as it can."""
        source = _source_named(given[len(PREFIX) :]) if isinstance(given, str) else given
        code = type(source).__name__
        if source.paradigm != "imagery":
            raise SettingError(f"MOABB's {code} is a data set of {source.paradigm}, not imagery.")
        plain = str | int | float | list | tuple | dict
        stated = {k: v for k, v in vars(source).items() if isinstance(v, plain) and k[0] != "_"}
        variant = digest({k: repr(v) for k, v in stated.items() if k != "subject_list"})[:8]
        _SOURCES[code, variant] = source
        usual: dict[str, Any] = {"window": (0, min(source.interval[1] - source.interval[0], 4))}
        usual["subjects"] = tuple(sorted(map(int, source.subject_list)))
        return cls(code=code, variant=variant, **usual | options)

    @property
    def source(self) -> Any:
        """MOABB's object."""
        return _SOURCES[self.code, self.variant]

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
        if not offline:
            self.fetch(chosen, data_dir)
        parts = _at_one_rate([self._trials_of(subject, data_dir) for subject in chosen])
        return self._joined(chosen, parts)

    def _sessions(self, subject: int, data_dir: str | Path | None, offline: bool) -> Any:
        try:
            with _guard(data_dir, offline):
                return self.source.get_data([subject])[subject]
        except WantsNetworkError:
            raise MissingDataError(
                f"Subject {subject} of {self.title} is not under {root_of(data_dir)}, and "
                "downloads are off (--offline). Choose other --subjects, or another --data-dir."
            ) from None
        except (KerasMIError, MemoryError):
            raise
        except Exception as error:
            cause = f"{type(error).__name__}: {' '.join(str(error).split())[:240]}"
            kind = MissingDataError if isinstance(error, OSError) else DataError
            raise kind(f"MOABB could not get subject {subject} of {self.title}. {cause}") from error

    def recordings(self, subject: int, data_dir: str | Path | None) -> Iterator[Recording]:
        sessions = self._sessions(subject, data_dir, offline=True)
        for number, session in enumerate(natsorted(sessions), start=1):
            runs = sessions.pop(session)
            for run in natsorted(runs):
                name = f"{self.code}-{subject}-{session}-{run}"
                yield self._recording(name, number, runs.pop(run))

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
        is_cue = np.isin(notes.description.tolist(), self.all_classes)
        classes = notes.description[is_cue].tolist()
        found = Recording(name, name, session, signal, names, rate, cues[is_cue], classes)
        if (wanted := self.sfreq or units.usual_rate(rate)) == rate:
            return found
        note = f"{self.title} is resampled from {rate:g} to {wanted:g} Hz."
        return replace(found.resampled(wanted), notes=(note,))

    def _trials_of(self, subject: int, data_dir: str | Path | None) -> Trials:
        trials = super()._trials_of(subject, data_dir)
        if self.halved and len(set(trials.sessions)) == 1:
            trials = self._in_two_sessions(trials)
        return Cleaning()(trials) if self.cleaned else trials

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
    """In some data sets, a few subjects were recorded at a lower rate."""
    usual = max(parts, key=lambda part: part.sfreq)

    def brought(part: Trials) -> Trials:
        data = units.resample(part.data, part.sfreq, usual.sfreq)
        data = np.pad(data, [(0, 0), (0, 0), (0, 2)], "edge")[:, :, : usual.n_times]
        note = f"Subject {part.subjects[0]} is resampled from {part.sfreq:g} to {usual.sfreq:g} Hz."
        return replace(part, data=data, sfreq=usual.sfreq, notes=(*part.notes, note))

    return [part if part.sfreq == usual.sfreq else brought(part) for part in parts]
