"""Where the reproduction scripts and their recorded results are."""

import csv
import runpy
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from keras_mi.report.summary import Summary, summarise
from keras_mi.runs import Record, Table, audit
from keras_mi.runs.plan import Scope, plan
from keras_mi.runs.recorded import recorded_results
from keras_mi.runs.records import Store
from keras_mi.runs.settings import STATED

_PACKAGE = Path(__file__).parents[1]
CHECKOUT = _PACKAGE.parent
# Inside the package once installed; beside it in a checkout.
_INSTALLED = _PACKAGE / "reproductions"
SCRIPTS = _INSTALLED if _INSTALLED.is_dir() else CHECKOUT / "reproductions"
RESULTS = SCRIPTS / "results"


def script_names() -> list[str]:
    """The names that ``keras-mi reproduce`` takes: by paper, tables first, then by number."""

    def order(name: str) -> tuple[str, bool, int, str]:
        return name.split("_")[0], "_figure" in name, len(name), name

    return sorted((path.stem for path in SCRIPTS.glob("[a-z]*.py")), key=order)


def table_of(name: str) -> Any:
    """The ``Table`` or ``Listing`` that a script defines."""
    return runpy.run_path(str(SCRIPTS / f"{name}.py"))["TABLE"]


def provenance() -> dict[str, str]:
    """For each data set, which copy of it the recorded results rest on."""
    with (RESULTS / "provenance.csv").open(encoding="utf-8", newline="") as file:
        return {row["dataset"]: row["provenance"] for row in csv.DictReader(file)}


def recorded(table: Table, scope: Scope, own: Sequence[Record] = ()) -> Summary:
    """A table from the shipped records and the user's own, with whatever audits they hold."""
    protocols, records = scope.audit or audit.PROTOCOLS, Store(RESULTS).records()
    cells = plan(table, replace(scope, audit=protocols))
    results = recorded_results(cells, [*records, *own], scope)
    cells = [c for c in cells if c.protocol == STATED or c in results.records or scope.audit]
    copies, keys = provenance(), {record.key for record in records}
    notes = [
        f"{cell.title}: {copies[cell.dataset.name]}"
        for cell, found in results.records.items()
        if cell.dataset.name in copies and any(record.key in keys for record in found)
    ]
    return summarise(table, cells, results, protocols).noting(*notes)
