"""Splits into training, validation and test trials. They are made on trial ids."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from keras_mi.errors import SettingError
from keras_mi.trials import Trials

Group = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Fold:
    """The ids of one fit's trials. No id is in two parts.

    Attributes:
        train: The ids of the training trials.
        validation: The ids of the trials that decide when to stop.
        test: The ids of the test trials.
        calibration: The ids of the tested subject's trials that may be used for fine-tuning.
    """

    train: np.ndarray
    validation: np.ndarray
    test: np.ndarray
    calibration: np.ndarray = field(default_factory=lambda: np.array([], str))

    def __post_init__(self) -> None:
        ids = np.concatenate([self.train, self.validation, self.test, self.calibration])
        if len(np.unique(ids)) != len(ids):
            raise SettingError("A trial is in two parts of a fold.")


@dataclass(frozen=True)
class Split(ABC):
    """A way to evaluate: which subjects are loaded together, and their folds."""

    # Whether a fold that tests several subjects gives a score for each.
    scores_subjects_apart: ClassVar[bool] = False

    @property
    def folds_share_their_test_trials(self) -> bool:
        """Whether a subject has several folds that differ only in their validation trials."""
        return False

    def groups(self, subjects: Group) -> list[Group]:
        """The sets of subjects that folds draw on; by default all of them together.

        Args:
            subjects: The numbers of all subjects.

        Returns:
            A tuple of subjects for each set.
        """
        return [subjects]

    def subject_of(self, group: Group, fold: int) -> int | None:
        """Tell which subject a fold tests.

        Args:
            group: A tuple of subjects' numbers, as ``groups`` gives it.
            fold: Its number, counted from 1.

        Returns:
            The subject's number, or None if it tests several.
        """
        return None

    def scored(self, group: Group, fold: int) -> Group:
        """The subjects that a fold gives a score each, if it ``scores_subjects_apart``."""
        return group

    @abstractmethod
    def n_folds(self, group: Group) -> int:
        """Count a group's folds.

        Args:
            group: A tuple of subjects' numbers, as ``groups`` gives it.

        Returns:
            Their number.
        """

    @abstractmethod
    def split(self, trials: Trials, seed: int = 0) -> list[Fold]:
        """Divide one group's trials.

        Args:
            trials: The ``Trials`` to divide.
            seed: A whole number that fixes the random choices.

        Returns:
            A list of ``Fold``.
        """


@dataclass(frozen=True)
class PooledKFold(Split):
    """All subjects' trials in one pool, cut into stratified folds.

    Attributes:
        folds: The number of folds.
        validation: The share of the training trials that is held out for validation.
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


class EachSubjectAlone(Split):
    """A split that trains and tests within one subject at a time."""

    def groups(self, subjects: Group) -> list[Group]:
        return [(subject,) for subject in subjects]

    def subject_of(self, group: Group, fold: int) -> int:
        return group[0]


@dataclass(frozen=True)
class WithinSubjectKFold(EachSubjectAlone, PooledKFold):
    """Stratified folds of one subject's trials, over all their sessions.

    Attributes:
        validation: The share of the training trials that is held out for validation.
    """

    validation: float = 0.0


@dataclass(frozen=True)
class SessionHoldOut(EachSubjectAlone):
    """Train on a subject's earlier sessions and test on the later half, rounded down.

    That is the competitions' split: session 2 of IV 2a, and sessions 4 and 5 of IV 2b.

    Attributes:
        folds: If more than one, each holds another part of the training sessions out for
            validation.
        last: How many sessions are tested, in place of the later half.
    """

    folds: int = 1
    last: int | None = None

    @property
    def folds_share_their_test_trials(self) -> bool:
        return self.folds > 1

    def n_folds(self, group: Group) -> int:
        return self.folds

    def split(self, trials: Trials, seed: int = 0) -> list[Fold]:
        trials = _one_per_id(trials)
        test = _in_later_sessions(trials, self.last)
        return [
            Fold(*parts, trials.ids[test])
            for parts in _training_parts(trials[~test], self.folds, 0.0, seed)
        ]


@dataclass(frozen=True)
class PooledSessionHoldOut(Split):
    """Train one model on all subjects' earlier sessions, and score it on each one's later half.

    Attributes:
        repeats: The number of folds, which have the same trials and differ in their seeds.
    """

    scores_subjects_apart = True

    repeats: int = 1

    def n_folds(self, group: Group) -> int:
        return self.repeats

    def split(self, trials: Trials, seed: int = 0) -> list[Fold]:
        return SessionHoldOut().split(trials, seed) * self.repeats


@dataclass(frozen=True)
class LeaveOneSubjectOut(Split):
    """Test on each subject in turn, and train on the others.

    Attributes:
        validation: The share of the others' trials that is held out.
        folds: If more than one, each subject gets so many fits, which hold out the folds of the
            others' trials instead.
        calibration: Use only the earlier sessions for training and the later ones for testing, and
            offer the tested subject's earlier sessions for fine-tuning.
    """

    validation: float = 0.2
    folds: int = 1
    calibration: bool = False

    @property
    def folds_share_their_test_trials(self) -> bool:
        return self.folds > 1

    def subject_of(self, group: Group, fold: int) -> int:
        return group[(fold - 1) // self.folds]

    def n_folds(self, group: Group) -> int:
        return len(group) * self.folds

    def split(self, trials: Trials, seed: int = 0) -> list[Fold]:
        trials = _one_per_id(trials)
        masks = [trials.subjects == subject for subject in np.unique(trials.subjects)]
        if len(masks) < 2:
            raise SettingError("Leaving one subject out needs at least two subjects.")
        later = _in_later_sessions(trials) if self.calibration else np.ones(len(trials), bool)
        earlier = ~later if self.calibration else later
        return [
            Fold(*parts, trials.ids[own & later], trials.ids[own & ~later])
            for own in masks
            for parts in _training_parts(trials[~own & earlier], self.folds, self.validation, seed)
        ]


@dataclass(frozen=True)
class NewPeople(Split):
    """Leave groups of people out of training in turn, and score each of them.

    A person with more than ``last`` sessions is tested on the last so many, and offers the one
    before those for fine-tuning. Anyone else is tested on all of their trials.

    Attributes:
        tested: The lowest and the highest subject that is tested. The others always train.
        folds: Into how many groups the tested people are dealt. With 1, all are left out at once.
        last: How many of a person's sessions are tested.
    """

    scores_subjects_apart = True

    tested: tuple[int, int] = (1, 999)
    folds: int = 3
    last: int = 2

    def _people(self, group: Group) -> Group:
        return tuple(subject for subject in group if self.tested[0] <= subject <= self.tested[1])

    def n_folds(self, group: Group) -> int:
        return min(self.folds, len(self._people(group)))

    def scored(self, group: Group, fold: int) -> Group:
        return self._people(group)[fold - 1 :: self.folds]

    def split(self, trials: Trials, seed: int = 0) -> list[Fold]:
        trials = _one_per_id(trials)
        group = tuple(np.unique(trials.subjects).tolist())
        return [self._fold(trials, self.scored(group, n + 1)) for n in range(self.n_folds(group))]

    def _fold(self, trials: Trials, people: Group) -> Fold:
        test, offered = np.isin(trials.subjects, people), np.zeros(len(trials), bool)
        if not len(train := trials.ids[~test]):
            raise SettingError("Leaving these people out leaves nobody to train on.")
        for own in (trials.subjects == person for person in people):
            if len(earlier := np.unique(trials.sessions[own])[: -self.last]):
                test[own] = trials.sessions[own] > earlier[-1]
                offered[own] = trials.sessions[own] == earlier[-1]
        return Fold(train, train[:0], trials.ids[test], trials.ids[offered])


def _in_later_sessions(trials: Trials, count: int | None = None) -> np.ndarray:
    sessions = np.unique(trials.sessions)
    count = count or max(len(sessions) // 2, 1)
    if not 0 < count < len(sessions):
        raise SettingError(
            f"Holding {count} of {len(sessions)} sessions out leaves none to train on."
        )
    return trials.sessions >= sessions[-count]


def _training_parts(
    trials: Trials, folds: int, share: float, seed: int
) -> list[tuple[np.ndarray, np.ndarray]]:
    """The ids to train and to validate on, for each of so many fits."""
    if folds == 1:
        return [hold_out(trials, share, seed)]
    return [(trials.ids[a], trials.ids[b]) for a, b in _stratified_folds(trials, folds, seed)]


def hold_out(trials: Trials, share: float, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Hold some trials of each class out of training.

    Args:
        trials: The ``Trials`` to divide.
        share: The share of each class, from 0 to 1. It is at least one trial.
        seed: A whole number that fixes the random choices.

    Returns:
        The ids to train on, and the ids that are held out.
    """
    if not 0 <= share < 1:
        raise SettingError(f"The validation share must be at least 0 and under 1, not {share}.")
    trials, rng = _one_per_id(trials), np.random.default_rng(seed)
    held = np.zeros(len(trials), bool)
    if share:
        require_per_class(trials, 2, "A validation set")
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
    require_per_class(trials, folds, f"{folds}-fold cross-validation")
    splitter = StratifiedKFold(folds, shuffle=True, random_state=seed)
    return list(splitter.split(trials.ids, trials.labels))


def _one_per_id(trials: Trials) -> Trials:
    """A stand-in for each trial, in order of id and without its signal."""
    _, first, inverse = np.unique(trials.ids, return_index=True, return_inverse=True)
    places = np.c_[trials.subjects, trials.sessions]
    if len(shared := trials.ids[(places != places[first][inverse]).any(axis=1)]):
        raise SettingError(
            f"Trials of different subjects or sessions have the id {str(shared[0])!r}. "
            "Only the windows and copies of one trial may share an id."
        )
    return trials.with_data(trials.data[:, :, :0])[first]


def require_all_classes(training: Trials) -> None:
    """Refuse a fold whose training trials lack a class, which it could then never predict."""
    if lacking := set(training.class_names) - set(training.y.tolist()):
        raise SettingError(f"The class {min(lacking)!r} has no training trial.")


def require_per_class(trials: Trials, least: int, purpose: str) -> None:
    """Refuse a class with fewer trials than the purpose needs."""
    for label, count in zip(*np.unique(trials.labels, return_counts=True), strict=True):
        if count < least:
            name = trials.class_names[label]
            raise SettingError(f"{purpose} needs {least} trials per class; {name} has {count}.")
