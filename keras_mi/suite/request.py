"""A table and the user's flags, worked out into the table that is run."""

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from keras_mi._util.options import flag_of
from keras_mi.datasets.moabb_sets import is_moabbs
from keras_mi.errors import SettingError
from keras_mi.report.numbers.judge import ENOUGH_SEEDS
from keras_mi.runs import Listing, Table, shipped, validation
from keras_mi.runs.plan import OWN_PREFIX, plan
from keras_mi.runs.records import Store
from keras_mi.suite import claims, other_data, own_models, scripts
from keras_mi.suite.other_data import TableOptions

_FOR_CLAIMS = "plan budget record report out no_classifiers data_dir offline"
# These ask for other rows or other tests. A table of layers would seem to have obeyed them.
_FOR_ACCURACIES = "recordings on audit models split search columns"
_COMPUTING = "jobs pack scheduler threads backend device"


@dataclass(frozen=True)
class RunRequest:
    """What a run is to do.

    Attributes:
        name: The name of the table's script, which names its folder under ``runs``.
        table: None if the claims await nothing that can be run.
        is_as_printed: Whether it is a table that ships, with its own rows and data.
        takes_shipped: Whether a shipped record saves its fit.
        advice: What the report ends with.
        claims: Their verdicts before the run, if it is for the claims.
    """

    name: str
    table: Table | Listing | None
    options: TableOptions
    out: Path
    store: Store
    is_as_printed: bool = False
    takes_shipped: bool = False
    advice: str = ""
    claims: pd.DataFrame | None = None


def request_of(name: str, table: Table | Listing | None, options: TableOptions) -> RunRequest:
    """Work out what a run is to do.

    Whatever can be seen to be wrong is refused before anything trains. A ``table`` of None stands
    for the claims.
    """
    if not (options.on is None or isinstance(options.on, str) or is_moabbs(options.on)):
        options = replace(options, on=None, recordings=options.on)
    out = options.out or shipped.RUNS / name
    # Tables that share fits share their records, unless the user picks a folder.
    store = Store(out / "records", [] if options.out else shipped.own_folders())
    if table is None:
        if idle := options.given() - {*_FOR_CLAIMS.split(), *_COMPUTING.split()}:
            raise SettingError(
                f"The claims fix their own runs, so they take no {flag_of(min(idle))}."
            )
        judged = claims.judged(claims.CLAIMS, store.records())
        table, advice = claims.awaited(judged, options.data_dir)
        options = replace(options, seed=range(ENOUGH_SEEDS), offline=True)
        return RunRequest(
            name, table, options, out, store, takes_shipped=True, advice=advice, claims=judged
        )
    other_data.require_no_idle_flags(options)
    if isinstance(table, Listing):
        if idle := options.given() & {*_FOR_ACCURACIES.split()}:
            raise SettingError(
                f"This table lists layers or counts, so it takes no {flag_of(min(idle))}."
            )
        return RunRequest(name, table, options, out, store)
    validation.require_valid(table.with_yardstick())
    printed, (table, options) = table, _on_the_data_asked_for(table, options)
    has_own_rows = False
    if options.models:
        asked, (table, names) = table, own_models.with_own_models(table, options.models)
        options, has_own_rows = replace(options, models=names), table is not asked
    if options.record and has_own_rows:
        raise SettingError("--record ships results with the suite; it takes no own model.")
    if options.search:
        table = own_models.with_search(table, options.search, options.models)
    elif options.report and not options.models:
        table = own_models.with_recorded_rows(table, Store(out / "records").records())
    is_as_printed = table is printed and name in scripts.script_names()
    cells = plan(table := table.with_yardstick(), options.scope)
    if not any(cell.planned for cell in cells):
        raise SettingError("This table's split tests none of these subjects, so nothing can run.")
    validation.require_searchable(cells)
    if options.audit:
        validation.require_applicable(options.audit, cells)
    return RunRequest(
        name, table, options, out, store, is_as_printed, has_own_rows and not options.retrain
    )


def _on_the_data_asked_for(table: Table, options: TableOptions) -> tuple[Table, TableOptions]:
    labels = None
    if options.recordings is not None and other_data.private_parts(table):
        table = other_data.beside_private_parts(table, options)
        labels = [part.label for part in table.parts if part.label.startswith(OWN_PREFIX)]
    elif options.recordings is not None:
        table = other_data.on_recordings(table, options)
    elif options.on:
        table = other_data.on_data_set(table, options)
    else:
        table, labels = other_data.with_split(table, options), options.datasets  # type: ignore[assignment]
    return other_data.with_moabb_cleaned(table), replace(options, datasets=labels)
