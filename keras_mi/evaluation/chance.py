"""Chance: what knowing only a trial's person, session and file would give.

Predictions are tested against it by permuting the test labels, which needs no training.
"""

from dataclasses import dataclass
from math import lgamma, log

import numpy as np

from keras_mi.evaluation import timeline
from keras_mi.trials import Trials

PERMUTATIONS = 999
# With fewer ways to arrange the labels, not even a perfect score would reach p = 0.05.
_FEWEST_ARRANGEMENTS = 20
UNTESTED = -1


@dataclass(frozen=True, eq=False)
class Permutation:
    """Which labels could have been swapped, had the signal said nothing about them.

    All attributes have a value for each tested trial. Make one with :meth:`of`.

    Attributes:
        units: Trials with the same number keep a common label. A unit is a single trial, a long
            block of one class, or a file, session or person that has only one class.
        groups: Units swap their labels only within a group, such as the trials of one file.
        folds: The fold that tests the trial.
    """

    labels: np.ndarray
    units: np.ndarray
    groups: np.ndarray
    folds: np.ndarray

    @classmethod
    def of(cls, trials: Trials, folds: np.ndarray, in_order: bool = True) -> "Permutation":
        """Find the units and groups of the trials whose entry in ``folds`` is not ``UNTESTED``.

        Unless they are ``in_order`` of recording, runs of one class are not taken for blocks.
        """
        count, files = len(trials), timeline.file_ids(trials)
        units, groups = np.arange(count), files.copy()
        rows = timeline.order(trials)
        for own in np.split(rows, np.flatnonzero(np.diff(files[rows])) + 1) if in_order else ():
            # An array is often sorted by class, which cannot matter if it is tested as a whole.
            is_timed = np.isfinite(trials.onsets[own]).all() or np.ptp(folds[own])
            if is_timed and timeline.comes_in_blocks(trials.labels[own]):
                begins = np.r_[True, np.diff(trials.labels[own]) != 0]
                units[own] = own[begins][np.cumsum(begins) - 1]

        sessions = timeline.numbered(trials.subjects, trials.sessions)
        people = timeline.numbered(trials.subjects)
        levels = files, sessions, people, np.zeros(count, int)
        for depth, (inner, outer) in enumerate(zip(levels, levels[1:], strict=False), start=1):
            has_one_class = _is_constant(trials.labels, inner)
            units = np.where(has_one_class, depth * count + inner, units)
            groups = np.where(has_one_class, depth * count + outer, groups)

        # A classifier that has trained on a part of a unit can know the rest by that.
        groups = np.where(_is_constant(folds, units), groups, -1 - units)
        tested = folds != UNTESTED
        units, groups = (timeline.numbered(column[tested]) for column in (units, groups))
        return cls(trials.labels[tested], units, groups, folds[tested])

    @property
    def is_possible(self) -> bool:
        """Whether whole units leave enough ways to arrange the labels for a test."""
        firsts = np.unique(self.units, return_index=True)[1]
        counts = _counts(self.groups[firsts], self.labels[firsts])
        ways = sum(lgamma(sum(row) + 1) - sum(lgamma(n + 1) for n in row) for row in counts)
        return len(firsts) == len(self.units) or ways >= log(_FEWEST_ARRANGEMENTS - 0.5)

    def level(self, rows: np.ndarray) -> float:
        """The accuracy, in percent, of guessing each group's most frequent class on these trials.

        Groups whose classes differ no more than luck makes them count as one.
        """
        from scipy.stats import chi2_contingency

        counts = _counts(self.groups[rows], self.labels[rows])
        if chi2_contingency(counts).pvalue >= 0.05:
            counts = counts.sum(axis=0, keepdims=True)
        return float(100 * counts.max(axis=1).sum() / counts.sum())

    def p_value(self, votes: np.ndarray, are_stretches: bool, train_each_other: bool) -> float:
        """How often permuted labels agree with the predictions as well as the true ones do.

        Args:
            votes: How often each trial was taken for each class, as (trial, class).
            are_stretches: The folds are not shuffled, so single trials stay within theirs.
            train_each_other: One fold's test trials are another's training trials.
        """
        firsts, sizes = np.unique(self.units, return_index=True, return_counts=True)[1:]
        scores = np.zeros((len(firsts), votes.shape[1]))
        np.add.at(scores, self.units, votes)
        groups = self.groups[firsts]
        is_of_trials = are_stretches & (np.bincount(groups, sizes > 1)[groups] == 0)
        groups = timeline.numbered(groups, np.where(is_of_trials, self.folds[firsts], UNTESTED))

        rng, labels = np.random.default_rng(0), self.labels[firsts]
        permuted = np.zeros(PERMUTATIONS)
        for rows in (np.flatnonzero(groups == group) for group in range(groups.max() + 1)):
            drawn = rng.permuted(np.tile(labels[rows], (PERMUTATIONS, 1)), axis=1)
            permuted += scores[rows, drawn].sum(axis=1)
        if train_each_other:
            # Each pair of trials then counts twice, once in the fold of each. That can double the
            # variance which training anew on permuted labels would show.
            permuted = permuted.mean() + 2**0.5 * (permuted - permuted.mean())
        observed = scores[np.arange(len(labels)), labels].sum()
        return float((1 + (permuted >= observed - 1e-6).sum()) / (1 + PERMUTATIONS))


def _counts(groups: np.ndarray, labels: np.ndarray) -> np.ndarray:
    from scipy.stats.contingency import crosstab

    return crosstab(groups, labels).count


def _is_constant(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """For each trial, whether all of its group have the same value."""
    _, firsts, groups = np.unique(groups, return_index=True, return_inverse=True)
    return np.bincount(groups, values != values[firsts][groups])[groups] == 0
