"""Where the reproduction scripts and their recorded results are."""

import csv
import json
import runpy
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from keras_mi.datasets.own import Own
from keras_mi.errors import SettingError
from keras_mi.papers.checks import Check, Comparison
from keras_mi.ranges import format_ranges
from keras_mi.report import coverage
from keras_mi.report.summary import Summary, summarise
from keras_mi.runs import Record, Table, audit
from keras_mi.runs.plan import Cell, Scope, plan
from keras_mi.runs.recorded import recorded_results
from keras_mi.runs.records import Store
from keras_mi.runs.runner import Results
from keras_mi.runs.settings import STATED
from keras_mi.runs.table import YARDSTICK

_PACKAGE = Path(__file__).parents[1]
CHECKOUT = _PACKAGE.parent
# Inside the package once installed; beside it in a checkout.
_INSTALLED = _PACKAGE / "reproductions"
SCRIPTS = _INSTALLED if _INSTALLED.is_dir() else CHECKOUT / "reproductions"
RESULTS = SCRIPTS / "results"
CHECKS = SCRIPTS / "checks.json"
RUNS = Path("runs")


def script_names() -> list[str]:
    """The names that ``keras-mi reproduce`` takes: by paper, tables first, then by number."""

    def order(name: str) -> tuple[str, bool, int, str]:
        return name.split("_")[0], "_figure" in name, len(name), name

    return sorted((path.stem for path in SCRIPTS.glob("[a-z]*.py")), key=order)


def table_of(name: str) -> Any:
    """The ``Table`` or ``Listing`` that a script defines."""
    if name not in script_names():
        raise SettingError(f"No script {name!r}. keras-mi list shows them all.")
    return runpy.run_path(str(SCRIPTS / f"{name}.py"))["TABLE"]


def provenance() -> dict[str, str]:
    """For each data set, which copy of it the recorded results rest on."""
    with (RESULTS / "provenance.csv").open(encoding="utf-8", newline="") as file:
        return {row["dataset"]: row["provenance"] for row in csv.DictReader(file)}


def own_folders() -> list[Path]:
    """Where the user's runs keep their records, unless they choose a folder."""
    return sorted(RUNS.glob("*/records"))


def records() -> list[Record]:
    """All that ship."""
    files = tuple((path, path.stat().st_mtime_ns) for path in sorted(RESULTS.rglob("*.json")))
    return list(_read_once(RESULTS, files))


@lru_cache(maxsize=1)
def _read_once(folder: Path, files: tuple[tuple[Path, int], ...]) -> list[Record]:
    return Store(folder).records()


def check_of(name: str) -> Check | None:
    """A script's comparison of the built network with its paper, as ``make docs`` recorded it."""
    found = json.loads(CHECKS.read_text("utf-8")).get(name) if CHECKS.exists() else None
    if found is None:
        return None
    return Check(found["title"], [Comparison(**c) for c in found["comparisons"]], found["remark"])


def recorded(table: Table, scope: Scope, own: Sequence[Record] = ()) -> Summary:
    """A table from the shipped records and the user's own, with whatever audits they hold."""
    table, protocols, shipping = table.with_yardstick(), scope.audit or audit.KNOWN, records()
    cells = plan(table, replace(scope, audit=protocols))
    results = recorded_results(cells, [*shipping, *own], scope)
    wanted = {cell.label for cell in cells if cell.planned}
    cells = [
        cell
        for cell in cells
        if cell.label in wanted
        and (cell.protocol == STATED or cell in results.records or scope.audit)
    ]
    return _with_provenance(summarise(table, cells, results, protocols))


def _with_provenance(summary: Summary) -> Summary:
    copies, keys = provenance(), {record.key for record in records()}
    for cell, used in summary.used.items():
        if any(record.key in keys for record in used):
            summary = summary.noting(copies.get(cell.dataset.name, ""), dataset=cell.title)
    return summary


def add_yardstick(cells: Sequence[Cell], results: Results) -> None:
    """Put LDA's recorded fits beside rescored weights, on the folds that those have."""

    def fold(record: Record) -> tuple[object, ...]:
        return record.settings["seed"], *coverage.position(record)

    for cell in (cell for cell in cells if cell.row.name == YARDSTICK):
        rescored = [used for other, used in results.records.items() if other.label == cell.label]
        folds, experiment = {fold(r) for used in rescored for r in used}, cell.full[0].experiment()
        found = {fold(r): r for r in records() if r.experiment == experiment and fold(r) in folds}
        if found:
            results.records[cell] = list(found.values())


def commands(name: str, summary: Summary) -> list[str]:
    """Those that train a shipped table's results again. Rows that ran alike share one."""
    if summary.simulated or not (SCRIPTS / f"{name}.py").exists():
        return []
    rows = defaultdict(list)
    for cell, used in summary.used.items():
        if not isinstance(cell.dataset, Own) and cell.protocol in (STATED, *audit.TRAINED_ANEW):
            for seed, run in coverage.by_seed(used).items():
                rows[cell.label, _flags(cell, seed, run)].append(cell.row.name)
    return [
        f"keras-mi reproduce {name} --datasets {label} --models {','.join(names)}{flags}"
        for (label, flags), names in rows.items()
        # LDA runs with any other row.
        if names != [YARDSTICK] or "--audit" in flags or sum(key[0] == label for key in rows) == 1
    ]


def _flags(cell: Cell, seed: int, run: list[Record]) -> str:
    subjects = sorted({subject for record in run for subject in record.settings["subjects"]})
    settings, folds = run[0].settings, max(record.settings["fold"] for record in run)
    watched = audit.SELECT_ON_TEST * any(record.audit for record in run)
    flags = {
        "subjects": format_ranges(subjects) * (tuple(subjects) != cell.dataset.choose_subjects()),
        "folds": folds * (folds < cell.full[0].split.n_folds(tuple(settings["subjects"]))),
        "epochs": settings["recipe"]["epochs"] * coverage.is_shortened(cell, run),
        "seed": seed,
        "audit": watched if cell.protocol == STATED else cell.protocol,
    }
    return "".join(f" --{flag} {value}" for flag, value in flags.items() if value)
