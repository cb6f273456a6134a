"""A paper's table with a user's own models in it."""

from collections.abc import Sequence
from dataclasses import replace

from keras_mi.errors import SettingError
from keras_mi.models.own import OwnModel, resolve
from keras_mi.runs import Row, Table


def with_own_models(table: Table, asked: Sequence[str]) -> tuple[Table, list[str]]:
    """The table with a row for each own model that is asked for, and the names of all asked for."""
    models = [resolve(name) for name in asked]
    rows = [Row(model) for model in models if isinstance(model, OwnModel)]
    names = [row.name for row in rows]
    taken = {row.name for part in table.parts for row in table.rows(part)}
    if twice := [name for name in names if name in taken or names.count(name) > 1]:
        raise SettingError(f"Two rows would be called {twice[0]!r}. Give your model another name.")
    parts = [replace(part, models=[*table.rows(part), *rows]) for part in table.parts]
    others = [model for model in models if not isinstance(model, OwnModel)]
    return replace(table, data=parts) if rows else table, [*others, *names]
