"""A whole run's time: from its cells' estimates, corrected by each fit as it shows its pace."""

from collections.abc import Sequence
from statistics import geometric_mean, mean

import numpy as np

from keras_mi.runs.forecast.estimates import Estimate
from keras_mi.runs.plan import Cell
from keras_mi.runs.settings import Settings

# A time, and the share of its epochs that a fit had done by then.
_Report = tuple[float, float]


def wall_seconds(estimates: Sequence[Estimate], workers: int) -> tuple[float, float]:
    """The time of a whole run on so many workers."""
    if not estimates:
        return 0.0, 0.0
    work = np.sum([estimate.seconds for estimate in estimates], axis=0)
    longest = np.max([estimate.longest for estimate in estimates], axis=0)
    # At worst the longest fit begins last, while the other workers idle.
    high = (work[1] + (workers - 1) * longest[1]) / workers
    return float(max(work[0] / workers, longest[0])), float(high)


class Forecast:
    """The time left. A cell that has no estimate counts as an average one."""

    def __init__(self, cells: Sequence[Cell], estimates: Sequence[Estimate] = ()) -> None:
        known = (estimate for estimate in estimates if estimate.seconds[0] > 0)
        self._expected = {e.cell: geometric_mean(e.seconds) / e.to_do for e in known}
        self.unfinished = {cell: len(cell.planned) for cell in cells}
        self._took: dict[Cell, list[float]] = {}
        # The first and the latest report of each running fit.
        self._running: dict[int, tuple[Cell, _Report, _Report]] = {}

    def progress(self, cell: Cell, fit: Settings, share: float, now: float) -> None:
        """Note a running fit's share. Its first report comes before compiling, and is skipped."""
        if share > 0:
            first = self._running[id(fit)][1] if id(fit) in self._running else (now, share)
            self._running[id(fit)] = cell, first, (now, share)

    def finished(self, cell: Cell, fit: Settings, seconds: float) -> None:
        """Note a finished fit, which has taken no seconds if an earlier run did it."""
        self._running.pop(id(fit), None)
        self.unfinished[cell] = max(self.unfinished[cell] - 1, 0)
        # An audit's fit that takes the stated one's network says nothing of its other folds.
        if seconds and fit.protocol == fit.untuned.protocol:
            self._took.setdefault(cell, []).append(seconds)

    def seconds_left(self, workers: int, pack: int = 1) -> float | None:
        """None while there is no estimate, and no fit has shown its pace."""
        # An estimate is of a fit that has a core to itself, but a pack's fits share one.
        expected = {cell: pack * seconds for cell, seconds in self._expected.items()}
        running, pace = list(self._running.values()), dict(expected)
        for cell, first, latest in running:
            if whole := _all_epochs(first, latest):
                # A share is of the most epochs, so it only bounds a fit that may stop early.
                may_stop = cell.planned[0].recipe.patience
                pace[cell] = min(expected.get(cell, whole), whole) if may_stop else whole
        pace |= {cell: mean(seconds) for cell, seconds in self._took.items()}
        if not pace:
            return None
        pace = dict.fromkeys(self.unfinished, mean(pace.values())) | pace
        left = [_left(cell, pace[cell], first, latest) for cell, first, latest in running]
        work = sum(pace[cell] * count for cell, count in self.unfinished.items())
        work += sum(left) - sum(pace[cell] for cell, _, _ in running)
        return max(work / (workers * pack), *left, 0.0)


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
