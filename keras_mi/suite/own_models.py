"""A table as a user's study: with their own models and options in it, and with a search."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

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


def with_own_models(table: Table, asked: Sequence[Any]) -> tuple[Table, list[str]]:
    """Add a row for each own model and each set of options.

    It returns the table, and the names of all rows that were asked for.
    """
    names, added = [], list[Row]()
    for given in asked:
        reference, options = with_options(given)
        model = resolve(reference, options)
        if isinstance(model, OwnModel) or reference is not given:
            added.append(new_row([*_rows(table), *added], model, options))
            model = added[-1].name
        names.append(model)
    return _with_rows(table, added) if added else table, names


def is_added_network(row: Row) -> bool:
    """Whether a user has written it or changed its options, so that it may not be sound."""
    is_changed = isinstance(row.model, OwnModel) or "(" in row.name
    return is_changed and not baselines.is_classical(row.model)


def _rows(table: Table) -> list[Row]:
    return [row for part in table.parts for row in table.rows(part)]


def new_row(rows: Sequence[Row], model: Model, options: Mapping[str, Any]) -> Row:
    """One of the table's rows with other options, or else a model under the table's settings."""
    alike = (row for row in rows if row.name == model and not row.quoted)
    row = next(alike, None) or Row(model)  # type: ignore[arg-type]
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
    return replace(
        row,
        name=name,
        title=title,
        options={**row.options, **options},
        ships=False,
        reading_of=None,
        point=None,
    )


def _with_rows(table: Table, rows: Sequence[Row]) -> Table:
    """The sentences and the tests are about the first of the user's own models among them."""
    parts = [
        replace(part, models=[*table.rows(part), *(_within(table.rows(part), row) for row in rows)])
        for part in table.parts
    ]
    if not (own := [row for row in rows if isinstance(row.model, OwnModel)]):
        return replace(table, data=parts)
    lead = min(own, key=lambda row: row.model.is_braindecodes).name
    published = {k: v for k, v in table.published.items() if k[3] not in _AGAINST_THE_PAPERS_ROW}
    return replace(table, data=parts, proposed=lead, against=lead, published=published)


def _within(rows: Sequence[Row], added: Row) -> Row:
    """A changed row goes by the original on each data set, whose settings may differ."""
    name, options = with_options(added.name)
    return (
        new_row(rows, name, options) if options and any(row.name == name for row in rows) else added
    )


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
    plain = {row.model: row for row in _rows(table)[::-1]}
    known = {cell.full[0].experiment() for cell in plan(table, Scope())}
    rows: dict[str, Row] = {}
    for record in sorted(records, key=lambda record: record.finished, reverse=True):
        name, options, grid = (record.settings.get(k, "") for k in ("model", "options", "search"))
        if record.error or record.experiment in known:
            continue
        known.add(record.experiment)
        own = OwnModel.called(name, is_estimator=not record.parameters)
        row = plain.get(name) or Row(name.partition("@")[0].lower(), own if own.label else name)
        changed = {
            key: tuple(value) if isinstance(value, list) else value  # JSON has no tuples
            for key, value in (options or {}).items()
            if describe(row.options.get(key, ...)) != value
        }
        if changed or name not in plain:
            row = new_row(_rows(table), row.name if name in plain else row.model, changed)
        if grid:
            title = f"{row.title} (searched)"
            row = replace(row, name=f"{row.name}_searched", title=title, search=grid)
        if row not in plain.values():
            cells = plan(_with_rows(table, [row]), Scope(models=[row.name]))
            if any(c.planned and c.full[0].experiment() == record.experiment for c in cells):
                rows.setdefault(row.name, row)
    return _with_rows(table, list(rows.values())) if rows else table
