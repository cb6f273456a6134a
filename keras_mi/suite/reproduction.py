"""``keras-mi reproduce``."""

import re
import warnings
from pathlib import Path
from typing import Any

from rich.console import Console

from keras_mi._util.messages import quietly
from keras_mi._util.options import takes
from keras_mi.errors import MismatchError, MissingDataError, SettingError
from keras_mi.runs import Listing, Table
from keras_mi.suite import claims, scripts
from keras_mi.suite.other_data import TableOptions
from keras_mi.suite.own_recordings import Flags
from keras_mi.suite.result import Result
from keras_mi.suite.run import OutputConfig, run


@takes(TableOptions, without=["every"])
def reproduce(
    name_or_table: str | Path | Table | Listing, *, quiet: bool = False, **flags: Any
) -> Result:
    """Report on a table or run it, as its script does.

    Each flag of the scripts is a keyword, with ``_`` for ``-``. ``recordings`` and ``on`` also take
    ``Trials`` or ``mne.Epochs``, and ``on`` takes MOABB's objects too.

    Args:
        name_or_table: A name that ``keras-mi list`` shows, a ``Table`` of your own, or the path of
            a Python file that defines one as ``TABLE``. ``"claims"`` runs whatever the papers'
            claims still await, as far as the data is on disk.
        quiet: Print no progress.

    Returns:
        A ``Result`` with the numbers, the verdicts and the trained classifiers.

    Raises:
        KerasMIError: For a mistake, or if no data can be had. A single fit that fails gives
            a warning and the status ``failed`` instead, so that the other results are returned.

    Examples:
        >>> import keras_mi
        >>> result = keras_mi.reproduce("msei_table9", report=True)
        >>> result.claims.published.tolist()[:2]
        [90.48, 94.3]
    """
    if isinstance(name_or_table, str | Path):
        name, typed = Path(name_or_table).stem, repr(str(name_or_table))
        table = None if name_or_table == claims.NAME else scripts.table_of(str(name_or_table))
    elif isinstance(name_or_table, Table | Listing):
        name = "_".join(re.findall(r"\w+", name_or_table.title.lower()))[:60] or "table"
        table, typed = name_or_table, "table"
    else:
        raise SettingError(f"reproduce takes a script's name or a Table, not {name_or_table!r}.")
    with quietly(quiet):
        config = in_python("reproduce", typed, flags, quiet)
        return checked(run(name, table, TableOptions.of(flags), config))


def in_python(function: str, first: str, flags: Flags, quiet: bool) -> OutputConfig:
    """The consoles and the command's text for a run that was called from Python."""
    arguments = ", ".join([first, *(f"{key}={value!r}" for key, value in flags.items())])
    # In a notebook, rich would make a separate output of every line.
    console = Console(highlight=False, force_jupyter=False, quiet=quiet)
    errors = Console(highlight=False, force_jupyter=False, stderr=True)
    return OutputConfig(console, errors, f"keras_mi.{function}({arguments})")


def checked(result: Result) -> Result:
    """What gives a command an exit code is raised, or warned of."""
    if result.lacks_data and result.summary:
        raise MissingDataError("\n".join(result.summary.results.no_data.values()))
    if result.check and not result.check.passed:
        raise MismatchError(f"What was built does not match the paper:\n{result}")
    for error in dict.fromkeys(record.error for record in result.records if record.error):
        warnings.warn(f"A fit failed, so its row has no number. {error}", stacklevel=4)
    return result
