"""A table and the user's flags, worked out into cells and their fits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from keras_mi import baselines
from keras_mi.datasets import Dataset, Simulated
from keras_mi.errors import SettingError
from keras_mi.runs import audit
from keras_mi.runs.options import Scope
from keras_mi.runs.own_settings import code_of
from keras_mi.runs.settings import STATED, Settings
from keras_mi.runs.table import BASELINE, Demo, Row, Table, View
from keras_mi.signal import Step
from keras_mi.training import Recipe, presets

_SCREEN = BASELINE, audit.SLOW_WAVES
# Begins the label of the user's recordings beside a private data set.
OWN_PREFIX = "own_"


@dataclass(frozen=True, eq=False)
class Cell:
    """One row on one data set.

    Attributes:
        label, title: The data set's names in this table.
        full: The fits of the paper's whole protocol.
        planned: The fits that the scope asks for.
        protocol: ``"stated"``, or one of an audit's.
    """

    label: str
    title: str
    row: Row
    full: list[Settings]
    planned: list[Settings]
    views: list[View]
    protocol: str = STATED

    @property
    def settings(self) -> Settings:
        """The settings of its first whole fit. The others differ only in subjects and fold."""
        return self.full[0]

    @property
    def dataset(self) -> Dataset:
        """The data set that its fits read."""
        return self.settings.dataset

    @property
    def method(self) -> str:
        """The row's title, and the protocol if it is an audit's."""
        return self.row.title + (f" (audit: {self.protocol})" if self.protocol != STATED else "")

    @property
    def subjects_planned(self) -> set[int]:
        """The subjects whose files its planned fits need."""
        return {subject for fit in self.planned for subject in fit.subjects}

    def name_of(self, fit: Settings) -> str:
        """Name one of the cell's fits in words, for progress lines and captions."""
        subject = f", subject {fit.tested}" if fit.tested is not None else ""
        seed = f", seed {fit.seed}" if self.planned and self.planned[-1].seed else ""
        return f"{self.method}, {self.title}{subject}, fold {fit.fold}{seed}"

    def weights_of(self, fit: Settings) -> str:
        """The name under which a fit's weights ship, if they do. Shortened fits do not."""
        is_plain = self.protocol == STATED and fit.recipe == self.settings.recipe and not fit.seed
        if not (self.row.ships and is_plain):
            return ""
        name = f"{self.row.model}_{self.label}"
        if fit.tested is None:
            return name if fit.fold == 1 else ""
        several = sum(other.tested == fit.tested for other in self.full) > 1
        return f"{name}_s{fit.tested}" + (f"_fold{fit.fold}" if several else "")

    def views_of(self, fit: Settings) -> list[View]:
        """The views that are drawn from this one of the planned fits."""

        def source(view: View) -> Settings:
            return next((f for f in self.planned if f.tested == view.subject), self.planned[0])

        return [view for view in self.views if source(view) is fit]


def plan(table: Table, scope: Scope) -> list[Cell]:
    """Every cell of the table, including those that the scope leaves out."""
    labels = [part.label for part in table.parts]
    require_known("data set", scope.datasets, labels + (["simulated"] if scope.demo else []))
    wanted = [part for part in table.parts if part.label in (scope.datasets or labels)]
    if scope.demo:
        wanted = (wanted or table.parts)[:1]
    runnable = [row.name for part in wanted for row in table.rows(part) if not row.quoted]
    require_known("model", scope.models, list(dict.fromkeys(runnable)))

    cells = []
    for part in wanted if scope.demo else table.parts:
        dataset = simulated_like(part.dataset, table.demo) if scope.demo else part.dataset
        names = (dataset.name, dataset.title) if scope.demo else (part.label, part.title)
        own = replace(table, split=part.split or table.split)
        for row in table.rows(part):
            if row.quoted and scope.demo:
                continue
            recipe = row.recipe or part.recipe or table.recipe
            if scope.demo:
                recipe = replace(recipe, epochs=table.demo.epochs, batch_size=table.demo.batch_size)
                if row.fine_tuning and row.fine_tuning.recipe:
                    row = replace(row, fine_tuning=replace(row.fine_tuning, recipe=recipe))
            code = code_of(_steps(table, row), own.split, dataset)
            full = _fits(own, row, dataset, recipe, Scope(), code)
            named = row.yardstick or row.name in (scope.models or runnable)
            chosen = part in wanted and named and not row.quoted
            planned = _fits(own, row, dataset, recipe, scope, code) if chosen else []
            views = [view for view in table.views if view.row == row.name]
            cells.append(Cell(*names, row, full, planned, views))
    return cells + [
        _refitted(cell, protocol)
        for cell in cells
        for protocol in audit.AUDITS
        if audit.of(protocol).has_own_fits
        if protocol in scope.audit or (table.screens and (cell.row.name, protocol) == _SCREEN)
        if cell.planned and audit.applies(protocol, cell.settings)
    ]


def asked_for(cells: Sequence[Cell], scope: Scope) -> list[Cell]:
    """The cells that a report shows: the planned and, unless rows are named, the quoted ones."""
    planned = {(cell.label, cell.row.name) for cell in cells if cell.planned}
    # A paper's figures on its private data stand beside the run on the user's recordings.
    planned |= {(label.removeprefix(OWN_PREFIX), name) for label, name in planned}
    labels = set() if scope.models else {label for label, _ in planned}
    return [
        cell
        for cell in cells
        if cell.planned
        or cell.label in labels
        or (cell.protocol == STATED and (cell.label, cell.row.name) in planned)
    ]


def _refitted(cell: Cell, protocol: str) -> Cell:
    full, planned = (
        [replace(f, protocol=protocol) for f in fits] for fits in (cell.full, cell.planned)
    )
    return replace(cell, full=full, planned=planned, views=[], protocol=protocol)


def pipeline_of(table: Table, row: Row) -> Sequence[Step]:
    """The steps before the model's own. Classical decoders bring their own filters."""
    shared = () if baselines.is_classical(row.model) else table.pipeline
    return shared if row.pipeline is None else row.pipeline


def _steps(table: Table, row: Row) -> tuple[Step, ...]:
    return *pipeline_of(table, row), *presets.own_steps(row.model)


def _fits(
    table: Table, row: Row, dataset: Dataset, recipe: Recipe, scope: Scope, own_code: str
) -> list[Settings]:
    quick_epochs = min(table.quick_epochs, recipe.epochs) if scope.quick else None
    recipe = replace(recipe, epochs=scope.epochs or quick_epochs or recipe.epochs)
    is_classical = baselines.is_classical(row.model)
    trains_on_validation = is_classical and bool(recipe.second_stage) and not row.search
    if is_classical:  # they have no epochs
        recipe = Recipe()
    tuning = row.fine_tuning
    if tuning and tuning.recipe and (scope.epochs or scope.quick):
        shortened = replace(tuning.recipe, epochs=min(tuning.recipe.epochs, recipe.epochs))
        tuning = replace(tuning, recipe=shortened)
    grid = dict(row.search) if row.search else None
    if grid and "epochs" in grid and (scope.epochs or scope.quick or scope.demo):
        grid["epochs"] = tuple(dict.fromkeys(min(n, recipe.epochs) for n in grid["epochs"]))
    folds = scope.folds or (1 if scope.quick or scope.demo else None)
    return [
        Settings(
            dataset=dataset,
            subjects=group,
            split=table.split,
            fold=fold,
            model=row.model,
            options=row.options,
            pipeline=_steps(table, row),
            recipe=recipe,
            seed=seed,
            fine_tuning=tuning,
            adaptation=row.adaptation,
            own_code=own_code,
            search=grid,
            trains_on_validation=trains_on_validation,
        )
        for seed in scope.seed or (0,)
        for group in table.split.groups(dataset.choose_subjects(scope.subjects))
        for fold in range(1, table.split.n_folds(group) + 1)[:folds]
    ]


def simulated_like(dataset: Dataset, demo: Demo) -> Simulated:
    """The stand-in for a data set in a demo: its classes, and its channels if they are few."""
    few = dataset.channels if dataset.channels and len(dataset.channels) <= 8 else None
    people = demo.subjects
    return Simulated(
        channels=few or Simulated.channels,
        classes=dataset.class_names[: dataset.n_classes],
        subjects=people if isinstance(people, tuple) else tuple(range(1, people + 1)),
        trials_per_class=demo.trials_per_class,
        window=(0, demo.seconds),
        sfreq=demo.sfreq,
    )


def require_known(kind: str, asked: Sequence[str] | None, known: list[str]) -> None:
    """Refuse a name that the table does not have."""
    for name in asked or ():
        if name not in known:
            raise SettingError(f"This table runs no {kind} {name!r}. It has: {', '.join(known)}.")
