"""Choosing, among stored records, the run that a report shows for each cell."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from keras_mi.runs.options import Scope
from keras_mi.runs.plan import Cell
from keras_mi.runs.records import Record
from keras_mi.runs.runner import Results


def recorded_results(cells: Sequence[Cell], records: Iterable[Record], scope: Scope) -> Results:
    """Each cell's most complete run within the scope. Accuracy plays no part in the choice.

    The runs of other seeds come with it, if they are of the same length and subjects.
    """
    by_experiment = defaultdict(list)
    for record in sorted(records, key=lambda record: (record.error is None, record.finished)):
        by_experiment[record.experiment].append(record)

    results = Results()
    for cell in (cell for cell in cells if cell.planned):
        candidates = [
            record
            for record in by_experiment[cell.settings.experiment()]
            if _in_scope(record, cell, scope)
        ]
        if runs := _runs(candidates, cell):
            best = max(runs, key=lambda run: _completeness(run, cell))
            alike = [run for run in runs if _kind(run, cell) == _kind(best, cell)]
            results.records[cell] = [record for run in alike for record in run]
    return results


def _kind(run: list[Record], cell: Cell) -> tuple[int, list[int] | None]:
    """What the runs of several seeds must share."""
    settings = run[0].settings
    return settings["recipe"]["epochs"], settings["subjects"] if _is_pooled(cell) else None


def _is_pooled(cell: Cell) -> bool:
    return len(cell.settings.split.groups((1, 2))) == 1


def _in_scope(record: Record, cell: Cell, scope: Scope) -> bool:
    settings, first = record.settings, cell.planned[0]
    return (
        (scope.seed is None or settings["seed"] in scope.seed)
        and (
            not (scope.epochs or scope.quick) or settings["recipe"]["epochs"] == first.recipe.epochs
        )
        and (
            not scope.subjects
            or any(list(f.subjects) == settings["subjects"] for f in cell.planned)
        )
        and (not (scope.folds or scope.quick) or settings["fold"] <= (scope.folds or 1))
    )


def _runs(records: list[Record], cell: Cell) -> list[list[Record]]:
    """Sets of records that may be averaged: one seed, one length, one copy of the data."""
    pooled = _is_pooled(cell)
    copies: dict[tuple[object, ...], dict[int, Record]] = defaultdict(dict)
    for record in records:
        settings = record.settings
        copy = settings["seed"], settings["recipe"]["epochs"], (*settings["subjects"],)
        copies[*copy, record.fingerprint][settings["fold"]] = record

    runs: dict[tuple[object, ...], dict[object, list[Record]]] = defaultdict(dict)
    for (seed, epochs, group, _), folds in copies.items():
        run = runs[seed, epochs, group if pooled else None]
        run[group] = max(run.get(group, []), list(folds.values()), key=_size_then_date)
    return [[record for folds in run.values() for record in folds] for run in runs.values()]


def _size_then_date(records: list[Record]) -> tuple[int, str]:
    return len(records), max((record.finished for record in records), default="")


def _completeness(run: list[Record], cell: Cell) -> tuple[object, ...]:
    epochs, wanted = run[0].settings["recipe"]["epochs"], cell.settings.recipe.epochs
    subjects = {subject for record in run for subject in record.settings["subjects"]}
    covered = len(subjects & set(cell.dataset.choose_subjects()))
    return epochs == wanted, covered, min(epochs, wanted), *_size_then_date(run)
