"""The one rule by which a published figure gets its verdict. ``docs/reports.md`` explains it.

A reproduction has the paper's own people, so what could have come out otherwise is the seed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import hypot

from keras_mi.evaluation import statistics
from keras_mi.papers.claims import OTHER_PEOPLE
from keras_mi.report.numbers import comparisons
from keras_mi.report.numbers.entries import Entry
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
        cls,
        value: float,
        seeds: int,
        seed_spread: float | None,
        people: Sequence[float] = (),
        is_whole: bool = True,
    ) -> "Estimate":
        """``people`` has each person's own figure, if they are not the paper's people."""
        over_seeds = statistics.margin_of(seed_spread, seeds, _RISK) if seed_spread else 0.0
        margin = hypot(over_seeds, statistics.margin(people, _RISK) or 0.0)
        return cls(value, max(margin, LEAST_MARGIN * (seeds < ENOUGH_SEEDS)), seeds, is_whole)

    @property
    def interval(self) -> tuple[float, float]:
        """Rounded, so that a figure which is just on the bar does not depend on the last digit."""
        return round(self.value - self.margin, 6), round(self.value + self.margin, 6)

    @property
    def is_provisional(self) -> bool:
        """Whether it has too few seeds to know its own spread."""
        return self.seeds < ENOUGH_SEEDS


def on_accuracy(ours: Estimate, published: float) -> str:
    """The verdict."""
    (low, high), bar = ours.interval, round(published - TOLERANCE, 6)
    return (
        UNCLEAR if not ours.is_whole else HOLDS if low >= bar else FAILS if high < bar else UNCLEAR
    )


def on_gain(ours: Estimate, published: float | None) -> str:
    """The verdict. Any gain that is clearly there holds, even if it :func:`is_smaller`."""
    if not ours.is_whole:
        return UNCLEAR
    return HOLDS if ours.interval[0] > 0 else FAILS if is_smaller(ours, published) else UNCLEAR


def is_smaller(ours: Estimate, published: float | None) -> bool:
    """Whether a gain lies below its bar, which is never below zero."""
    return bool(ours.interval[1] < max(round((published or 0) - TOLERANCE, 6), 0))


def best_reading(summary: Summary, row: Entry) -> Entry:
    """Of the ways to read a paper's row. A reduced run counts only if none is whole."""
    run = [entry for entry in summary.readings_of(row) if entry.can_be_judged]
    return max(run, key=lambda e: (e.status == "measured", e.measured), default=row)


def accuracy_of(summary: Summary, row: Entry) -> Estimate | None:
    """None if it was not trained in full, or lacks some of the subjects."""
    if row.measured is None or row.shortened or row.some_subjects:
        return None
    is_other = row.cell.dataset.name in OTHER_PEOPLE
    people = comparisons.by_person(row.cell, summary.used[row.cell]) if is_other else {}
    spread = row.seeds, row.seed_spread, [*people.values()]
    return Estimate.of(row.measured, *spread, is_whole=row.status == "measured")


def gain_of(summary: Summary, row: Entry, rival: Entry, elsewhere: bool = False) -> Estimate | None:
    """On the seeds that both have. ``elsewhere`` says that the data is not the paper's."""
    can_be_judged = row.can_be_judged and rival.can_be_judged
    if not (test := can_be_judged and comparisons.between(row.cell, rival.cell, summary.used)):
        return None
    people = test.by_person if elsewhere or row.cell.dataset.name in OTHER_PEOPLE else ()
    is_whole = row.status == rival.status == "measured"
    return Estimate.of(test.points, test.seeds, test.seed_spread, people, is_whole)
