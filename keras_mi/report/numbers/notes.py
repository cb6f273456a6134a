"""What a reader must know about some rows of a table."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from keras_mi import baselines
from keras_mi.evaluation import metrics
from keras_mi.report.numbers import coverage
from keras_mi.runs import Record, audit
from keras_mi.runs.plan import Cell
from keras_mi.runs.settings import ADAPTATIONS, STATED

_MOST_FOLDS_NAMED = 3


@dataclass(frozen=True)
class Note:
    """A sentence about some cells. Without any, it is about a data set, or the whole table."""

    text: str
    dataset: str = ""
    cells: tuple[Cell, ...] = ()

    def __str__(self) -> str:
        about = ", ".join(filter(None, [self.dataset, *(cell.method for cell in self.cells)]))
        return f"{about}: {self.text}" if about else self.text


def notes_on(found: Mapping[Cell, Sequence[Record]], stated: Mapping[Cell, Cell]) -> list[Note]:
    """Cells with the same remark share a note. ``stated`` gives the cell that an audit reads."""
    remarks, general = defaultdict(list), []
    for cell, records in found.items():
        source = found[stated[cell]] if cell in stated else records
        for text in _remarks(cell, records, source) if records else ():
            remarks[cell.title, text].append(cell)
        general += (
            [Note(cell.dataset.caution, cell.title)] if records and cell.dataset.caution else []
        )
        general += [Note(text, cell.title) for record in records for text in record.notes]
    tied = [Note(text, dataset, tuple(cells)) for (dataset, text), cells in remarks.items()]
    general += [Note(text, dataset) for dataset, text in uneven_searches(found).items()]
    return tied + list(dict.fromkeys(general))


def uneven_searches(found: Mapping[Cell, Sequence[Record]]) -> dict[str, str]:
    """A sentence for each data set on which some networks were searched and others were not."""
    rows: dict[str, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
    for cell, records in found.items():
        if records and cell.protocol == STATED and not baselines.is_classical(cell.row.model):
            rows[cell.title][not cell.row.search].append(cell.row.title)
    return {
        dataset: f"The settings of {' and '.join(searched)} were searched, and those of "
        f"{plain[0] if len(plain) == 1 else 'the other networks'} were not, "
        "which favours the former."
        for dataset, (searched, plain) in rows.items()
        if searched and plain
    }


def _remarks(cell: Cell, records: Sequence[Record], source: Sequence[Record]) -> Iterator[str]:
    runs = coverage.by_seed(records)
    if cell.dataset.name != "simulated":
        for shortfall in coverage.shortfalls(cell, None, next(iter(runs.values()))):
            yield f"Reduced to {shortfall}."
    if len(runs) > 1:
        seeds = ", ".join(map(str, runs))
        yield f"The mean of {len(runs)} seeds ({seeds})."
    left_out = sorted({record.settings["seed"] for record in records} - set(runs))
    if left_out and len(records) == len(source):  # else the note on the audit says it
        seeds = ", ".join(map(str, left_out))
        yield f"Runs with another seed ({seeds}) are left out, since they lack some of these folds."
    if cell.row.search:
        tried = "; ".join(
            f"{name} among {', '.join(str(value).partition('@')[0] for value in values)}"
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
        yield audit.MEANINGS[cell.protocol]
    if len(records) < len(source) and not any(record.error for record in records):
        shown = [record for run in runs.values() for record in run]
        stated = np.mean([metrics.accuracy(np.array(record.confusion)) for record in shown])
        yield (
            f"Only {len(shown)} of the {len(source)} fits count in the audit. "
            f"Without it, those score {stated:.2f}%."
        )
    if cell.protocol in (STATED, *audit.TRAINED_ANEW):  # for the others, the stated row has said it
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
