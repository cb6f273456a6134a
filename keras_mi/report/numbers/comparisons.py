"""One row against the others: paired tests, corrected for how many there are."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean, stdev

from keras_mi import baselines
from keras_mi.evaluation import statistics
from keras_mi.report.numbers import coverage
from keras_mi.runs import Record
from keras_mi.runs.plan import Cell
from keras_mi.runs.table import YARDSTICK

SIGNIFICANT = 0.05
_BY_TRIAL = "t-two-sided"
_Accuracies = dict[object, float]


@dataclass(frozen=True)
class Comparison:
    """Of two rows' accuracies, pair by pair.

    Attributes:
        ours, theirs: For each subject or, in a pool, for each test trial.
        seeds: How many both rows have. Each accuracy is the mean over those.
        test: A key of ``statistics.TITLES``. It is always two-sided.
        p_holm: Its p-value, after Holm's correction for ``family`` comparisons.
        seed_spread: The standard deviation of the gain over the seeds, if there are several.
        by_person: The gain of each subject, also in a pool.
    """

    ours: list[float]
    theirs: list[float]
    by_subject: bool
    seeds: int
    test: str
    p_holm: float = 1.0
    seed_spread: float | None = None
    by_person: tuple[float, ...] = ()
    family: int = 1

    @property
    def n(self) -> int:
        """The number of pairs."""
        return len(self.ours)

    @property
    def points(self) -> float:
        """By how much the first row is better."""
        return fmean(self.ours) - fmean(self.theirs)

    @property
    def p(self) -> float:
        """Before the correction."""
        found = statistics.p_value(self.test, self.ours, self.theirs)
        return 1.0 if found is None else found

    @property
    def sign(self) -> int:
        """1 if the first row is significantly better, -1 if it is worse, and otherwise 0."""
        return (self.points > 0) - (self.points < 0) if self.p_holm < SIGNIFICANT else 0

    @property
    def pairs(self) -> str:
        """``9 subjects`` or ``1,680 test trials``."""
        return f"{self.n:,} {'subjects' if self.by_subject else 'test trials'}"


def against(
    first: Cell, used: Mapping[Cell, Sequence[Record]], test: str = "wilcoxon"
) -> dict[Cell, Comparison]:
    """With each row of its data set and protocol that has its subjects, folds and length.

    Give it all of the table's rows, so that no p-value depends on which of them are shown. One
    without a result counts as a test that finds nothing. The linear classifier stands alone.
    """
    rivals = [
        cell
        for cell in used
        if (cell.label, cell.protocol) == (first.label, first.protocol)
        and cell.row.stands_for != first.row.stands_for
        and not cell.row.quoted
    ]
    tests = {cell: between(first, cell, used, test) for cell in rivals}
    found: dict[Cell, Comparison] = {}
    for is_linear in (False, True):
        family = {c: one for c, one in tests.items() if (c.row.name == YARDSTICK) == is_linear}
        corrected = statistics.holm([one.p if one else 1.0 for one in family.values()])
        found |= {
            cell: replace(one, p_holm=p, family=len(family))
            for (cell, one), p in zip(family.items(), corrected, strict=True)
            if one
        }
    return found


def between(
    first: Cell, second: Cell, used: Mapping[Cell, Sequence[Record]], test: str = "wilcoxon"
) -> Comparison | None:
    """On the seeds that both have, and without ``p_holm``. None if they cannot be compared."""
    if any(record.error for cell in (first, second) for record in used[cell]):
        return None
    if len({_length(cell, used[cell]) for cell in (first, second)} - {None}) > 1:
        return None
    ours, theirs = (coverage.by_seed(used[cell]) for cell in (first, second))
    seeds = [s for s in ours if s in theirs and _folds(ours[s]) == _folds(theirs[s])]
    (by_subject, values, people), (_, rival, others) = (
        _scores(cell, [record for seed in seeds for record in runs[seed]])
        for cell, runs in ((first, ours), (second, theirs))
    )
    if len(values) < 2 or values.keys() != rival.keys():
        return None
    test = _BY_TRIAL if test == "t" or not by_subject else test
    found = Comparison([*values.values()], [rival[k] for k in values], by_subject, len(seeds), test)
    by_seed = [
        fmean(_scores(first, ours[s])[1].values()) - fmean(_scores(second, theirs[s])[1].values())
        for s in (seeds if len(seeds) > 1 else ())
    ]
    gains = tuple(people[subject] - others[subject] for subject in people)
    return replace(found, seed_spread=stdev(by_seed) if by_seed else None, by_person=gains)


def by_person(cell: Cell, records: Sequence[Record]) -> _Accuracies:
    """Each subject's accuracy, also in a pool."""
    return _scores(cell, records)[2]


def _length(cell: Cell, records: Sequence[Record]) -> object:
    """Rows that train for as long as their table says count as equal, whatever that is."""
    if baselines.is_classical(cell.row.model) or not records:
        return None
    is_short = coverage.is_shortened(cell, records)
    return records[0].settings["recipe"]["epochs"] if is_short else "full"


def _folds(records: Sequence[Record]) -> set[object]:
    """Equal sets mean the very same test trials."""
    return {(coverage.position(record), record.fingerprint) for record in records}


def _scores(cell: Cell, records: Sequence[Record]) -> tuple[bool, _Accuracies, _Accuracies]:
    """Whether subjects are paired rather than trials, what is paired, and each subject's own."""
    subjects: dict[object, list[float]] = defaultdict(list)
    trials: dict[object, list[float]] = defaultdict(list)
    for record in records:
        test, hits = record.test, defaultdict(list)
        only = coverage.subject_of(cell, record) or 0  # some records name no subjects
        people = test.get("subjects", [only] * len(test.get("predictions", ())))
        for i, subject in enumerate(people):
            hits[subject].append(hit := 100.0 * (test["labels"][i] == test["predictions"][i]))
            trials[subject, test["ids"][i]].append(hit)
        for subject, own in hits.items():
            subjects[subject].append(fmean(own))
    fit = cell.full[0]
    by_subject = len(subjects) > 1 and (fit.tested is not None or fit.split.scores_subjects_apart)
    means = {subject: fmean(own) for subject, own in subjects.items()}
    return by_subject, means if by_subject else {k: fmean(v) for k, v in trials.items()}, means
