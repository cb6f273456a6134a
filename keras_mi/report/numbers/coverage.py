"""How much of the paper's protocol a cell's records cover."""

from collections import defaultdict
from collections.abc import Sequence

from keras_mi._util.ranges import format_ranges
from keras_mi.runs import Record
from keras_mi.runs.plan import Cell


def position(record: Record) -> tuple[tuple[int, ...], int]:
    """The subjects and the fold: what the same fit under another seed shares."""
    return tuple(record.settings["subjects"]), record.settings["fold"]


def subject_of(cell: Cell, record: Record) -> int | None:
    """The one subject that a fit tests, if it tests only one."""
    return cell.settings.split.subject_of(*position(record))


def spread_is_over(cell: Cell) -> str:
    """What a cell's standard deviation is taken over: ``"subjects"`` or ``"folds"``."""
    fit = cell.settings
    return "subjects" if fit.tested is not None or fit.split.scores_subjects_apart else "folds"


def by_seed(records: Sequence[Record]) -> dict[int, list[Record]]:
    """The runs that may be averaged: the fullest, and any other seed's of the very same folds."""
    runs: dict[int, list[Record]] = defaultdict(list)
    for record in sorted(records, key=lambda r: (r.settings["seed"], position(r))):
        runs[record.settings["seed"]].append(record)
    folds = {seed: list(map(position, run)) for seed, run in runs.items()}
    fullest = max(folds.values(), key=len, default=None)
    return {seed: run for seed, run in runs.items() if folds[seed] == fullest}


def is_shortened(cell: Cell, records: Sequence[Record]) -> bool:
    """Whether the fits were allowed another number of epochs than the paper's."""
    return any(r.settings["recipe"]["epochs"] != cell.settings.recipe.epochs for r in records)


def status(cell: Cell, subject: int | None, records: list[Record]) -> str:
    """Whether one seed's records are ``"measured"`` in full, ``"reduced"`` or ``"simulated"``.

    The answer is for one ``subject``, or for all subjects if that is None.
    """
    if cell.dataset.name == "simulated":
        return "simulated"
    return "reduced" if shortfalls(cell, subject, records) else "measured"


def shortfalls(cell: Cell, subject: int | None, records: list[Record]) -> list[str]:
    """How one seed's records fall short of the paper's protocol, for one subject or for all."""
    split = cell.settings.split
    apart = split.scores_subjects_apart
    full = [f for f in cell.full if apart or subject in (None, f.tested)] or cell.full
    used = sorted({number for record in records for number in record.settings["subjects"]})
    wanted = sorted({number for fit in full for number in fit.subjects})
    folds = sum(
        subject in (None, split.subject_of(group, fold), *split.scored(group, fold) * apart)
        for group in {position(record)[0] for record in records}
        for fold in range(1, split.n_folds(group) + 1)
    )
    found = []
    if used != wanted:
        noun = "subject" if len(used) == 1 else "subjects"
        found.append(f"{noun} {format_ranges(used)} instead of {format_ranges(wanted)}")
    if len(records) < folds:
        found.append(f"{len(records)} of {folds} folds")
    if is_shortened(cell, records):
        epochs = records[0].settings["recipe"]["epochs"]
        found.append(f"{epochs} instead of {full[0].recipe.epochs} epochs")
    return found
