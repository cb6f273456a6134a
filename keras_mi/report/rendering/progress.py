"""Progress and time left in the terminal."""

import time
from collections.abc import Sequence

import numpy as np
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TextColumn
from rich.text import Text

from keras_mi.evaluation import metrics
from keras_mi.runs import Record
from keras_mi.runs.forecast.estimates import Estimate
from keras_mi.runs.forecast.time_left import Forecast
from keras_mi.runs.plan import Cell
from keras_mi.runs.runner import Observer
from keras_mi.runs.settings import Settings

_SECONDS_BETWEEN_LOG_LINES = 60


def duration(seconds: float) -> str:
    """``40 s``, ``12 min``, ``3.5 h`` or ``2.5 days``."""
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
        estimates: Sequence[Estimate] = (),
    ) -> None:
        self.workers = 1
        self._console, self._errors, self._forecast = console, errors, Forecast(cells, estimates)
        self._done, self._last_line = 0, time.monotonic()
        columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
        self.bars = Progress(
            *columns, console=console, transient=True, disable=not console.is_terminal
        )
        self._overall = self.bars.add_task("Starting", total=None)
        self._bar_of: dict[int, TaskID] = {}

    def note(self, text: str) -> None:
        self._console.print(Text(text))

    def unavailable(self, cells: Sequence[Cell], reason: str) -> None:
        self._forecast.unfinished.update(dict.fromkeys(cells, 0))
        self._errors.print(Text(reason), soft_wrap=True)

    def progress(self, cell: Cell, fit: Settings, share: float) -> None:
        self._forecast.progress(cell, fit, share, time.monotonic())
        if id(fit) not in self._bar_of:
            self._bar_of[id(fit)] = self.bars.add_task(f"  {cell.name_of(fit)}", total=1)
        self.bars.update(self._bar_of[id(fit)], completed=share)
        status = self._update()
        if self.bars.disable and time.monotonic() - self._last_line > _SECONDS_BETWEEN_LOG_LINES:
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
        self._line(f"{cell.name_of(fit)}: {outcome} {self._update()}")

    def _update(self) -> str:
        total = self._done + sum(self._forecast.unfinished.values())
        left = self._forecast.seconds_left(self.workers)
        status = f"{self._done}/{total} folds" + (f", about {duration(left)} left" if left else "")
        self.bars.update(self._overall, description=status, completed=self._done, total=total)
        return status

    def _line(self, text: str) -> None:
        self._last_line = time.monotonic()
        self._console.print(Text(text), soft_wrap=True)
