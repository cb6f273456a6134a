"""A table's entries, notes and chance levels, gathered for whatever shows them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from keras_mi.report.numbers import chance, comparisons, coverage
from keras_mi.report.numbers.entries import Entry, entries_of, over_subjects
from keras_mi.report.numbers.notes import Note, notes_on
from keras_mi.runs import Record, Table, audit
from keras_mi.runs.plan import Cell
from keras_mi.runs.runner import Results
from keras_mi.runs.settings import STATED


@dataclass(frozen=True)
class Summary:
    """Everything that the terminal, the files and the figures show. Audits are kept apart.

    Attributes:
        chance: By the title of each data set that has a result.
        used: The records that each cell's numbers come from, an audit's cells included.
        screened: LDA on the slow waves alone, where that ran unasked. No table shows it.
        unshown: The records of the table's rows that ``--models`` leaves out. Tests allow for them.
        rulings: The verdicts on its rows' accuracies, by data set and row, if they come from the
            paper's claims. Those rest on more records than a narrowed report has.
    """

    table: Table
    cells: Sequence[Cell]
    results: Results
    entries: list[Entry]
    footnotes: list[Note]
    audited: list[Entry] = field(default_factory=list)
    chance: dict[str, float] = field(default_factory=dict)
    used: dict[Cell, list[Record]] = field(default_factory=dict)
    screened: list[Entry] = field(default_factory=list)
    unshown: Mapping[Cell, list[Record]] = field(default_factory=dict)
    rulings: Mapping[tuple[str, str], str] | None = None
    _p_chance: dict[Cell, float | None] = field(default_factory=dict, compare=False)

    def p_chance(self, cell: Cell) -> float | None:
        """The p-value of a cell's test against chance. A protocol that leaks has none."""
        if cell not in self._p_chance:
            is_fair = cell.protocol in (STATED, *audit.BANDS) and not self.table.flaw
            self._p_chance[cell] = chance.p_value(cell, self.used[cell]) if is_fair else None
        return self._p_chance[cell]

    def tests_against(self, cell: Cell) -> dict[Cell, comparisons.Comparison]:
        """Of the other rows that are shown."""
        tests = comparisons.against(cell, {**self.used, **self.unshown}, self.table.test)
        return {other: test for other, test in tests.items() if other in self.used}

    def noting(self, *notes: str, dataset: str = "") -> "Summary":
        """With more notes, on one data set or on the whole table."""
        added = [Note(text, dataset) for text in notes if text]
        return replace(self, footnotes=list(dict.fromkeys([*self.footnotes, *added])))

    def without_notes_on_audits(self) -> "Summary":
        """For showing the stated rows alone, where no row would point to those notes."""
        kept = [
            note
            for note in self.footnotes
            if not note.cells or any(cell.protocol == STATED for cell in note.cells)
        ]
        return replace(self, footnotes=kept)

    @property
    def notes(self) -> list[str]:
        """Each note, with the names of what it is about."""
        return list(map(str, self.footnotes))

    @property
    def simulated(self) -> bool:
        """Whether this is a demo, which is never set against the paper."""
        return all(cell.dataset.name == "simulated" for cell in self.cells)

    @property
    def title(self) -> str:
        """The table's title, marked if the EEG is simulated."""
        return self.table.title + (" (SIMULATED EEG)" if self.simulated else "")

    def has_results(self, dataset: str) -> bool:
        """Whether anything was run on the data set with this title."""
        return any(records and cell.title == dataset for cell, records in self.used.items())

    def by_dataset(self) -> dict[str, list[Entry]]:
        """The entries under the title of their data set. Those with results come first."""
        grouped = defaultdict(list)
        for entry in self.entries:
            grouped[entry.cell.title].append(entry)
        return dict(sorted(grouped.items(), key=lambda item: not self.has_results(item[0])))

    def means(self, dataset: str) -> list[Entry]:
        """Each row's mean accuracy under the stated protocol."""
        return [e for e in self.entries if e.cell.title == dataset and e.is_mean_accuracy]

    def readings_of(self, mean: Entry) -> list[Entry]:
        """The mean accuracy of a row, and of the other readings of the same row of the paper."""
        alike = self.means(mean.cell.title)
        return [entry for entry in alike if entry.cell.row.stands_for == mean.cell.row.stands_for]

    def audits_of(self, cell: Cell) -> list[Entry]:
        """A row's mean accuracy under each of the audit's protocols."""
        return [
            entry
            for entry in self.audited
            if entry.is_mean_accuracy
            and (entry.cell.label, entry.cell.row) == (cell.label, cell.row)
        ]

    def numbered_notes(self, dataset: str) -> dict[int, Note]:
        """The notes on a data set's rows."""
        tied = [note for note in self.footnotes if note.dataset == dataset and note.cells]
        return dict(enumerate(tied, start=1))

    def marks(self, cell: Cell) -> str:
        """The numbers of the notes on a cell, like ``1, 3``."""
        notes = self.numbered_notes(cell.title).items()
        return ", ".join(str(number) for number, note in notes if cell in note.cells)

    def general_notes(self, dataset: str = "") -> list[str]:
        """Those on a data set as a whole or, without one, on the table."""
        return [note.text for note in self.footnotes if note.dataset == dataset and not note.cells]


def summarise(
    table: Table,
    cells: Sequence[Cell],
    results: Results,
    protocols: Sequence[str] = (),
    unshown: Mapping[Cell, list[Record]] | None = None,
) -> Summary:
    """Average the records. A cell with a failed fold gets no number: the rest would flatter it.

    Of the audit's ``protocols``, those are added that the stated fits' records can answer.
    """
    found = {cell: sorted(results.records.get(cell, []), key=coverage.position) for cell in cells}
    read_from = {}
    for cell in cells:
        for protocol in (p for p in protocols if p not in audit.TRAINED_ANEW):
            usable = [
                r for r in found[cell] if r.audit or r.error or protocol in audit.ACROSS_FOLDS
            ]
            if usable and audit.applies(protocol, cell.full[0]):
                found[derived := replace(cell, protocol=protocol)] = usable
                read_from[derived] = cell
    used = {
        cell: [record for run in coverage.by_seed(records).values() for record in run]
        for cell, records in found.items()
    }

    entries: list[Entry] = []
    audited: list[Entry] = []
    screened: list[Entry] = []
    for cell, records in used.items():
        idle = "no data" if cell.planned and cell.label in results.no_data else "not run"
        own = entries_of(table, cell, records, "quoted" if cell.row.quoted else idle)
        asked = cell.protocol != audit.SLOW_WAVES or cell.protocol in protocols
        (entries if cell.protocol == STATED else audited if asked else screened).extend(own)
    # The fullest row comes last, and so has the last word.
    scored = sorted((e for e in entries if e.is_mean_accuracy and e.runs), key=lambda e: e.runs)
    fullest = {entry.cell.title: entry.cell for entry in scored}
    levels = {
        name: table.chance or chance.level(c, used[c], not table.flaw)
        for name, c in fullest.items()
    }
    entries += over_subjects(table, entries, {**used, **(unshown or {})})
    unasked = {entry.cell for entry in screened}
    notes = notes_on({cell: r for cell, r in found.items() if cell not in unasked}, read_from)
    if table.flaw:
        notes.append(Note(f"These figures are no fair test, since {table.flaw}."))
    return Summary(
        table, cells, results, entries, notes, audited, levels, used, screened, unshown or {}
    )
