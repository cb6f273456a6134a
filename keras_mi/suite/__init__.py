"""Finding a table by name and running it."""

import re
import warnings
from typing import Any

from rich.console import Console

from keras_mi.errors import MismatchError, MissingDataError, SettingError
from keras_mi.runs import Listing, Table
from keras_mi.suite import shipped
from keras_mi.suite.inspection import inspect
from keras_mi.suite.options import Options
from keras_mi.suite.reproduction import Run
from keras_mi.suite.result import Result
from keras_mi.suite.scorecard import write_report

__all__ = ["Result", "inspect", "reproduce", "write_report"]


def reproduce(name_or_table: str | Table | Listing, *, quiet: bool = False, **flags: Any) -> Result:
    """Report on a table or run it, as its script does.

    ``reproduce("msei_table9", report=True)`` gives the recorded numbers at once, and
    ``reproduce("msei_table9", datasets="physionet", budget="30m")`` trains for half an hour.

    Args:
        name_or_table: A name that ``keras-mi list`` shows, or a ``Table`` of your own.
        quiet: Print no progress.
        flags: Any flag of the scripts, with ``_`` for ``-``: ``data_dir="eeg"``, ``audit=True``.

    Raises:
        KerasMIError: For a mistake, or if no data can be had. A single fit that fails gives
            a warning and the status ``failed`` instead, so that the other results are returned.
    """
    if isinstance(name_or_table, str):
        name = name_or_table.removesuffix(".py")
        table, typed = shipped.table_of(name), repr(name)
    elif isinstance(name_or_table, Table | Listing):
        name = "_".join(re.findall(r"\w+", name_or_table.title.lower()))[:60] or "table"
        table, typed = name_or_table, "table"
    else:
        raise SettingError(f"reproduce takes a script's name or a Table, not {name_or_table!r}.")
    arguments = ", ".join([typed, *(f"{key}={value!r}" for key, value in flags.items())])
    # In a notebook, rich would make a separate output of every line.
    console = Console(highlight=False, force_jupyter=False, quiet=quiet)
    errors = Console(highlight=False, force_jupyter=False, stderr=True)
    run = Run(name, Options.of(**flags), console, errors, f"keras_mi.reproduce({arguments})")
    result = run.result(table)
    if result.lacks_data and result.summary:
        raise MissingDataError("\n".join(result.summary.results.no_data.values()))
    if result.check and not result.check.passed:
        raise MismatchError(f"What was built does not match the paper:\n{result}")
    for error in dict.fromkeys(record.error for record in result.records if record.error):
        warnings.warn(f"A fit failed, so its row has no number. {error}", stacklevel=2)
    return result
