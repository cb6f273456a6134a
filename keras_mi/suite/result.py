"""What a run returns."""

import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from rich.console import Console

from keras_mi._util.files import FIGURE_SUFFIXES, figure_files
from keras_mi.errors import SettingError
from keras_mi.evaluation import metrics
from keras_mi.papers.checks import Check
from keras_mi.report.numbers import coverage, findings, frames
from keras_mi.report.numbers.protocols import count
from keras_mi.report.numbers.sentences import quote
from keras_mi.report.numbers.summary import Summary
from keras_mi.report.rendering import output, page, tables, terminal
from keras_mi.report.rendering.plan import Plan
from keras_mi.report.rendering.text_table import as_csv
from keras_mi.runs import Listing, Record, Table
from keras_mi.runs.plan import Cell
from keras_mi.runs.saved_fits import Classifiers
from keras_mi.runs.settings import STATED
from keras_mi.suite.figures import figures_of

if TYPE_CHECKING:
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
        table: The ``Table`` that was run.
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
    judged: pd.DataFrame = field(default_factory=findings.frame_of)
    shows_audits: bool = False
    shows_details: bool = False
    shows_tables: bool = True
    effects: pd.DataFrame = field(default_factory=findings.frame_of)
    advice: str = ""
    data_dir: Path | None = None

    @property
    def title(self) -> str:
        """The table's title, marked if the EEG is simulated."""
        return self.summary.title if self.summary and self.shows_tables else self.table.title

    @property
    def claims(self) -> pd.DataFrame:
        """``claims.csv``: the paper's claims with their verdicts. Your own table has none."""
        return _typed(self.judged[list(findings.COLUMNS)])

    @property
    def frame(self) -> pd.DataFrame:
        """``table.csv`` as a pandas DataFrame."""
        if self.plan:
            raise SettingError("A plan has no results. Its figures are in plan.estimates.")
        return _typed(self._lines)

    @property
    def _lines(self) -> pd.DataFrame:
        if self.summary:
            return self.summary.frame[list(frames.COLUMNS)]
        return output.check_frame(self.check, getattr(self.table, "model", ""), self.status)

    @property
    def verdicts(self) -> list[str]:
        """The sentences on what came out, one data set after another."""
        if self.summary:
            quotes = (quote(self.summary, dataset) for dataset in self.summary.datasets)
            return [sentence for found in quotes for sentence in found[1:] if sentence]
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
                files = self.kept.of(record, cell.settings) if self.kept else {}
                found = [_Fit(cell, record, tuned or tested, path) for tuned, path in files.items()]
                fits += found or [_Fit(cell, record, tested, None)]
        return fits

    def write(self, folder: str | Path) -> "Result":
        """Write ``report.html``, the tables and the figures.

        Args:
            folder: Where they go.

        Returns:
            The same result, with ``out`` set.
        """
        from keras_mi.report.plots.figures import confusion_grid

        output.require_own_folder(folder := Path(folder))
        figures = {}
        if self.summary:
            fits = pd.DataFrame([fit.line() for fit in self._fits], columns=output.FITS_COLUMNS)
            texts = output.texts_of(self.summary, self.judged) | {"fits.csv": as_csv(fits)}
            figures = figures_of(self.summary, self.data_dir) | {
                "confusion": confusion_grid(self.summary)
            }
        elif self.check:
            texts = output.texts_of_check(self.check, self._lines)
        elif not self.judged.empty:
            texts = {"claims.csv": output.claims_csv(self.judged)}
        else:
            raise SettingError("There is no result to write.")
        drawn = {name: figure_files(figure) if figure else {} for name, figure in figures.items()}
        pictures = {name: files["png"] for name, files in drawn.items() if files}
        texts[output.PAGE] = page.render("report.html", result=self, pictures=pictures)
        images = {
            f"{name}.{kind}": files.get(kind)
            for name, files in drawn.items()
            for kind in FIGURE_SUFFIXES
        }
        output.write_files({name: text.encode() for name, text in texts.items()} | images, folder)
        return replace(self, out=folder)

    def show(self, console: Console | None = None) -> None:
        """Print what the script prints.

        Args:
            console: A console of the library rich; by default the terminal.
        """
        console = console or Console(highlight=False, force_jupyter=False)
        summary = self.summary if self.shows_tables else None
        terminal.say(console, f"Plan: {self.title}" if self.plan else self.title, "bold")
        if self.plan:
            self.plan.show(console)
        if self.check:
            terminal.show_check(self.check, console, self.shows_details or not summary)
        elif isinstance(self.table, Listing) and self.table.source and not self.plan:
            tables.listing_table(self.table).show(console)
        if summary:
            terminal.show_tables(summary, console, self.shows_audits, self.shows_details)
        terminal.show_claims(self.judged, console)
        if summary:
            terminal.show_quotes(summary, console)
        left = (
            f"The budget is spent, with {count(self.unfinished, 'fit')} to do. Run again to go on. "
        )
        if advice := left * bool(self.unfinished) + self.advice:
            terminal.say(console, f"\n{advice}".rstrip())

    def __repr__(self) -> str:
        text = io.StringIO()
        self.show(Console(file=text, width=80, color_system=None, force_jupyter=False))
        return text.getvalue().strip()

    def _repr_html_(self) -> str | None:
        return None if self.plan else page.render("notebook.html", result=self)


def _typed(frame: pd.DataFrame) -> pd.DataFrame:
    """Give a frame the types that pandas would read from its CSV file."""
    return frame.where(frame.notna(), np.nan).infer_objects()
