"""A table from records that exist already, and the commands that would make them again."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from keras_mi._util.ranges import format_ranges
from keras_mi.datasets.own import Own
from keras_mi.report.numbers import coverage
from keras_mi.report.numbers.summary import Summary, summarise
from keras_mi.runs import Record, Table, audit, shipped
from keras_mi.runs.options import Scope
from keras_mi.runs.plan import Cell, asked_for, plan
from keras_mi.runs.recorded import recorded_results
from keras_mi.runs.settings import STATED
from keras_mi.runs.table import YARDSTICK


def summary_of(table: Table, scope: Scope, own: Sequence[Record] = ()) -> Summary:
    """A table from the shipped records and the user's own, with whatever audits they hold."""
    return _with_provenance(summary_from(table, scope, [*shipped.records(), *own]))


def summary_from(table: Table, scope: Scope, records: Sequence[Record]) -> Summary:
    """The same from just these records, and without saying where they come from."""
    table, protocols = table.with_yardstick(), audit.KNOWN if _is_general(scope) else scope.audit
    cells = plan(table, replace(scope, audit=protocols))
    results = recorded_results(cells, records, scope)
    cells = [
        cell
        for cell in asked_for(cells, scope)
        if (cell.protocol == STATED or cell in results.records or not _is_general(scope))
    ]
    return summarise(table, cells, results, protocols, unshown(table, scope, records))


def unshown(table: Table, scope: Scope, records: Sequence[Record]) -> dict[Cell, list[Record]]:
    """The rows that ``--models`` leaves out, with whatever records they have."""
    if not scope.models:
        return {}
    cells = [
        cell
        for cell in plan(table, replace(scope, models=None))
        if cell.planned and not (cell.row.yardstick or cell.row.name in scope.models)
    ]
    found = recorded_results(cells, records, scope).records
    return {cell: found.get(cell, []) for cell in cells}


def _is_general(scope: Scope) -> bool:
    return tuple(scope.audit) in ((), audit.PROTOCOLS)


def with_offers_named(summary: Summary, own: Sequence[Record]) -> Summary:
    """With a note on the rows for which a run has taken shipped records."""
    keys = {record.key for record in own}
    for dataset in summary.by_dataset():
        cells = (entry.cell for entry in summary.means(dataset))
        if taken := [c.row.title for c in cells if {r.key for r in summary.used[c]} - keys]:
            summary = summary.noting(
                f"For {', '.join(taken)}, the records that ship with keras_mi were taken wherever "
                "they have the same trials, seed and settings. --retrain trains those fits here.",
                dataset=dataset,
            )
    return summary


def _with_provenance(summary: Summary) -> Summary:
    copies, keys = shipped.provenance(), {record.key for record in shipped.records()}
    for cell, used in summary.used.items():
        if any(record.key in keys for record in used):
            summary = summary.noting(copies.get(cell.dataset.name, ""), dataset=cell.title)
    return summary


def commands(name: str, summary: Summary) -> list[str]:
    """Those that train a shipped table's results again. Rows that ran alike share one."""
    if summary.simulated or not (shipped.SCRIPTS / f"{name}.py").exists():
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
    flags: dict[str, object] = {}
    if tuple(subjects) != cell.dataset.choose_subjects():
        flags["subjects"] = format_ranges(subjects)
    if folds < cell.full[0].split.n_folds(tuple(settings["subjects"])):
        flags["folds"] = folds
    if coverage.is_shortened(cell, run):
        flags["epochs"] = settings["recipe"]["epochs"]
    if seed:
        flags["seed"] = seed
    if cell.protocol != STATED:
        flags["audit"] = cell.protocol
    elif any(record.audit for record in run):
        flags["audit"] = audit.SELECT_ON_TEST
    return "".join(f" --{flag} {value}" for flag, value in flags.items())
