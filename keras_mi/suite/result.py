"""What a run returns."""

import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from rich.console import Console

from keras_mi.errors import SettingError
from keras_mi.evaluation import metrics
from keras_mi.papers.checks import Check
from keras_mi.report.numbers import coverage, findings, frames
from keras_mi.report.numbers.findings import Judged
from keras_mi.report.numbers.protocols import count
from keras_mi.report.numbers.summary import Summary
from keras_mi.report.numbers.verdicts import verdicts
from keras_mi.report.rendering import output, page, terminal
from keras_mi.report.rendering.page import Section
from keras_mi.report.rendering.plan import Plan
from keras_mi.runs import Listing, Record, Table
from keras_mi.runs.plan import Cell
from keras_mi.runs.saved_fits import Classifiers
from keras_mi.runs.settings import STATED

if TYPE_CHECKING:
    import pandas as pd

    from keras_mi.classifier import MIClassifier


class KeptClassifiers(Mapping[str, "MIClassifier"]):
    """A run's classifiers by name. Each is read from its file in ``paths`` when it is needed."""

    def __init__(self, paths: Mapping[str, Path]) -> None:
        self.paths = dict(paths)

    def __getitem__(self, name: str) -> "MIClassifier":
        if name not in self.paths:
            known = ", ".join(list(self.paths)[:5]) or "none; only your own runs keep networks"
            raise KeyError(f"No classifier {name!r} is kept. The first names are: {known}.")
        from keras_mi.classifier import MIClassifier

        return MIClassifier.load(self.paths[name])

    def __contains__(self, name: object) -> bool:
        return name in self.paths

    def __iter__(self) -> Iterator[str]:
        return iter(self.paths)

    def __len__(self) -> int:
        return len(self.paths)

    def __repr__(self) -> str:
        return f"KeptClassifiers({list(self.paths)})"


class _Fit(NamedTuple):
    cell: Cell
    record: Record
    subject: int | None
    classifier: Path | None

    @property
    def name(self) -> str:
        """Like ``physionet/eegnet/fold1``; a subject, an audit and a seed add their parts."""
        cell, settings = self.cell, self.record.settings
        parts = [cell.label, cell.row.name, "" if cell.protocol == STATED else cell.protocol]
        parts += [
            f"subject{self.subject}" if self.subject is not None else "",
            f"fold{settings['fold']}",
        ]
        return "/".join(
            filter(None, [*parts, f"seed{settings['seed']}" if settings["seed"] else ""])
        )

    def line(self) -> list[Any]:
        cell, record, accuracy = self.cell, self.record, None
        if record.error is None:
            accuracy = metrics.accuracy(np.array(record.confusion))
        if self.subject != coverage.subject_of(cell, record):  # tuned to one of several subjects
            test = {name: np.array(column) for name, column in record.test.items()}
            hits = (test["labels"] == test["predictions"])[test["subjects"] == self.subject]
            accuracy = 100 * hits.mean()
        place = self.name, cell.label, cell.row.name, cell.protocol, self.subject or "all"
        numbers = record.settings["fold"], record.settings["seed"], accuracy
        return [*place, *numbers, record.key, self.classifier]


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """A table's numbers, verdicts, records and classifiers. In a notebook it shows itself.

    Attributes:
        summary: What the reports are made from. A table of layers or counts has none.
        check: The built network's counts beside the paper's, where the paper has any.
        plan: Under ``plan=True``, what the run would cost.
        out: The folder with ``report.html`` and ``table.csv``, if they were written.
    """

    table: Table | Listing
    summary: Summary | None = None
    check: Check | None = None
    plan: Plan | None = None
    out: Path | None = None
    status: str = "measured"
    command: str = ""
    training: Sequence[str] = ()
    kept: Classifiers | None = None
    judged: Sequence[Judged] = ()
    shows_audits: bool = False
    shows_details: bool = False

    @property
    def claims(self) -> "pd.DataFrame":
        """``claims.csv``: the paper's claims with their verdicts. Your own table has none."""
        numbers = findings.frame_of(self.judged)
        return numbers.where(numbers.notna(), np.nan).infer_objects()

    @property
    def frame(self) -> "pd.DataFrame":
        """``table.csv`` as a pandas DataFrame."""
        if self.summary:
            numbers = frames.results(self.summary)
        elif self.check and isinstance(self.table, Listing):
            numbers = frames.comparisons(self.check, self.table.model, self.status)
        elif self.plan:
            raise SettingError("A plan has no results. Its figures are in plan.estimates.")
        else:
            numbers = frames.frame_of([])
        return numbers.where(numbers.notna(), np.nan).infer_objects()

    @property
    def verdicts(self) -> list[str]:
        """The sentences that the report opens with, one data set after another."""
        if self.summary:
            return [
                sentence for verdict in verdicts(self.summary) for sentence in verdict.sentences
            ]
        compared = [c.verdict for c in self.check.comparisons if c.verdict] if self.check else []
        equal = compared.count("equal")
        return [f"{equal} of the paper's {len(compared)} values equal ours."] if compared else []

    @property
    def records(self) -> list[Record]:
        """The fold records behind the numbers, failed ones included."""
        return list({fit.record.key: fit.record for fit in self._fits}.values())

    @property
    def classifiers(self) -> KeptClassifiers:
        """The trained networks, under names like ``"physionet/eegnet/fold1"``."""
        return KeptClassifiers({fit.name: fit.classifier for fit in self._fits if fit.classifier})

    @property
    def unfinished(self) -> int:
        """How many fits the budget has left to do."""
        return self.summary.results.unfinished if self.summary else 0

    @property
    def failed(self) -> bool:
        """Whether a fit failed, or the network does not match its paper."""
        return any(r.error for r in self.records) or bool(self.check and not self.check.passed)

    @property
    def lacks_data(self) -> bool:
        """Whether nothing could run, since no data set could be read."""
        missing = bool(self.summary and self.summary.results.no_data)
        return missing and not (self.records or self.unfinished)

    @cached_property
    def _fits(self) -> list[_Fit]:
        if self.summary is None:
            return []
        fits = []
        for cell in self.summary.cells:
            for record in self.summary.used[cell]:
                tested = coverage.subject_of(cell, record)
                files = self.kept.of(record, cell.full[0]) if self.kept else {}
                found = [_Fit(cell, record, tuned or tested, path) for tuned, path in files.items()]
                fits += found or [_Fit(cell, record, tested, None)]
        return fits

    @property
    def section(self) -> Section:
        """Its part of a web page."""
        printed = (
            terminal.published_text_table(self.table) if isinstance(self.table, Listing) else None
        )
        title = self.summary.title if self.summary else self.table.title
        found = self.summary, self.check, printed
        return Section(
            "", title, *found, command=self.command, training=self.training, claims=self.judged
        )

    def write(self, folder: str | Path) -> "Result":
        """Write ``report.html``, the tables and the figures; returns itself with ``out`` set."""
        output.require_own_folder(folder := Path(folder))
        if self.summary:
            fits = frames.frame_of([fit.line() for fit in self._fits], output.FITS_COLUMNS)
            output.write(self.summary, folder, self.section, fits)
        elif self.check and isinstance(self.table, Listing):
            output.write_check(self.check, self.table.model, self.status, folder, self.section)
        else:
            raise SettingError("There is no result to write.")
        return replace(self, out=folder)

    def show(self, console: Console | None = None) -> None:
        """Print what the script prints."""
        console = console or Console(highlight=False, force_jupyter=False)
        if self.plan:
            self.plan.show(self.table.title, console)
        elif self.summary:
            shown = self.judged, self.shows_audits, self.shows_details
            terminal.show(self.summary, console, "", *shown)
        elif self.check:
            terminal.say(console, f"\n{self.table.title}")
            terminal.show_check(self.check, console)
        elif isinstance(self.table, Listing):
            terminal.show_published(self.table, console)
        if self.unfinished:
            left = count(self.unfinished, "fit")
            terminal.say(console, f"\nThe budget is spent, with {left} to do. Run again to go on.")

    def __repr__(self) -> str:
        text = io.StringIO()
        self.show(Console(file=text, width=80, color_system=None, force_jupyter=False))
        return text.getvalue().strip()

    def _repr_html_(self) -> str | None:
        return None if self.plan else page.render("notebook.html", section=self.section)
