"""A table from records that exist already, and the commands that would make them again."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from keras_mi._util.ranges import format_ranges
from keras_mi.datasets import official_checksums
from keras_mi.datasets.own import Own
from keras_mi.report.numbers import coverage
from keras_mi.report.numbers.notes import Note
from keras_mi.report.numbers.summary import Summary, summarise
from keras_mi.runs import Record, Table, audit, shipped
from keras_mi.runs.options import Scope
from keras_mi.runs.plan import Cell, asked_for, plan
from keras_mi.runs.recorded import recorded_results
from keras_mi.runs.settings import STATED
from keras_mi.runs.table import BASELINE


def summary_of(table: Table, scope: Scope, own: Sequence[Record] = ()) -> Summary:
    """A table from the shipped records and the user's own, with whatever audits they hold."""
    records = [*shipped.records(), *own]
    table = table.with_yardstick()
    protocols = tuple(audit.AUDITS) if _is_general(scope) else scope.audit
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
    return tuple(scope.audit) in ((), audit.DEFAULT)


def origin_of(summary: Summary) -> str:
    """A sentence on whose runs its figures come from; empty if it has none."""
    keys = {record.key for record in shipped.records()}
    records = [record for used in summary.used.values() for record in used]
    if not (ours := [record for record in records if record.key in keys]):
        return "These figures come from your earlier runs." if records else ""
    mixed = "come from your runs and from those that " * (len(ours) < len(records))
    is_official = all(r.files and set(r.files.values()) <= official_checksums() for r in ours)
    copies = "" if is_official else ", and rest on copies of the official files"
    return f"These figures {mixed}ship with keras_mi{copies}."


def note_the_shipped_rows(summary: Summary, own: Sequence[Record]) -> None:
    """Name the rows for which a run has taken shipped records."""
    keys = {record.key for record in own}
    for dataset in summary.datasets:
        means = summary.means(dataset)
        if taken := [m.title for m in means if {r.key for r in summary.used[m.cell]} - keys]:
            text = f"For {', '.join(taken)}, the records that ship with keras_mi were taken "
            text += "wherever they have the same trials, seed and settings."
            summary.notes.append(Note(text, dataset, advice="--retrain trains those fits here."))


def commands(name: str, summary: Summary) -> list[str]:
    """The commands that train a shipped table's results again. Rows that ran alike share one."""
    if summary.simulated or not (shipped.SCRIPTS / f"{name}.py").exists():
        return []
    rows = defaultdict(list)
    for cell, used in summary.used.items():
        if not isinstance(cell.dataset, Own) and audit.of(cell.protocol).has_own_fits:
            for seed, run in coverage.by_seed(used).items():
                rows[cell.label, _flags(cell, seed, run)].append(cell.row.name)
    return [
        f"keras-mi reproduce {name} --datasets {label} --models {','.join(names)}{flags}"
        for (label, flags), names in rows.items()
        # LDA runs with any other row.
        if names != [BASELINE] or "--audit" in flags or sum(key[0] == label for key in rows) == 1
    ]


def _flags(cell: Cell, seed: int, run: list[Record]) -> str:
    subjects = sorted({subject for record in run for subject in record.settings["subjects"]})
    settings, folds = run[0].settings, max(record.settings["fold"] for record in run)
    flags: dict[str, object] = {}
    if tuple(subjects) != cell.dataset.choose_subjects():
        flags["subjects"] = format_ranges(subjects)
    if folds < cell.settings.split.n_folds(tuple(settings["subjects"])):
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
