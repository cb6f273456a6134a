"""What a reader must know about some rows of a table."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from keras_mi import baselines
from keras_mi.datasets import official_checksums
from keras_mi.evaluation import metrics
from keras_mi.report.numbers import coverage
from keras_mi.runs import Record, audit, shipped
from keras_mi.runs.plan import Cell
from keras_mi.runs.settings import ADAPTATIONS, STATED

_MOST_FOLDS_NAMED = 3


@dataclass(frozen=True)
class Note:
    """A sentence about some cells. Without any, it is about a data set, or the whole table.

    Attributes:
        number: The number by which its cells' lines point to it.
        advice: A sentence on a flag, which is of no use to a manuscript's readers.
        is_detail: Whether the terminal leaves it to ``--details``.
    """

    text: str
    dataset: str = ""
    cells: tuple[Cell, ...] = ()
    number: int = 0
    advice: str = ""
    is_detail: bool = False

    def __str__(self) -> str:
        return f"{f'{self.number}. ' if self.number else ''}{self.text} {self.advice}".strip()


def notes_on(found: Mapping[Cell, Sequence[Record]], stated: Mapping[Cell, Cell]) -> list[Note]:
    """Cells with the same remark share a note. ``stated`` gives the cell that an audit reads."""
    remarks: dict[str, dict[str, list[Cell]]] = defaultdict(lambda: defaultdict(list))
    general = []
    for cell, records in (pair for pair in found.items() if pair[1]):
        for text in _remarks(cell, records, found[stated.get(cell, cell)]):
            remarks[cell.title][text].append(cell)
        general += [Note(text, cell.title) for record in records for text in record.notes]
        if caution := cell.dataset.caution:
            general.append(Note(f"Note that {caution}.", cell.title, is_detail=True))
    numbered = [
        Note(text, dataset, tuple(cells), number)
        for dataset, texts in remarks.items()
        for number, (text, cells) in enumerate(texts.items(), start=1)
    ]
    return [*numbered, *general, *_uneven_searches(found), *_provenance(found)]


def _uneven_searches(found: Mapping[Cell, Sequence[Record]]) -> Iterator[Note]:
    rows: dict[str, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
    for cell, records in found.items():
        if records and cell.protocol == STATED and not baselines.is_classical(cell.row.model):
            rows[cell.title][not cell.row.search].append(cell.row.title)
    for dataset, (searched, plain) in rows.items():
        if searched and plain:
            others = plain[0] if len(plain) == 1 else "the other networks"
            text = f"The settings of {' and '.join(searched)} were searched, and those of {others}"
            yield Note(f"{text} were not, which favours the former.", dataset)


def _provenance(found: Mapping[Cell, Sequence[Record]]) -> Iterator[Note]:
    """Which rows rest on the official files, and which on others. Old records name no files."""
    rows: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    keys, copies = {record.key for record in shipped.records()}, shipped.provenance()
    for cell, record in ((cell, record) for cell, records in found.items() for record in records):
        checksums = set(filter(None, record.files.values()))
        if checksums and checksums <= official_checksums():
            text = "Recorded on the official files, by their checksums."
        elif record.key in keys and cell.dataset.name in copies:
            text = copies[cell.dataset.name]
        elif checksums:
            text = "Recorded on files that do not all have a checksum that is known to be official."
        else:
            continue
        rows[cell.title][text].append(cell.row.title)
    for dataset, texts in rows.items():
        every_row = {title for titles in texts.values() for title in titles}
        for text, titles in texts.items():
            about = f"{'; '.join(dict.fromkeys(titles))}: " * (set(titles) < every_row)
            yield Note(about + text, dataset, is_detail=len(texts) == 1)


def _remarks(cell: Cell, records: Sequence[Record], source: Sequence[Record]) -> Iterator[str]:
    runs = coverage.by_seed(records)
    if cell.dataset.name != "simulated":
        for shortfall in coverage.shortfalls(cell, None, next(iter(runs.values()))):
            yield f"Reduced to {shortfall}."
    left_out = sorted({record.settings["seed"] for record in records} - set(runs))
    if left_out and len(records) == len(source):  # else the note on the audit says it
        seeds = ", ".join(map(str, left_out))
        yield f"Runs with another seed ({seeds}) are left out, since they lack some of these folds."
    if cell.row.search:
        tried = "; ".join(
            f"{name} among {', '.join(getattr(value, 'label', str(value)) for value in values)}"
            for name, values in cell.row.search.items()
        )
        yield f"Each fold chose on its validation trials: {tried}."
    if cell.row.adaptation:
        yield ADAPTATIONS[cell.row.adaptation]
    if (
        cell.row.fine_tuning
        and cell.row.fine_tuning.rotates
        and "calibration" not in records[0].trials
    ):
        yield "Each block of a person's trials is tested after tuning on trials outside it."
    if cell.protocol != STATED:
        yield audit.of(cell.protocol).meaning
    if len(records) < len(source) and not any(record.error for record in records):
        shown = [record for run in runs.values() for record in run]
        stated = np.mean([metrics.accuracy(np.array(record.confusion)) for record in shown])
        yield (
            f"Only {len(shown)} of the {len(source)} fits count in the audit. "
            f"Without it, those score {stated:.2f}%."
        )
    if audit.of(cell.protocol).has_own_fits:  # for the others, the stated row has said it
        yield from _troubles(cell, records, several_seeds=len(runs) > 1)


def _troubles(cell: Cell, records: Sequence[Record], several_seeds: bool) -> Iterator[str]:
    fits = defaultdict(list)
    for record in records:
        subject, settings = coverage.subject_of(cell, record), record.settings
        name = f"fold {settings['fold']}" + (
            f" of subject {subject}" if subject is not None else ""
        )
        name += f" with seed {settings['seed']}" if several_seeds else ""
        if record.error:
            fits[f"failed. {record.error}"].append(name)
        elif np.count_nonzero(np.sum(record.confusion, axis=0)) == 1:
            fits["predicted one class only, which is counted like any result."].append(name)
    for text, names in fits.items():
        which = " and ".join(names) if len(names) <= _MOST_FOLDS_NAMED else f"{len(names)} folds"
        yield f"{which.capitalize()} {text}"
