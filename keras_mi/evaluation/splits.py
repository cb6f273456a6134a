"""Splits into training, validation and test trials. They are made on trial ids."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from keras_mi.errors import SettingError
from keras_mi.trials import Trials

Group = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Fold:
    """The ids of one fit's trials. No id is in two parts."""

    train: np.ndarray
    validation: np.ndarray
    test: np.ndarray

    def __post_init__(self) -> None:
        ids = np.concatenate([self.train, self.validation, self.test])
        if len(np.unique(ids)) != len(ids):
            raise SettingError("A trial is in two parts of a fold.")


@dataclass(frozen=True)
class Split(ABC):
    """A way to evaluate: which subjects are loaded together, and their folds."""

    def groups(self, subjects: Group) -> list[Group]:
        """The sets of subjects that folds draw on; by default all of them together."""
        return [subjects]

    def subject_of(self, group: Group, fold: int) -> int | None:
        """The one subject that a fold (counted from 1) tests, if it tests only one."""
        return None

    @abstractmethod
    def n_folds(self, group: Group) -> int:
        """How many folds a group has."""

    @abstractmethod
    def split(self, trials: Trials, seed: int = 0) -> list[Fold]:
        """The folds of one group's trials."""


@dataclass(frozen=True)
class PooledKFold(Split):
    """All subjects' trials in one pool, cut into stratified folds.

    ``validation`` is the share of each fold's remaining trials that is held out of training.
    """

    folds: int = 5
    validation: float = 0.2

    def n_folds(self, group: Group) -> int:
        return self.folds

    def split(self, trials: Trials, seed: int = 0) -> list[Fold]:
        trials = _one_per_id(trials)
        return [
            Fold(*hold_out(trials[rest], self.validation, seed), trials.ids[test])
            for rest, test in _stratified_folds(trials, self.folds, seed)
        ]


@dataclass(frozen=True)
class LeaveOneSubjectOut(Split):
    """Test on each subject in turn; ``validation`` is a share of the others' trials."""

    validation: float = 0.2

    def subject_of(self, group: Group, fold: int) -> int:
        return group[fold - 1]

    def n_folds(self, group: Group) -> int:
        return len(group)

    def split(self, trials: Trials, seed: int = 0) -> list[Fold]:
        trials = _one_per_id(trials)
        masks = [trials.subjects == subject for subject in np.unique(trials.subjects)]
        if len(masks) < 2:
            raise SettingError("Leaving one subject out needs at least two subjects.")
        return [
            Fold(*hold_out(trials[~test], self.validation, seed), trials.ids[test])
            for test in masks
        ]


def hold_out(trials: Trials, share: float, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The ids to train on and the ids held out: ``share`` of each class, at least one trial."""
    if not 0 <= share < 1:
        raise SettingError(f"The validation share must be at least 0 and under 1, not {share}.")
    trials, rng = _one_per_id(trials), np.random.default_rng(seed)
    held = np.zeros(len(trials), bool)
    if share:
        _require_per_class(trials, 2, "A validation set")
        for label in np.unique(trials.labels):
            rows = np.flatnonzero(trials.labels == label)
            held[rng.permutation(rows)[: np.clip(round(share * len(rows)), 1, len(rows) - 1)]] = (
                True
            )
    return trials.ids[~held], trials.ids[held]


def _stratified_folds(trials: Trials, folds: int, seed: int) -> list[tuple[np.ndarray, ...]]:
    from sklearn.model_selection import StratifiedKFold

    if folds < 2:
        raise SettingError(f"Cross-validation needs at least 2 folds, not {folds}.")
    _require_per_class(trials, folds, f"{folds}-fold cross-validation")
    splitter = StratifiedKFold(folds, shuffle=True, random_state=seed)
    return list(splitter.split(trials.ids, trials.labels))


def _one_per_id(trials: Trials) -> Trials:
    """A stand-in for each trial, in order of id and without its signal."""
    empty = trials.with_data(trials.data[:, :, :0])
    return empty[np.unique(trials.ids, return_index=True)[1]]


def _require_per_class(trials: Trials, least: int, purpose: str) -> None:
    for label, count in zip(*np.unique(trials.labels, return_counts=True), strict=True):
        if count < least:
            name = trials.class_names[label]
            raise SettingError(f"{purpose} needs {least} trials per class; {name} has {count}.")
