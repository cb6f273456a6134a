"""Progress and time left in the terminal."""

import time
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TextColumn
from rich.text import Text

from keras_mi.evaluation import metrics
from keras_mi.report.numbers.sentences import quote
from keras_mi.report.numbers.summary import summarise
from keras_mi.report.rendering.terminal import say
from keras_mi.runs import Record, Table
from keras_mi.runs.forecast import Forecast, Workload
from keras_mi.runs.plan import Cell
from keras_mi.runs.runner import Observer, Results
from keras_mi.runs.settings import Settings

_SECONDS_BETWEEN_LOG_LINES = 60


def duration(seconds: float) -> str:
    """Write seconds in words, such as ``40 s``, ``12 min``, ``3.5 h`` or ``2.5 days``."""
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    if seconds < 6000:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h" if seconds < 48 * 3600 else f"{seconds / 86400:.1f} days"


class TerminalProgress(Observer):
    """A bar for each running fit and one for the table; in a log file, a line now and then."""

    def __init__(
        self,
        cells: Sequence[Cell],
        console: Console,
        errors: Console,
        estimates: Sequence[Workload] = (),
    ) -> None:
        self.at_once = 1
        self._console, self._errors, self._forecast = console, errors, Forecast(cells, estimates)
        self._done, self._last_line = 0, time.monotonic()
        columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
        self.bars = Progress(
            *columns, console=console, transient=True, disable=not console.is_terminal
        )
        self._overall = self.bars.add_task("Starting", total=None)
        self._bar_of: dict[int, TaskID] = {}
        self.after_a_fit: Callable[[], None] = lambda: None

    def note(self, text: str) -> None:
        self._console.print(Text(text))

    def unavailable(self, cells: Sequence[Cell], reason: str) -> None:
        self._forecast.unfinished.update(dict.fromkeys(cells, 0))
        self._errors.print(Text(reason), soft_wrap=True)

    def fetching(self) -> None:
        self.bars.stop()

    def _has_been_silent(self) -> bool:
        return time.monotonic() - self._last_line > _SECONDS_BETWEEN_LOG_LINES

    def progress(self, cell: Cell, fit: Settings, share: float) -> None:
        self.bars.start()
        self._forecast.progress(cell, fit, share)
        if id(fit) not in self._bar_of:
            self._bar_of[id(fit)] = self.bars.add_task(f"  {cell.name_of(fit)}", total=1)
        self.bars.update(self._bar_of[id(fit)], completed=share)
        status = self._update()
        if self.bars.disable and self._has_been_silent():
            self._line(f"{cell.name_of(fit)}: {share:.0%} of its epochs. {status}")

    def finished(self, cell: Cell, fit: Settings, record: Record, reused: bool) -> None:
        self._done += 1
        self._forecast.finished(cell, fit, 0 if reused else record.seconds)
        if id(fit) in self._bar_of:
            self.bars.remove_task(self._bar_of.pop(id(fit)))
        outcome = f"FAILED. {record.error}"
        if record.error is None:
            how = "from an earlier run" if reused else f"in {duration(record.seconds)}"
            outcome = f"{metrics.accuracy(np.array(record.confusion)):.1f}% {how}."
        # While earlier records come in, those that are yet to come would count as work to do.
        self._line(f"{cell.name_of(fit)}: {outcome} {self._update(with_time=not reused)}")
        if not reused:
            self.after_a_fit()

    def _update(self, with_time: bool = True) -> str:
        total = self._done + sum(self._forecast.unfinished.values())
        left = self._forecast.seconds_left(self.at_once) if with_time else None
        status = f"{self._done}/{total} folds" + (f", about {duration(left)} left" if left else "")
        self.bars.update(self._overall, description=status, completed=self._done, total=total)
        return status

    def _line(self, text: str) -> None:
        self._last_line = time.monotonic()
        self._console.print(Text(text), soft_wrap=True)


class FirstVerdict:
    """Called after each fit. It prints the result once the leading cells are complete."""

    def __init__(
        self,
        table: Table,
        cells: Sequence[Cell],
        leading: Sequence[Cell],
        results: Results,
        console: Console,
    ) -> None:
        self._table, self._cells, self._leading = table, cells, leading
        self._results, self._console, self._is_said = results, console, False

    def _are_complete(self, cells: Iterable[Cell]) -> bool:
        return all(len(self._results.records.get(c, ())) >= len(c.planned) for c in cells)

    def __call__(self) -> None:
        possible = (cell for cell in self._cells if cell.label not in self._results.no_data)
        if self._is_said or not self._are_complete(self._leading) or self._are_complete(possible):
            return
        self._is_said = True
        summary = summarise(self._table, self._leading, self._results)
        say(self._console, "\nThe first result", "bold")
        outcome = quote(summary, self._leading[0].title).outcome
        say(self._console, f"{outcome}\nThe other rows follow. Ctrl-C loses nothing.\n")
