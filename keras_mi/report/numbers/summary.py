"""A table's frame, with the records and the notes that belong to it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from keras_mi.evaluation import statistics
from keras_mi.report.numbers import chance, comparisons, coverage, frames
from keras_mi.report.numbers.frames import Line
from keras_mi.report.numbers.notes import Note, notes_on
from keras_mi.runs import Record, Table, audit
from keras_mi.runs.plan import Cell
from keras_mi.runs.runner import Results
from keras_mi.runs.settings import STATED
from keras_mi.runs.table import BASELINE

_PLACE = (
    "dataset",
    "model",
    "subject",
    "protocol",
    "runs",
    "status",
    "cell",
    "title",
    "data",
    "shown",
)


@dataclass(eq=False)
class Summary:
    """Everything that the terminal, the files and the figures show.

    Attributes:
        scores: The long frame, which ``frames`` describes.
        used: The records behind each cell's numbers, an audit's cells included.
        unshown: The same for the rows that ``--models`` leaves out. The tests allow for them.
        chance: The chance level in percent, by the title of each data set that has a result.
        columns: The columns of ``paper.tex``, if the user has chosen any.
    """

    table: Table
    cells: Sequence[Cell]
    results: Results
    scores: pd.DataFrame
    used: dict[Cell, list[Record]]
    unshown: Mapping[Cell, list[Record]]
    chance: dict[str, float]
    notes: list[Note]
    columns: Sequence[str] = ()
    _tests: dict[Cell, dict[Cell, comparisons.PairedTest]] = field(default_factory=dict)
    _p_chance: dict[Cell, float | None] = field(default_factory=dict)

    @property
    def simulated(self) -> bool:
        """Whether this is a demo, which is never set against the paper."""
        return all(cell.dataset.name == "simulated" for cell in self.cells)

    @property
    def title(self) -> str:
        """The table's title, marked if the EEG is simulated."""
        return self.table.title + (" (SIMULATED EEG)" if self.simulated else "")

    @property
    def datasets(self) -> list[str]:
        """The titles of the data sets. Those with results come first."""
        titles = dict.fromkeys(cell.title for cell in self.cells)
        return sorted(titles, key=lambda title: not self.has_results(title))

    def has_results(self, dataset: str) -> bool:
        """Whether anything was run on the data set with this title."""
        return any(records and cell.title == dataset for cell, records in self.used.items())

    def lines(self, dataset: str, audits: bool = False, **values: Any) -> list[Line]:
        """A data set's lines with these values, under the stated protocol or else the audit's."""
        found = frames.where(self.scores, data=dataset, seed=None, **{"shown": True} | values)
        lines = found.dropna(subset="cell").itertuples()
        return [line for line in lines if (line.cell.protocol != STATED) == audits]

    def means(self, dataset: str, audits: bool = False, **values: Any) -> list[Line]:
        """The line with each row's mean accuracy."""
        return self.lines(dataset, audits, subject="all", metric="accuracy", **values)

    def readings_of(self, mean: Line) -> list[Line]:
        """The mean accuracy of a row, and of the other readings of the same row of the paper."""
        alike = self.means(mean.data)
        return [line for line in alike if line.cell.row.stands_for == mean.cell.row.stands_for]

    def best_reading(self, mean: Line) -> Line:
        """The reading that counts. A reduced run does so only if none is whole."""
        run = [line for line in self.readings_of(mean) if line.is_full]
        return max(run, key=lambda line: (line.status == "measured", line.measured), default=mean)

    def lead(self, dataset: str) -> Line:
        """The best reading of the proposed row; else of the best that is printed, or was run."""
        means = self.means(dataset)
        rows = [m for m in means if m.model != BASELINE and not m.cell.row.quoted] or means
        named = [m for m in rows if m.model == self.table.proposed]
        named = named or [m for m in rows if m.published is not None]
        if named and (not self.simulated or named[0].is_full):
            return self.best_reading(max(named, key=lambda mean: mean.published or 0))
        return max(rows, key=lambda mean: (bool(mean.is_full), mean.measured or 0))

    def tests_against(self, cell: Cell) -> dict[Cell, comparisons.PairedTest]:
        """The paired tests of a cell against each other row that is shown."""
        if cell not in self._tests:
            used = {**self.used, **self.unshown}
            tests = comparisons.against(cell, self.scores, used, self.table.test)
            self._tests[cell] = {other: test for other, test in tests.items() if other in self.used}
        return self._tests[cell]

    def p_chance(self, cell: Cell) -> float | None:
        """The p-value of a cell's test against chance. A protocol that leaks has none."""
        is_fair = (cell.protocol == STATED or audit.of(cell.protocol).band) and not self.table.flaw
        if is_fair and cell not in self._p_chance:
            self._p_chance[cell] = chance.p_value(cell, self.used[cell])
        return self._p_chance.get(cell)

    @cached_property
    def frame(self) -> pd.DataFrame:
        """All lines of ``table.csv``: the scores that are shown, and what follows from them."""
        lines = frames.where(self.scores, seed=None, shown=True).to_dict("records")
        more = [
            {**line, "metric": metric, "measured": value, "spread": None}
            | {
                "published": self.table.published.get(
                    (line["dataset"], line["model"], "all", metric)
                )
            }
            for line in lines
            if line["cell"]
            for metric, value in self._derived(line)
        ]
        return frames.frame_of([*lines, *more], frames.ALL_COLUMNS)

    def _derived(self, line: Mapping[Any, Any]) -> Iterator[tuple[str, Any]]:
        cell, records = line["cell"], self.used[line["cell"]]
        if line["seed_spread"] is not None:
            yield f"{line['metric']}_sd_seeds", line["seed_spread"]
        if (line["subject"], line["metric"]) != ("all", "accuracy"):
            return
        if line["seeds"] > 1:
            yield "seeds", line["seeds"]
        if (p := self.p_chance(cell)) is not None:
            yield "p_chance", p
        if audit.of(cell.protocol).carries_weights:
            yield from (
                (f"accuracy_fold{n}", value) for n, value in frames.by_fold(records).items()
            )
        if cell.protocol == STATED:
            yield from self.over_subjects(cell, line["spread"]).items()

    def over_subjects(self, cell: Cell, spread: float | None) -> dict[str, Any]:
        """The subjects' deviation, and the test against the table's row ``against``."""
        table, is_apart = self.table, cell.settings.tested is not None
        found: dict[str, Any] = {"accuracy_sd": spread} if is_apart else {}
        (reference, *_) = [m.cell for m in self.means(cell.title, model=table.against)] or [cell]
        has_effects = any(key[3] == "cohens_d" for key in table.published)
        if reference is not cell and is_apart:
            found |= dict.fromkeys(["p_value", "cohens_d"] if has_effects else ["p_value"])
        if reference is not cell and (test := self.tests_against(reference).get(cell)):
            kind = table.test if test.by_subject else test.test
            found["p_value"] = statistics.p_value(kind, test.ours, test.theirs)
            if has_effects and test.by_subject:
                found["cohens_d"] = statistics.cohens_d(test.ours, test.theirs)
            found |= {"p_holm": test.p_holm, "n": len(test.ours)}
        return found

    def add(self, metrics: Mapping[Cell, Mapping[str, float]]) -> None:
        """Put further metrics of whole cells into the frame, such as a network's size."""
        means = frames.where(self.scores, subject="all", metric="accuracy", seed=None)
        lines = (
            {name: line[name] for name in _PLACE} | {"metric": metric, "measured": value}
            for line in means.to_dict("records")
            for metric, value in metrics.get(line["cell"], {}).items()
        )
        self.scores = pd.concat(
            [self.scores, frames.frame_of(lines, frames.ALL_COLUMNS)], ignore_index=True
        )

    def notes_of(self, dataset: str, audits: bool = True) -> list[Note]:
        """The notes on a data set and its rows; with ``""``, the notes on the whole table."""
        return [
            note
            for note in dict.fromkeys(self.notes)
            if note.dataset == dataset
            if audits or not note.cells or any(cell.protocol == STATED for cell in note.cells)
        ]


def summarise(
    table: Table,
    cells: Sequence[Cell],
    results: Results,
    protocols: Sequence[str] = (),
    unshown: Mapping[Cell, list[Record]] | None = None,
) -> Summary:
    """Turn a table's records into its frame, its notes and its chance levels.

    Those of the audit's ``protocols`` are added that the stated fits' records can answer.
    """
    found = {cell: sorted(results.records.get(cell, []), key=coverage.position) for cell in cells}
    read_from, unshown = {}, unshown or {}
    for cell in cells:
        for protocol in (p for p in protocols if not audit.of(p).has_own_fits):
            usable = [
                r for r in found[cell] if r.audit or r.error or protocol != audit.SELECT_ON_TEST
            ]
            if usable and audit.applies(protocol, cell.settings):
                found[derived := replace(cell, protocol=protocol)] = usable
                read_from[derived] = cell
    used = {
        cell: [record for run in coverage.by_seed(records).values() for record in run]
        for cell, records in found.items()
    }
    # LDA on the slow waves alone may have run unasked.
    shown = {
        c: r for c, r in found.items() if c.protocol != audit.SLOW_WAVES or c.protocol in protocols
    }
    notes, lines = notes_on(shown, read_from), []
    if table.flaw:
        notes.append(Note(f"These figures are no fair test, since {table.flaw}."))
    for cell, records in {**used, **unshown}.items():
        idle = "no data" if cell.planned and cell.label in results.no_data else "not run"
        marks = ", ".join(str(note.number) for note in notes if cell in note.cells)
        for line in frames.lines_of(table, cell, records, "quoted" if cell.row.quoted else idle):
            lines.append(line | {"shown": line["shown"] and cell in shown, "marks": marks})
    stated = (cell for cell in used if cell.protocol == STATED)
    sound = {cell: sum(not record.error for record in used[cell]) for cell in stated}
    fullest = {c.title: c for c in sorted(sound, key=sound.__getitem__) if sound[c]}
    levels = {
        title: float(table.chance or chance.level(cell, used[cell], not table.flaw))
        for title, cell in fullest.items()
    }
    lines += [frames.chance_line(cell, levels[title]) for title, cell in fullest.items()]
    scores = frames.frame_of(lines, frames.ALL_COLUMNS)
    summary = Summary(table, cells, results, scores, used, unshown, levels, notes)
    sizes = {cell: max((r.parameters for r in used[cell]), default=0) for cell in sound}
    summary.add({cell: {"parameters": size} for cell, size in sizes.items() if size})
    return summary
