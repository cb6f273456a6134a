"""Progress and time left in the terminal."""

import time
from collections.abc import Sequence
from statistics import geometric_mean, mean

import numpy as np
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TextColumn
from rich.text import Text

from keras_mi.evaluation import metrics
from keras_mi.runs import Record
from keras_mi.runs.estimates import Estimate
from keras_mi.runs.plan import Cell
from keras_mi.runs.runner import Observer
from keras_mi.runs.settings import Settings

_SECONDS_BETWEEN_LOG_LINES = 60
# A time, and the share of its epochs that a fit had done by then.
_Report = tuple[float, float]


def duration(seconds: float) -> str:
    """``40 s``, ``12 min``, ``3.5 h`` or ``2.5 days``."""
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    if seconds < 6000:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h" if seconds < 48 * 3600 else f"{seconds / 86400:.1f} days"


class Forecast:
    """Time left, from how long each cell's fits take; a cell not yet begun counts as average.

    Attributes:
        expected: The seconds of one fit by the run's plan, which is better than that average.
    """

    def __init__(self, cells: Sequence[Cell]) -> None:
        self.expected: dict[Cell, float] = {}
        self.unfinished = {cell: len(cell.planned) for cell in cells}
        self._took: dict[Cell, list[float]] = {}
        self._took_earlier: dict[Cell, list[float]] = {}
        # The first and the latest report of each running fit.
        self._running: dict[int, tuple[Cell, _Report, _Report]] = {}

    def progress(self, cell: Cell, fit: Settings, share: float, now: float) -> None:
        """Note a running fit's share. Its first report comes before compiling, and is skipped."""
        if share > 0:
            first = self._running[id(fit)][1] if id(fit) in self._running else (now, share)
            self._running[id(fit)] = cell, first, (now, share)

    def finished(self, cell: Cell, fit: Settings, seconds: float, reused: bool = False) -> None:
        """Note a finished fit, or one that is ``reused`` from an earlier run."""
        self._running.pop(id(fit), None)
        self.unfinished[cell] = max(self.unfinished[cell] - 1, 0)
        if seconds:
            (self._took_earlier if reused else self._took).setdefault(cell, []).append(seconds)

    def seconds_left(self, workers: int) -> float | None:
        """None until some fit has shown its pace."""
        running = list(self._running.values())
        # An earlier run may have been on another computer, so what this run shows replaces it.
        earlier = {cell: mean(seconds) for cell, seconds in self._took_earlier.items()}
        shown = {cell: whole for cell, *reports in running if (whole := _all_epochs(*reports))}
        pace = earlier | shown
        # A share is of the most epochs, so it only bounds a fit that may stop early.
        for cell, guess in (self.expected | earlier).items():
            if cell.planned[0].recipe.patience:
                pace[cell] = min(guess, shown.get(cell, guess))
        pace |= {cell: mean(seconds) for cell, seconds in self._took.items()}
        if not pace:
            return None
        pace = dict.fromkeys(self.unfinished, mean(pace.values())) | self.expected | pace
        left = [_left(cell, pace[cell], first, latest) for cell, first, latest in running]
        work = sum(pace[cell] * count for cell, count in self.unfinished.items())
        work += sum(left) - sum(pace[cell] for cell, _, _ in running)
        return max(work / workers, *left, 0.0)


def _all_epochs(first: _Report, latest: _Report) -> float | None:
    """The seconds that a running fit would take if it never stopped early."""
    return (latest[0] - first[0]) / (latest[1] - first[1]) if latest[1] > first[1] else None


def _left(cell: Cell, usual: float, first: _Report, latest: _Report) -> float:
    """The seconds that a running fit still needs, if the others of its cell take ``usual``."""
    whole, share = _all_epochs(first, latest), latest[1]
    if whole is None or not cell.planned[0].recipe.patience:
        return (whole or usual) * (1 - share)
    # A fit that has outlasted the others is still improving, and so is not about to stop.
    spent = whole * share
    return min(max(usual - spent, spent / 2), whole - spent)


class TerminalProgress(Observer):
    """A bar for each running fit and one for the table; in a log file, a line now and then."""

    def __init__(self, cells: Sequence[Cell], console: Console, errors: Console) -> None:
        self.workers = 1
        self._console, self._errors, self._forecast = console, errors, Forecast(cells)
        self._done, self._last_line = 0, time.monotonic()
        columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
        self.bars = Progress(
            *columns, console=console, transient=True, disable=not console.is_terminal
        )
        self._overall = self.bars.add_task("Starting", total=None)
        self._bar_of: dict[int, TaskID] = {}

    def expect(self, estimates: Sequence[Estimate]) -> None:
        """Use the run's plan for the rows that have not shown their pace yet."""
        self._forecast.expected = {
            e.cell: geometric_mean(e.seconds) / e.to_do for e in estimates if e.seconds[0] > 0
        }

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
        self._forecast.finished(cell, fit, record.seconds, reused)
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
