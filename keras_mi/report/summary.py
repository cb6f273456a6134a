"""From fold records to the entries of a table, each beside its published value."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from keras_mi.evaluation import metrics, statistics
from keras_mi.ranges import format_ranges
from keras_mi.runs import Record, Table, audit
from keras_mi.runs.plan import Cell
from keras_mi.runs.runner import Results
from keras_mi.runs.settings import STATED


@dataclass(frozen=True)
class Entry:
    """One metric of one cell, for one subject or for ``"all"``.

    ``spread`` is the standard deviation over the folds or, for a mean of subjects, over those.
    ``interval`` is the 95% confidence interval of a cell's accuracy.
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

    @property
    def difference(self) -> float | None:
        """Measured less published; none for a mean of only some subjects, who differ too much."""
        if self.published is None or self.measured is None or self.some_subjects:
            return None
        return self.measured - self.published


@dataclass(frozen=True)
class Summary:
    """Everything that the terminal, the files and the figures show. Audits are kept apart."""

    table: Table
    cells: Sequence[Cell]
    results: Results
    entries: list[Entry]
    notes: list[str]
    audited: list[Entry] = field(default_factory=list)

    def noting(self, *notes: str) -> "Summary":
        """With more notes."""
        return replace(self, notes=list(dict.fromkeys([*self.notes, *notes])))

    @property
    def simulated(self) -> bool:
        """Whether this is a demo, which is never set against the paper."""
        return all(cell.dataset.name == "simulated" for cell in self.cells)

    @property
    def title(self) -> str:
        """The table's title, marked if the EEG is simulated."""
        return self.table.title + " (SIMULATED EEG)" * self.simulated

    def by_dataset(self) -> dict[str, list[Entry]]:
        """The entries under the title of their data set."""
        grouped = defaultdict(list)
        for entry in self.entries:
            grouped[entry.cell.title].append(entry)
        return grouped


def summarise(
    table: Table, cells: Sequence[Cell], results: Results, protocols: Sequence[str] = ()
) -> Summary:
    """Average the records. A cell with a failed fold gets no number: the rest would flatter it.

    Of the audit's ``protocols``, those are added that the stated fits' records can answer.
    """
    remarks = defaultdict(list)
    found = {cell: sorted(results.records.get(cell, []), key=_position) for cell in cells}
    for cell in cells:
        for protocol in (p for p in protocols if p not in audit.REFITTED):
            usable = [
                r for r in found[cell] if r.audit or r.error or protocol in audit.ACROSS_FOLDS
            ]
            if usable and audit.applies(protocol, cell.full[0]):
                found[derived := replace(cell, protocol=protocol)] = usable
                if len(usable) < len(found[cell]) and not any(r.error for r in usable):
                    stated = np.mean([metrics.accuracy(np.array(r.confusion)) for r in usable])
                    remark = f"reduced to fits whose stated accuracy is {stated:.2f}."
                    remarks[cell.title, remark].append(derived.method)

    entries: list[Entry] = []
    audited: list[Entry] = []
    for cell, records in found.items():
        idle = "no data" if cell.planned and cell.label in results.no_data else "not run"
        own = _entries(table, cell, records, "quoted" if cell.row.quoted else idle)
        (entries if cell.protocol == STATED else audited).extend(own)
        for remark in _remarks(cell, records):
            remarks[cell.title, remark].append(cell.method)
    entries += _over_subjects(table, entries)
    notes = []
    for (dataset, remark), rows in remarks.items():
        ran = sum(cell.title == dataset and bool(records) for cell, records in found.items())
        which = "" if len(rows) == ran > 1 else f", {', '.join(rows)}"
        notes.append(f"{dataset}{which}: {remark}")
    used = {entry.cell.protocol for entry in audited}
    notes += [f"Audit, {name}: {text}." for name, text in audit.MEANINGS.items() if name in used]
    return Summary(table, cells, results, entries, notes, audited)


def _position(record: Record) -> tuple[list[int], int]:
    return record.settings["subjects"], record.settings["fold"]


def _subject_of(cell: Cell, record: Record) -> int | None:
    subjects, fold = _position(record)
    return cell.full[0].split.subject_of(tuple(subjects), fold)


def _by_subject(cell: Cell, records: list[Record]) -> dict[int | None, list[Record]]:
    """The records that test each subject; under None if the table has no results by subject."""
    if cell.full[0].split.scores_subjects_apart:
        tested = {subject for record in records for subject in record.settings["subjects"]}
        everyone = sorted(tested | set(cell.full[0].subjects))
        return {subject: records if subject in tested else [] for subject in everyone}
    by_subject: dict[int | None, list[Record]] = {fit.tested: [] for fit in cell.full}
    for record in records:
        by_subject.setdefault(_subject_of(cell, record), []).append(record)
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


def _entries(table: Table, cell: Cell, records: list[Record], idle: str) -> list[Entry]:
    by_subject = _by_subject(cell, records)
    confusions = {subject: _confusions(cell, subject, used) for subject, used in by_subject.items()}
    published = {} if cell.protocol == audit.SHUFFLED else table.published

    def entry(subject: int | None, metric: str, used: list[Record], values: list[float]) -> Entry:
        name = "all" if subject is None else str(subject)
        status = _status(cell, subject, used) if used else idle
        values = [] if status == "failed" else values
        interval = None
        if values and (subject, metric) == (None, "accuracy"):
            interval = _interval(values, used if None in by_subject else None)
        return Entry(
            cell,
            name,
            metric,
            published.get((cell.label, cell.row.name, name, metric)),
            float(np.mean(values)) if values else None,
            float(np.std(values, ddof=1)) if len(values) > 1 else None,
            sum(record.error is None for record in used),
            status,
            interval=interval,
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


def _interval(values: list[float], pooled: list[Record] | None) -> tuple[float, float] | None:
    """Over the subjects or, for a pool, over its test trials. Windows of one trial count once."""
    if pooled is None:
        return statistics.mean_interval(values)
    trials = {name.split("#")[0] for record in pooled for name in record.test["ids"]}
    return statistics.accuracy_interval(float(np.mean(values)), len(trials))


def _over_subjects(table: Table, entries: list[Entry]) -> list[Entry]:
    """For tables with a result per subject: the accuracies' SD, and the test against one row."""
    accuracies: dict[Cell, dict[str, float]] = defaultdict(dict)
    for entry in entries:
        if entry.metric == "accuracy" and entry.subject != "all" and entry.measured is not None:
            accuracies[entry.cell][entry.subject] = entry.measured
    means = {e.cell: e for e in entries if (e.metric, e.subject) == ("accuracy", "all")}
    references = {cell.label: cell for cell in means if cell.row.name == table.against}

    def derived(mean: Entry, metric: str, value: float | None) -> Entry:
        published = table.published.get((mean.cell.label, mean.cell.row.name, "all", metric))
        return replace(mean, metric=metric, published=published, measured=value, spread=None)

    found = []
    for cell, mean in means.items():
        if cell.full[0].tested is None:
            continue
        found.append(derived(mean, "accuracy_sd", mean.spread))
        reference = references.get(cell.label, cell)
        if reference is not cell:
            ours, theirs = accuracies[reference], accuracies[cell]
            both = [subject for subject in ours if subject in theirs]
            p = statistics.p_value(table.test, [ours[s] for s in both], [theirs[s] for s in both])
            states = {mean.status, means[reference].status}
            entry = derived(mean, "p_value", None if "failed" in states else p)
            found.append(replace(entry, status="reduced") if p and "reduced" in states else entry)
    return found


def _status(cell: Cell, subject: int | None, records: list[Record]) -> str:
    if any(record.error for record in records):
        return "failed"
    if cell.dataset.name == "simulated":
        return "simulated"
    return "reduced" if _shortfalls(cell, subject, records) else "measured"


def _shortfalls(cell: Cell, subject: int | None, records: list[Record]) -> list[str]:
    """How the records fall short of the paper's protocol, for one subject or for all."""
    subject = None if cell.full[0].split.scores_subjects_apart else subject
    full = [f for f in cell.full if subject in (None, f.tested)]
    full = full or cell.full
    used = sorted({number for record in records for number in record.settings["subjects"]})
    wanted = sorted({number for fit in full for number in fit.subjects})
    groups = {tuple(record.settings["subjects"]) for record in records}
    folds = sum(
        subject in (None, full[0].split.subject_of(group, fold))
        for group in groups
        for fold in range(1, full[0].split.n_folds(group) + 1)
    )
    epochs, wanted_epochs = records[0].settings["recipe"]["epochs"], full[0].recipe.epochs
    shortfalls = []
    if used != wanted:
        shortfalls.append(f"subjects {format_ranges(used)} instead of {format_ranges(wanted)}")
    if len(records) < folds:
        shortfalls.append(f"{len(records)} of {folds} folds")
    if epochs != wanted_epochs:
        shortfalls.append(f"{epochs} instead of {wanted_epochs} epochs")
    return shortfalls


def _remarks(cell: Cell, records: list[Record]) -> list[str]:
    if not records:
        return []
    remarks = []
    if cell.dataset.name == "simulated":
        chance = 100 / cell.dataset.n_classes
        remarks.append(f"chance is {chance:.0f}%. These numbers say nothing about real EEG.")
    elif shortfalls := _shortfalls(cell, None, records):
        remarks.append(f"reduced to {'; '.join(shortfalls)}.")
    for record in records:
        subject = _subject_of(cell, record)
        fold = f"subject {subject}, " * (subject is not None) + f"fold {record.settings['fold']}"
        if cell.protocol not in (STATED, *audit.REFITTED):
            continue  # the stated row has said it
        if record.error:
            remarks.append(f"{fold} failed. {record.error}")
        elif np.count_nonzero(np.sum(record.confusion, axis=0)) == 1:
            remarks.append(f"{fold} predicts one class only; it is counted.")
    return list(dict.fromkeys([*remarks, *(note for r in records for note in r.notes)]))
