"""One row against the others: paired tests, corrected for how many there are."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from keras_mi import baselines
from keras_mi.evaluation import statistics
from keras_mi.report.numbers import coverage, frames
from keras_mi.runs import Record
from keras_mi.runs.plan import Cell
from keras_mi.runs.table import BASELINE

SIGNIFICANT = 0.05
_Used = Mapping[Cell, Sequence[Record]]


@dataclass
class PairedTest:
    """A paired test of two rows' accuracies.

    Attributes:
        ours, theirs: The accuracies for each subject or, in a pool, for each test trial.
        seeds: How many both rows have. Each accuracy is the mean over those.
        test: A key of ``statistics.TITLES``. It is always two-sided.
        p_holm: Its p-value, after Holm's correction for ``family`` comparisons.
    """

    ours: list[float]
    theirs: list[float]
    by_subject: bool
    seeds: int
    test: str
    p_holm: float = 1.0
    family: int = 1

    @property
    def gains(self) -> np.ndarray:
        """By how many points the first row is better, in each pair."""
        return np.subtract(self.ours, self.theirs)

    @property
    def sign(self) -> int:
        """1 if the first row is significantly better, -1 if it is worse, and otherwise 0."""
        return int(np.sign(self.gains.mean())) if self.p_holm < SIGNIFICANT else 0

    @property
    def pairs(self) -> str:
        """What was paired, in words such as ``9 subjects`` or ``1,680 test trials``."""
        return f"{len(self.ours):,} {'subjects' if self.by_subject else 'test trials'}"


def against(first: Cell, frame: pd.DataFrame, used: _Used, test: str) -> dict[Cell, PairedTest]:
    """Test a row against each other row of its data set and protocol.

    Two rows are tested only if they have the same subjects, folds and length.
    Give it all of the table's rows, so that no p-value depends on which of them are shown. One
    without a result counts as a test that finds nothing. The linear classifier stands alone.
    """
    tests = {
        cell: _between(first, cell, frame, used, test)
        for cell in used
        if (cell.label, cell.protocol) == (first.label, first.protocol)
        and cell.row.stands_for != first.row.stands_for
        and not cell.row.quoted
    }
    for is_linear in (False, True):
        family = [one for cell, one in tests.items() if (cell.row.name == BASELINE) == is_linear]
        raw = [statistics.p_value(t.test, t.ours, t.theirs) if t else None for t in family]
        corrected = statistics.holm([1.0 if p is None else p for p in raw])
        for one, p in zip(family, corrected, strict=True):
            if one:
                one.p_holm, one.family = p, len(family)
    return {cell: one for cell, one in tests.items() if one}


def paired(frame: pd.DataFrame, first: Cell, second: Cell) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Two cells' accuracies by seed, for the seeds in which they have the same test trials."""
    ours, theirs = (frames.by_seed(frame, cell) for cell in (first, second))
    shared = ours.index.intersection(theirs.index) if "all" in ours and "all" in theirs else []
    return ours.loc[shared], theirs.loc[shared]


def _between(
    first: Cell, second: Cell, frame: pd.DataFrame, used: _Used, test: str
) -> PairedTest | None:
    ours, theirs = paired(frame, first, second)
    if ours.empty or len({_length(cell, used[cell]) for cell in (first, second)} - {None}) > 1:
        return None
    if by_subject := coverage.spread_is_over(first) == "subjects" and ours.shape[1] > 2:
        pairs = [table.drop(columns="all").mean() for table in (ours, theirs)]
    else:
        seeds = ours.index.get_level_values("seed")
        runs = ([r for r in used[cell] if r.settings["seed"] in seeds] for cell in (first, second))
        pairs = [frames.hits_of(run).groupby(level=["subject", "id"]).mean() for run in runs]
    if len(pairs[0]) < 2 or not pairs[0].index.equals(pairs[1].index):
        return None
    test = "t-two-sided" if test == "t" or not by_subject else test
    return PairedTest(pairs[0].tolist(), pairs[1].tolist(), by_subject, len(ours), test)


def _length(cell: Cell, records: Sequence[Record]) -> object:
    """Rows that train for as long as their table says count as equal, whatever that is."""
    if baselines.is_classical(cell.row.model):
        return None
    is_short = coverage.is_shortened(cell, records)
    return records[0].settings["recipe"]["epochs"] if is_short else "full"
