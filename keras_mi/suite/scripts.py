"""The tables that scripts define: those in ``reproductions``, and a user's own."""

from importlib.util import module_from_spec, spec_from_file_location
from typing import Any

from keras_mi.errors import SettingError
from keras_mi.models.own import named
from keras_mi.runs import Listing, Table, shipped


def script_names() -> list[str]:
    """The names that ``keras-mi reproduce`` takes: by paper, tables first, then by number."""

    def order(name: str) -> tuple[str, bool, int, str]:
        return name.split("_")[0], "_figure" in name, len(name), name

    return sorted((path.stem for path in shipped.SCRIPTS.glob("[a-z]*.py")), key=order)


def table_of(name: str) -> Any:
    """The ``Table`` or ``Listing`` of our script with this name, or of a user's at this path."""
    if (stem := name.removesuffix(".py")) in script_names():
        spec: Any = spec_from_file_location(stem, shipped.SCRIPTS / f"{stem}.py")
        spec.loader.exec_module(module := module_from_spec(spec))
        return module.TABLE
    if stem == name:
        raise SettingError(f"No script {name!r}. keras-mi list shows them all.")
    if not isinstance(table := named(f"{name}:TABLE")[0], Table | Listing):
        raise SettingError(f"TABLE in {name} must be a Table, not a {type(table).__name__}.")
    return table
