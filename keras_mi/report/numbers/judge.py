"""The one rule by which a published figure gets its verdict. ``docs/reports.md`` explains it.

A reproduction has the paper's own people, so what could have come out otherwise is the seed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import hypot

import numpy as np
import pandas as pd

from keras_mi.evaluation import statistics
from keras_mi.papers.claims import OTHER_PEOPLE
from keras_mi.report.numbers import comparisons, frames
from keras_mi.report.numbers.frames import Line
from keras_mi.report.numbers.summary import Summary

HOLDS, FAILS, UNCLEAR, UNTESTED = "holds", "does not hold", "unclear", "untested"
# The bar lies this many points below a published figure.
TOLERANCE = 2.0
# With fewer seeds, the margin is at least this: twice the widest deviation between recorded seeds.
ENOUGH_SEEDS, LEAST_MARGIN = 3, 3.0
_RISK = 0.1


@dataclass(frozen=True)
class Estimate:
    """An accuracy in percent or a gain in points, with the margin of its 90% interval.

    Attributes:
        is_whole: Whether it has all the folds of the paper's protocol. Else it decides nothing.
    """

    value: float
    margin: float
    seeds: int
    is_whole: bool = True

    @classmethod
    def of(
        cls, seeds: Sequence[float], people: Sequence[float] = (), is_whole: bool = True
    ) -> "Estimate":
        """Make an estimate from each seed's figure.

        ``people`` has each person's figure, if the people are not the paper's.
        """
        margin = hypot(*(statistics.margin(values, _RISK) or 0 for values in (seeds, people)))
        margin = max(margin, LEAST_MARGIN * (len(seeds) < ENOUGH_SEEDS))
        return cls(float(np.mean(seeds)), margin, len(seeds), is_whole)

    @property
    def interval(self) -> tuple[float, float]:
        """Rounded, so that a figure which is just on the bar does not depend on the last digit."""
        return round(self.value - self.margin, 6), round(self.value + self.margin, 6)

    @property
    def is_provisional(self) -> bool:
        """Whether it has too few seeds to know its own spread."""
        return self.seeds < ENOUGH_SEEDS


def on_accuracy(ours: Estimate, published: float) -> str:
    """The verdict on a published accuracy: it holds if our interval lies above its bar."""
    (low, high), bar = ours.interval, round(published - TOLERANCE, 6)
    return (
        UNCLEAR if not ours.is_whole else HOLDS if low >= bar else FAILS if high < bar else UNCLEAR
    )


def on_gain(ours: Estimate, published: float | None) -> str:
    """The verdict on a published gain. Any clear gain holds, even if it :func:`is_smaller`."""
    if not ours.is_whole:
        return UNCLEAR
    return HOLDS if ours.interval[0] > 0 else FAILS if is_smaller(ours, published) else UNCLEAR


def is_smaller(ours: Estimate, published: float | None) -> bool:
    """Whether a gain lies below its bar, which is never below zero."""
    return bool(ours.interval[1] < max(round((published or 0) - TOLERANCE, 6), 0))


def _estimate(by_seed: pd.DataFrame, are_others: bool, *rows: Line) -> Estimate:
    are_others |= rows[0].cell.dataset.name in OTHER_PEOPLE
    people = by_seed.drop(columns="all").mean().tolist() if are_others else ()
    return Estimate.of(by_seed["all"].tolist(), people, all(r.status == "measured" for r in rows))


def accuracy_of(frame: pd.DataFrame, row: Line) -> Estimate | None:
    """Estimate a row's accuracy; None if it was not trained in full, or lacks some subjects."""
    if not (row.is_full and row.has_everyone):
        return None
    return _estimate(frames.by_seed(frame, row.cell), False, row)


def gain_of(frame: pd.DataFrame, row: Line, rival: Line, elsewhere: bool) -> Estimate | None:
    """Estimate a row's gain over a rival, on the seeds that both have.

    ``elsewhere`` says that the data is not the paper's.
    """
    if not (row.is_full and rival.is_full):
        return None
    ours, theirs = comparisons.paired(frame, row.cell, rival.cell)
    return None if ours.empty else _estimate(ours - theirs, elsewhere, row, rival)


def add_verdicts(summary: Summary) -> None:
    """Judge the best reading of each published row of a user's table, which has no claims."""
    for mean in (mean for dataset in summary.datasets for mean in summary.means(dataset)):
        if mean.published and summary.best_reading(mean).cell is mean.cell:
            ours = None if summary.table.flaw else accuracy_of(summary.scores, mean)
            verdict = on_accuracy(ours, mean.published) if ours else UNTESTED
            is_provisional = ours and ours.is_provisional and verdict != UNCLEAR
            summary.scores.loc[mean.Index, "verdict"] = verdict + ", provisional" * bool(
                is_provisional
            )
