"""The split that tests on what training cannot have seen, and what is wrong with the others."""

from dataclasses import dataclass

import numpy as np

from keras_mi.errors import ConfoundError, SettingError
from keras_mi.evaluation import timeline
from keras_mi.evaluation.chance import UNTESTED, Permutation
from keras_mi.evaluation.splits import EachSubjectAlone, Fold, Group, Split, require_per_class
from keras_mi.trials import Trials

# Holding out a file must leave at least this share of the trials to train on.
_LEAST_TRAINING_SHARE = 0.25


@dataclass(frozen=True)
class UnseenParts(EachSubjectAlone):
    """Within each subject, test on whole sessions or files, or else on unbroken stretches of time.

    No training trial shares a sample with a test trial. Make one with :meth:`of`.

    Attributes:
        folds: The most that a subject gets.
        fewer: Each subject whose trials allow fewer, with that number.
    """

    folds: int = 5
    fewer: tuple[tuple[int, int], ...] = ()

    @classmethod
    def of(cls, trials: Trials, folds: int = 5) -> "UnseenParts":
        """Make the split for some trials.

        Args:
            trials: All subjects' ``Trials``.
            folds: The most that a subject gets.

        Returns:
            A split that is fair for them.

        Raises:
            ConfoundError: If time or file gives the classes away, so that no test would be fair.
        """
        subjects, counts = np.unique(trials.subjects).tolist(), {}
        for subject in subjects:
            try:
                counts[subject] = len(_tests(trials[trials.subjects == subject], folds))
            except SettingError as error:
                who = f"Subject {subject}: " if len(subjects) > 1 else ""
                raise type(error)(f"{who}{error}") from error
        return cls(folds, tuple((s, count) for s, count in counts.items() if count < folds))

    def n_folds(self, group: Group) -> int:
        return dict(self.fewer).get(group[0], self.folds)

    def split(self, trials: Trials, seed: int = 0) -> list[Fold]:
        return [
            Fold(trials.ids[~timeline.overlapping(trials, test)], trials.ids[:0], trials.ids[test])
            for test in _tests(trials, self.folds)
        ]


def has_files_to_hold_out(trials: Trials) -> bool:
    """Whether one subject has several sessions or files, and most trials are not in one."""
    return bool(
        np.bincount(timeline.session_ids(trials)).max() <= (1 - _LEAST_TRAINING_SHARE) * len(trials)
    )


def _tests(trials: Trials, folds: int) -> list[np.ndarray]:
    """For each fold, which of one subject's trials are tested."""
    across_files = has_files_to_hold_out(trials)
    if not across_files:
        require_per_class(trials, folds, f"{folds}-fold cross-validation")
    if reason := timeline.confound(trials, across_files):
        raise _confounded(reason)
    if across_files:
        tests = _whole_sessions(trials, folds)
        left = min((~timeline.overlapping(trials, test)).mean() for test in tests)
        if left >= _LEAST_TRAINING_SHARE:
            return tests
    return _stretches(trials, folds)


def _confounded(reason: str) -> ConfoundError:
    return ConfoundError(
        f"No accuracy can be given, since {reason}. EEG changes by itself over time, from file to "
        "file and from person to person, and a classifier would learn that. Next time, record all "
        "classes in every file, in a random order."
    )


def _at_most(folds: int, trials: Trials, parts: np.ndarray) -> int:
    return min(folds, *(len(set(parts[trials.labels == label])) for label in set(trials.labels)))


def _whole_sessions(trials: Trials, folds: int) -> list[np.ndarray]:
    from sklearn.model_selection import StratifiedGroupKFold

    sessions = timeline.session_ids(trials)
    splitter = StratifiedGroupKFold(_at_most(folds, trials, sessions))
    tested = [rows for _, rows in splitter.split(trials.ids, trials.labels, sessions) if len(rows)]
    return [np.isin(sessions, sessions[rows]) for rows in sorted(tested, key=min)]


def _stretches(trials: Trials, folds: int) -> list[np.ndarray]:
    """Test masks for stretches of time of about equal size.

    A long block of one class is never cut, since its halves are alike.
    """
    parts = timeline.independent_parts(trials, across_files=False)
    sizes = np.bincount(parts)
    middles = (np.cumsum(sizes) - sizes / 2) / len(trials)
    stretches = (max(_at_most(folds, trials, parts), 2) * middles).astype(int)[parts]
    return [stretches == number for number in np.unique(stretches)]


def require_fair(split: Split, trials: Trials) -> str:
    """Refuse a split under which a classifier could score without reading the classes.

    Returns:
        ``""``, or else a doubt as a clause. Arrays have no times, so if one seems to hold its
        classes one after the other, only its user knows whether it was sorted afterwards.

    Raises:
        ConfoundError: If test trials overlap training trials, or their labels cannot be permuted.
    """
    doubt = ""
    for group in split.groups(tuple(np.unique(trials.subjects).tolist())):
        own = trials[np.isin(trials.subjects, group)]
        folds = np.full(len(own), UNTESTED)
        for number, fold in enumerate(split.split(own)):
            tested, trained = np.isin(own.ids, fold.test), np.isin(own.ids, fold.train)
            folds[tested & (folds == UNTESTED)] = number
            if (timeline.overlapping(own, tested) & trained).any():
                raise ConfoundError(
                    "No accuracy can be given, since under this split test trials share samples "
                    "with training trials."
                )
        across_files = not set(own.files[tested]) & set(own.files[trained])
        across_files |= not set(own.recordings[tested]) & set(own.recordings[trained])
        people = (own[own.subjects == subject] for subject in group)
        reason = next(filter(None, (timeline.confound(one, across_files) for one in people)), "")
        if not (reason or Permutation.of(own, folds).is_possible):
            reason = "under this split the person, file or time of a trial gives its class away"
        may_be_sorted = np.isnan(own.onsets).all() and not across_files
        if reason and not (may_be_sorted and Permutation.of(own, folds, False).is_possible):
            raise _confounded(reason)
        doubt = doubt or reason
    return doubt
