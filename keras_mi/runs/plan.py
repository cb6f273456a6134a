"""A table and the user's flags, worked out into cells and their fits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from keras_mi.datasets import Dataset, Simulated
from keras_mi.errors import SettingError
from keras_mi.runs.settings import Settings
from keras_mi.runs.table import Row, Table
from keras_mi.training import Recipe, presets


@dataclass(frozen=True, kw_only=True)
class Scope:
    """How much of a table to run. None means as the paper did."""

    datasets: Sequence[str] | None = None
    models: Sequence[str] | None = None
    subjects: Sequence[int] | None = None
    folds: int | None = None
    epochs: int | None = None
    seed: int | None = None
    quick: bool = False
    demo: bool = False


@dataclass(frozen=True, eq=False)
class Cell:
    """One row on one data set.

    Attributes:
        label: The data set's name in this table.
        full: The fits of the paper's whole protocol.
        planned: The fits that the scope asks for.
    """

    label: str
    dataset: Dataset
    row: Row
    full: list[Settings]
    planned: list[Settings]


def plan(table: Table, scope: Scope) -> list[Cell]:
    """Every cell of the table, including those that the scope leaves out."""
    labels = [dataset.name for dataset in table.data]
    known = [*labels, "simulated"] if scope.demo else labels
    _require_known("data set", scope.datasets, known)
    _require_known("model", scope.models, [row.name for row in table.rows])
    wanted = [label for label in labels if label in (scope.datasets or labels)]

    cells = []
    for label, dataset in zip(labels, table.data, strict=True):
        if scope.demo and label != (wanted or labels)[0]:
            continue
        shown = _simulated_like(dataset, table) if scope.demo else dataset
        for row in table.rows:
            recipe = row.recipe or table.recipe
            if scope.demo:
                recipe = replace(recipe, epochs=table.demo.epochs, batch_size=table.demo.batch_size)
            full = _fits(table, row, shown, recipe, Scope())
            chosen = (scope.demo or label in wanted) and row.name in (scope.models or [row.name])
            planned = _fits(table, row, shown, recipe, scope) if chosen else []
            cells.append(Cell("simulated" if scope.demo else label, shown, row, full, planned))
    return cells


def _fits(table: Table, row: Row, dataset: Dataset, recipe: Recipe, scope: Scope) -> list[Settings]:
    quick_epochs = min(table.quick_epochs, recipe.epochs) if scope.quick else None
    recipe = replace(recipe, epochs=scope.epochs or quick_epochs or recipe.epochs)
    folds = scope.folds or (1 if scope.quick or scope.demo else None)
    steps = table.pipeline if row.pipeline is None else row.pipeline
    return [
        Settings(
            dataset=dataset,
            subjects=group,
            split=table.split,
            fold=fold,
            model=row.model,
            options=row.options,
            pipeline=(*steps, *presets.own_steps(row.model)),
            recipe=recipe,
            seed=scope.seed or 0,
        )
        for group in table.split.groups(dataset.choose_subjects(scope.subjects))
        for fold in range(1, table.split.n_folds(group) + 1)[:folds]
    ]


def _simulated_like(dataset: Dataset, table: Table) -> Simulated:
    return Simulated(
        channels=dataset.channels or Simulated.channels,
        classes=dataset.class_names,
        subjects=tuple(range(1, table.demo.subjects + 1)),
        trials_per_class=table.demo.trials_per_class,
        window=(0, table.demo.seconds),
        sfreq=table.demo.sfreq,
    )


def _require_known(kind: str, asked: Sequence[str] | None, known: list[str]) -> None:
    for name in asked or ():
        if name not in known:
            raise SettingError(f"This table has no {kind} {name!r}. It has: {', '.join(known)}.")
