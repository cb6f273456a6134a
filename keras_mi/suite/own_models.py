"""A table as a user's study: with their own models in it, and with a search."""

from collections.abc import Sequence
from dataclasses import replace

from keras_mi import baselines, models
from keras_mi.errors import SettingError
from keras_mi.models.own import OwnModel, resolve
from keras_mi.runs import Record, Row, Table, search
from keras_mi.runs.options import Scope
from keras_mi.runs.plan import plan
from keras_mi.training.recipe import FIELDS

_AGAINST_THE_PAPERS_ROW = "p_value", "cohens_d"


def with_own_models(table: Table, asked: Sequence[str]) -> tuple[Table, list[str]]:
    """The table with a row for each own model that is asked for, and the names of all asked for."""
    found = [resolve(name) for name in asked]
    rows = [Row(model) for model in found if isinstance(model, OwnModel)]
    taken = _names(table)
    # braindecode's EEGNet may stand beside ours.
    rows = [
        replace(row, name=f"braindecode_{row.name}", title=f"{row.title} (braindecode)")
        if row.name in taken and ":" in getattr(row.model, "reference", "")
        else row
        for row in rows
    ]
    names = [row.name for row in rows]
    if twice := [name for name in names if name in taken or names.count(name) > 1]:
        raise SettingError(f"Two rows would be called {twice[0]!r}. Give your model another name.")
    others = [model for model in found if not isinstance(model, OwnModel)]
    return _with_rows(table, rows) if rows else table, [*others, *names]


def _names(table: Table) -> set[str]:
    return {row.name for part in table.parts for row in table.rows(part)}


def _with_rows(table: Table, rows: Sequence[Row]) -> Table:
    """The verdict and the tests are about the first of the user's own models among them."""
    parts = [replace(part, models=[*table.rows(part), *rows]) for part in table.parts]
    own = [row for row in rows if isinstance(row.model, OwnModel)]
    if not own:
        return replace(table, data=parts)
    lead = min(own, key=lambda row: ":" in getattr(row.model, "reference", "")).name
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
    """With the own models and the searches of earlier runs. Of each, the newest code counts."""
    plain = {row.model: row for part in table.parts for row in table.rows(part)[::-1]}
    known = {cell.full[0].experiment() for cell in plan(table, Scope())}
    rows: dict[str, Row] = {}
    for record in sorted(records, key=lambda record: record.finished, reverse=True):
        name, grid = record.settings["model"], record.settings.get("search")
        if record.error or record.experiment in known or not ("@" in name or grid):
            continue
        known.add(record.experiment)
        if name in plain:
            row = plain[name]
        else:
            row = Row(OwnModel.recorded(name, is_estimator=not record.parameters))
            row = replace(row, name=f"{row.name}_own") if row.name in _names(table) else row
        if grid:
            title = f"{row.title} (searched)"
            row = replace(row, name=f"{row.name}_searched", title=title, search=grid)
        cells = plan(_with_rows(table, [row]), Scope(models=[row.name]))
        if any(cell.planned and cell.full[0].experiment() == record.experiment for cell in cells):
            rows.setdefault(row.name, row)
    return _with_rows(table, list(rows.values())) if rows else table
