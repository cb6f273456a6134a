"""A table as a user's study: with their own models and options in it, and with a search."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from keras_mi import baselines, models
from keras_mi._util.description import describe
from keras_mi.errors import SettingError
from keras_mi.models.own import Model, OwnModel, resolve, with_options
from keras_mi.models.own.calling import as_called
from keras_mi.runs import Record, Row, Table, search
from keras_mi.runs.options import Scope
from keras_mi.runs.plan import plan
from keras_mi.training.recipe import FIELDS

_AGAINST_THE_PAPERS_ROW = "p_value", "cohens_d"


class _Added(NamedTuple):
    """A user's row: the table's row ``original``, if it has one, with other options or a search."""

    row: Row
    original: Model
    options: Mapping[str, Any]
    grid: search.Grid | None = None

    def beside(self, rows: Sequence[Row]) -> Row:
        """The row on one data set, where its original may have other settings than elsewhere."""
        if original := _named(rows, self.original):
            changed = _changed(original, self.row.name, self.row.title, self.options)
            return replace(changed, search=self.grid or original.search)
        return self.row


def with_own_models(table: Table, asked: Sequence[Any]) -> tuple[Table, list[str]]:
    """Add a row for each own model and each set of options.

    It returns the table, and the names of all rows that were asked for.
    """
    names, added = [], list[_Added]()
    for given in asked:
        reference, options = with_options(given)
        model = resolve(reference, options)
        if isinstance(model, OwnModel) or reference is not given:
            row = new_row([*_rows(table), *(one.row for one in added)], model, options)
            added.append(_Added(row, model, options))
            model = row.name
        names.append(model)
    return _with_rows(table, added) if added else table, names


def is_added_network(row: Row) -> bool:
    """Whether a user has written it or changed its options, so that it may not be sound."""
    is_changed = isinstance(row.model, OwnModel) or "(" in row.name
    return is_changed and not baselines.is_classical(row.model)


def _rows(table: Table) -> list[Row]:
    return [row for part in table.parts for row in table.rows(part)]


def _named(rows: Sequence[Row], name: Model) -> Row | None:
    return next((row for row in rows if row.name == name and not row.quoted), None)


def _changed(row: Row, name: str, title: str, options: Mapping[str, Any]) -> Row:
    """A copy that is the user's: it is no reading of the paper, nor a point on its curves."""
    options = {**row.options, **options}
    return replace(
        row, name=name, title=title, options=options, ships=False, reading_of=None, point=None
    )


def new_row(rows: Sequence[Row], model: Model, options: Mapping[str, Any]) -> Row:
    """One of the table's rows with other options, or else a model under the table's settings."""
    row = _named(rows, model) or Row(model)  # type: ignore[arg-type]
    if options and baselines.is_classical(row.model):
        raise SettingError(f"{row.title} is no network, so it takes no options.")
    suffix = as_called("", options) * bool(options)
    name, title, taken = row.name + suffix, row.title + suffix, {row.name for row in rows}
    if isinstance(model, OwnModel):
        # A user's EEGNet, or braindecode's, may stand beside ours.
        taken |= {row.name + suffix for row in rows if not isinstance(row.model, OwnModel)}
        source = "braindecode" if model.is_braindecodes else "own"
        for mark in (source, *(f"{source} {number}" for number in range(2, len(rows) + 2))):
            if name in taken:
                marked = f"{mark}_{row.name}" if model.is_braindecodes else f"{row.name}_{mark}"
                name, title = marked.replace(" ", "_") + suffix, f"{row.title}{suffix} ({mark})"
    elif name in taken:
        raise SettingError(f"Two rows would be called {name!r}.")
    return _changed(row, name, title, options)


def _with_rows(table: Table, added: Sequence[_Added]) -> Table:
    """The sentences and the tests are about the first of the user's own models among them."""
    parts = [
        replace(part, models=[*table.rows(part), *(one.beside(table.rows(part)) for one in added)])
        for part in table.parts
    ]
    if not (own := [one.row for one in added if isinstance(one.row.model, OwnModel)]):
        return replace(table, data=parts)
    lead = min(own, key=lambda row: row.model.is_braindecodes).name
    published = {k: v for k, v in table.published.items() if k[3] not in _AGAINST_THE_PAPERS_ROW}
    return replace(table, data=parts, proposed=lead, against=lead, published=published)


def with_search(table: Table, grid: search.Grid, asked: Sequence[str] | None) -> Table:
    """Every network that is asked for tries the recipe's fields, and the options that it has."""
    used: set[str] = set()

    def searching(row: Row) -> Row:
        if row.quoted or baselines.is_classical(row.model) or row.name not in (asked or [row.name]):
            return row
        known = FIELDS if set(grid) <= set(FIELDS) else (*FIELDS, *models.options_of(row.model))
        own = {name: values for name, values in grid.items() if name in known}
        used.update(own)
        return replace(row, search={**(row.search or {}), **own}) if own else row

    parts = [replace(part, models=list(map(searching, table.rows(part)))) for part in table.parts]
    if idle := set(grid) - used:
        raise SettingError(
            f"--search names {min(idle)!r}, which is no option of these networks. "
            f"A network's recipe has {', '.join(FIELDS)}."
        )
    return replace(table, data=parts)


def with_recorded_rows(table: Table, records: Sequence[Record]) -> Table:
    """Add rows for the own models, options and searches of earlier runs. The newest code counts."""
    known, found = _experiments(table), dict[str, _Added]()
    for record in sorted(records, key=lambda record: record.finished, reverse=True):
        if record.error or record.experiment in known:
            continue
        known.add(record.experiment)
        for added in sorted(_candidates(table, record), key=lambda added: len(added.options)):
            parts = [replace(part, models=[added.beside(table.rows(part))]) for part in table.parts]
            if record.experiment in _experiments(replace(table, data=parts)):
                found.setdefault(added.row.name, added)
                break
    return _with_rows(table, list(found.values())) if found else table


def _experiments(table: Table) -> set[str]:
    return {cell.settings.experiment() for cell in plan(table, Scope())}


def _candidates(table: Table, record: Record) -> Iterator[_Added]:
    """The rows that a record may come from: any row of its model, changed, or else a new one."""
    name, options, grid = (record.settings.get(k) for k in ("model", "options", "search"))
    rows, own = _rows(table), OwnModel.called(str(name), is_estimator=not record.parameters)
    for row in (row for row in rows if str(row.model) == name and not row.quoted):
        changed = _differing(options, row.options)
        added = _searching(new_row(rows, row.name, changed) if changed else row, grid)
        if added is not row:
            yield _Added(added, row.name, changed, grid)
    model, changed = own if own.label else str(name), _differing(options, {})
    if own.label or (changed and not _named(rows, model)):
        yield _Added(_searching(new_row(rows, model, changed), grid), model, changed, grid)


def _differing(recorded: Mapping[str, Any] | None, usual: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: tuple(value) if isinstance(value, list) else value  # JSON has no tuples
        for name, value in (recorded or {}).items()
        if describe(usual.get(name, ...)) != value
    }


def _searching(row: Row, grid: search.Grid | None) -> Row:
    """A row under a recorded search. Unless that is the row's own, its name says so."""
    if not grid or grid == describe(row.search):
        return row
    return replace(
        _changed(row, f"{row.name}_searched", f"{row.title} (searched)", {}), search=grid
    )
