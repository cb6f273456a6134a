"""From a cell's fold records to its numbers, each beside its published value."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from keras_mi.evaluation import metrics, statistics
from keras_mi.report.numbers import comparisons, coverage
from keras_mi.runs import Record, Table, audit
from keras_mi.runs.plan import Cell


@dataclass(frozen=True)
class Entry:
    """One metric of one cell, for one subject or for ``"all"``.

    Attributes:
        spread: The standard deviation over the folds or, for a mean of subjects, over those.
        seed_spread: That over the seeds, if there are several.
        interval: The 95% confidence interval of a cell's accuracy.
        shortened: Its fits had another number of epochs than the paper's.
    """

    cell: Cell
    subject: str
    metric: str
    published: float | None
    measured: float | None
    spread: float | None
    runs: int
    status: str
    some_subjects: bool = False
    interval: tuple[float, float] | None = None
    shortened: bool = False
    seeds: int = 1
    seed_spread: float | None = None

    @property
    def difference(self) -> float | None:
        """Measured less published, where the two can be compared.

        Shortened fits cannot, and nor can a mean of only some subjects, who differ too much.
        """
        if self.published is None or self.measured is None or self.some_subjects or self.shortened:
            return None
        return self.measured - self.published

    @property
    def is_mean_accuracy(self) -> bool:
        """Whether it is its cell's main number."""
        return (self.subject, self.metric) == ("all", "accuracy")

    @property
    def can_be_judged(self) -> bool:
        """Whether it has a number, from fits of the full length."""
        return self.measured is not None and not self.shortened

    def is_as_whole_as(self, other: "Entry") -> bool:
        """Whether it can be judged, and is reduced only if the other one is too."""
        return self.can_be_judged and self.status in ("measured", other.status)


def entries_of(table: Table, cell: Cell, records: Sequence[Record], idle: str) -> list[Entry]:
    """Every metric, for each subject and for all. ``idle`` is the status without a record."""
    runs = list(coverage.by_seed(records).values()) or [[]]
    each = [_of_one_seed(table, cell, run, idle) for run in runs]
    entries = each[0] if len(each) == 1 else list(map(_over_seeds, zip(*each, strict=True)))
    entries = [_spread_over_subjects(entry, entries) for entry in entries]
    return [_with_interval(e, entries, records) if e.is_mean_accuracy else e for e in entries]


def _mean_and_spread(values: Sequence[float]) -> tuple[float | None, float | None]:
    mean = float(np.mean(values)) if values else None
    return mean, float(np.std(values, ddof=1)) if len(values) > 1 else None


def _over_seeds(alike: Sequence[Entry]) -> Entry:
    failed = any(entry.status == "failed" for entry in alike)
    values = [entry.measured for entry in alike if entry.measured is not None and not failed]
    measured, seed_spread = _mean_and_spread(values)
    spreads = [entry.spread for entry in alike if entry.spread is not None and not failed]
    return replace(
        alike[0],
        measured=measured,
        spread=_mean_and_spread(spreads)[0],
        seed_spread=seed_spread,
        runs=sum(entry.runs for entry in alike),
        status="failed" if failed else alike[0].status,
        seeds=len(alike),
    )


def _spread_over_subjects(mean: Entry, entries: Sequence[Entry]) -> Entry:
    """Each subject counts with their mean over the seeds."""
    if mean.subject != "all" or mean.seeds == 1 or mean.measured is None:
        return mean
    people = [e.measured for e in entries if e.metric == mean.metric and e.subject != "all"]
    values = [value for value in people if value is not None]
    return replace(mean, spread=_mean_and_spread(values)[1]) if people else mean


def spread_is_over(cell: Cell) -> str:
    """``subjects`` or ``folds``."""
    fit = cell.full[0]
    return "subjects" if fit.tested or fit.split.scores_subjects_apart else "folds"


def _by_subject(cell: Cell, records: Sequence[Record]) -> dict[int | None, list[Record]]:
    """The records that test each subject; under None if the table has no results by subject."""
    if cell.full[0].split.scores_subjects_apart:
        split = cell.full[0].split
        scored = [split.scored(*coverage.position(record)) for record in records]
        everyone = set().union(*scored, *(split.scored(f.subjects, f.fold) for f in cell.full))
        return {
            subject: [r for r, people in zip(records, scored, strict=True) if subject in people]
            for subject in sorted(everyone)
        }
    by_subject: dict[int | None, list[Record]] = {fit.tested: [] for fit in cell.full}
    for record in records:
        by_subject.setdefault(coverage.subject_of(cell, record), []).append(record)
    return by_subject


def _confusions(cell: Cell, subject: int | None, records: list[Record]) -> list[np.ndarray]:
    records = [record for record in records if not record.error]
    if not cell.full[0].split.scores_subjects_apart:
        return audit.confusions(cell.protocol, records)
    matrices = []
    for record in records:
        own = np.array(record.test["subjects"]) == subject
        labels, predictions = (np.array(record.test[k])[own] for k in ("labels", "predictions"))
        matrices.append(metrics.confusion_matrix(labels, predictions, len(record.classes)))
    return matrices


def _of_one_seed(table: Table, cell: Cell, records: list[Record], idle: str) -> list[Entry]:
    by_subject = _by_subject(cell, records)
    confusions = {subject: _confusions(cell, subject, used) for subject, used in by_subject.items()}
    published = {} if cell.protocol in (*audit.CONTROLS, *audit.BANDS) else table.published

    def entry(subject: int | None, metric: str, used: list[Record], values: list[float]) -> Entry:
        name = "all" if subject is None else str(subject)
        status = coverage.status(cell, subject, used) if used else idle
        return Entry(
            *(cell, name, metric, published.get((cell.label, cell.row.stands_for, name, metric))),
            *_mean_and_spread([] if status == "failed" else values),
            runs=sum(record.error is None for record in used),
            status=status,
            shortened=coverage.is_shortened(cell, used),
        )

    entries = []
    scores = {metric: metrics.OVERALL[metric] for metric in table.metrics}
    if table.per_class:
        scores |= metrics.by_class(cell.dataset.class_names)
    for metric, score in scores.items():
        own = [
            entry(subject, metric, used, [score(matrix) for matrix in confusions[subject]])
            for subject, used in by_subject.items()
        ]
        if None not in by_subject:
            values = [e.measured for e in own if e.measured is not None]
            mean = entry(None, metric, records, values)
            own.append(replace(mean, some_subjects=len(values) < len(own)))
        entries += own
    return entries


def _with_interval(mean: Entry, entries: list[Entry], records: Sequence[Record]) -> Entry:
    """Over the subjects or, for a pool, over its test trials."""
    if mean.measured is None:
        return mean
    people = [e.measured for e in entries if e.metric == "accuracy" and e is not mean]
    if people:
        interval = statistics.mean_interval([value for value in people if value is not None])
    else:
        interval = statistics.accuracy_interval(mean.measured, tested(records))
    low, high = widened(interval, mean.measured, mean.seed_spread, mean.seeds) or (0, 0)
    return replace(mean, interval=interval and (max(low, 0), min(high, 100)))


def widened(
    interval: tuple[float, float] | None, middle: float, seed_spread: float | None, seeds: int
) -> tuple[float, float] | None:
    """So that it covers the choice of the seeds too. The two margins add as squares."""
    if interval is None or seed_spread is None:
        return interval
    more = statistics.margin_of(seed_spread, seeds)
    below, above = (float(np.hypot(end - middle, more)) for end in interval)
    return middle - below, middle + above


def tested(records: Sequence[Record]) -> int:
    """How many independent trials were tested.

    Windows of one trial count once, and so does a long block of trials of one class.
    """
    count = len({name.split("#")[0] for record in records for name in record.test.get("ids", ())})
    if not any("test_blocks" in record.trials for record in records):
        return count
    sizes = {coverage.position(record): record.trials for record in records}.values()
    return min(count, sum(size.get("test_blocks", size["test"]) for size in sizes))


def by_fold(records: Sequence[Record]) -> dict[int, float]:
    """Each fold's accuracy, as the mean over the subjects and seeds that have it."""
    folds = sorted({record.settings["fold"] for record in records if not record.error})
    sound = [record for record in records if not record.error]
    return {
        fold: fmean(
            metrics.accuracy(np.array(r.confusion)) for r in sound if r.settings["fold"] == fold
        )
        for fold in folds
    }


def over_subjects(
    table: Table, entries: list[Entry], used: Mapping[Cell, Sequence[Record]]
) -> list[Entry]:
    """The SD of the subjects' accuracies, and the tests against the table's row ``against``."""
    means = {entry.cell: entry for entry in entries if entry.is_mean_accuracy}
    references = {cell.label: cell for cell in means if cell.row.name == table.against}
    tests = {
        cell: comparison
        for reference in references.values()
        for cell, comparison in comparisons.against(reference, used, table.test).items()
    }

    def derived(mean: Entry, metric: str, value: float | None) -> Entry:
        published = table.published.get((mean.cell.label, mean.cell.row.name, "all", metric))
        numbers = {"published": published, "measured": value, "spread": None, "seed_spread": None}
        return replace(mean, metric=metric, **numbers)  # type: ignore[arg-type]

    found = []
    for cell, mean in means.items():
        is_apart, compared = cell.full[0].tested is not None, {}
        if is_apart:
            found.append(derived(mean, "accuracy_sd", mean.spread))
        if is_apart and references.get(cell.label, cell) is not cell:
            has_effects = any(key[3] == "cohens_d" for key in table.published)
            compared = dict.fromkeys(["p_value", "cohens_d"] if has_effects else ["p_value"])
        if test := tests.get(cell):
            kind = table.test if test.by_subject else test.test
            compared["p_value"] = statistics.p_value(kind, test.ours, test.theirs)
            if "cohens_d" in compared and test.by_subject:
                compared["cohens_d"] = statistics.cohens_d(test.ours, test.theirs)
            compared |= {"p_holm": test.p_holm, "n": test.n}
        found += [derived(mean, metric, value) for metric, value in compared.items()]
    return found
