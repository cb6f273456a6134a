"""A user's own trials, as a data set for the tables."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from keras_mi._util.description import digest
from keras_mi.datasets.base import Dataset, Subjects
from keras_mi.errors import SettingError
from keras_mi.trials import Trials


def _places(trials: Trials) -> tuple[list[int], list[float]]:
    """Which trials share a file, and their onsets, since a split may go by those."""
    return np.unique(trials.files, return_inverse=True)[1].tolist(), trials.onsets.round(4).tolist()


@dataclass(frozen=True, kw_only=True)
class Own(Dataset):
    """Trials that are read already, so that a table can run on them. Make one with :meth:`of`."""

    name = "own"
    title = "Your recordings"

    fingerprint: str

    @classmethod
    def of(cls, trials: Trials) -> "Own":
        """Wrap trials as a data set, whose settings name them only by their fingerprint."""
        if (trials.subjects < 1).any():
            raise SettingError(f"Subjects are counted from 1, not from {trials.subjects.min()}.")
        dataset = cls(
            channels=trials.channel_names,
            classes=trials.class_names,
            window=trials.window,
            subjects=tuple(np.unique(trials.subjects).tolist()),
            fingerprint=digest([trials.fingerprint(), *_places(trials)]),
        )
        vars(dataset)["_trials"] = trials
        return dataset

    @property
    def all_classes(self) -> tuple[str, ...]:  # type: ignore[override]
        return self.classes or ()

    @property
    def n_subjects(self) -> int:  # type: ignore[override]
        return max(self.subjects or [1])

    def load(
        self, subjects: Subjects = None, data_dir: str | Path | None = None, offline: bool = False
    ) -> Trials:
        trials, chosen = vars(self)["_trials"], self.choose_subjects(subjects)
        if absent := set(chosen) - set(self.subjects or ()):
            raise SettingError(f"These recordings have no subject {min(absent)}.")
        return trials[np.isin(trials.subjects, chosen)]

    def without_signals(self) -> Trials:
        """All of its trials, with no samples."""
        trials = vars(self)["_trials"]
        return trials.with_data(trials.data[:, :, :0])

    def __getstate__(self) -> dict[str, Any]:
        # A job carries only its own subjects' trials.
        return {key: value for key, value in vars(self).items() if key != "_trials"}
