"""The order of a run's fits: first those for one verdict, then so that the table fills evenly."""

import math
from collections.abc import Collection, Mapping, Sequence
from itertools import groupby
from pathlib import Path

from keras_mi.datasets.storage import bytes_to_download
from keras_mi.runs.forecast import Workload
from keras_mi.runs.plan import Cell
from keras_mi.runs.settings import STATED, Settings
from keras_mi.runs.table import BASELINE


def by_time(estimate: Workload) -> float:
    """A key that sorts rows by their estimated time. Rows whose time is not known come last."""
    return estimate.seconds[1] if estimate.known else math.inf


def download_groups(cells: Sequence[Cell], data_dir: Path | None, offline: bool) -> list[set[str]]:
    """The labels of the data sets that need no download, and then of each other one by itself."""
    by_label = {cell.label: cell for cell in cells}
    later = [
        label
        for label, cell in by_label.items()
        if not offline and bytes_to_download(cell.dataset, cell.subjects_planned, data_dir)
    ]
    return [set(by_label) - set(later), *({label} for label in later)]


def first_cells(estimates: Sequence[Workload], proposed: str | None) -> list[Cell]:
    """The linear classifier and the proposed row, on the data set on which that row is quickest."""
    stated = [e for e in estimates if e.cell.protocol == STATED]
    lead = min((e for e in stated if e.cell.row.name == proposed), key=by_time, default=None)
    own = [e.cell for e in stated if lead and e.cell.label == lead.cell.label]
    return [cell for cell in own if cell.row.name in (BASELINE, proposed)]


def in_order(
    cells: Sequence[Cell],
    proposed: str | None = None,
    costs: Mapping[Cell, float] | None = None,
    first: Collection[Cell] = (),
) -> list[tuple[Cell, Settings]]:
    """Every planned fit: all of the cells ``first``, and then rounds that give each row one more.

    Where subjects have several folds, each subject's first comes before anyone's second.
    Within a round the row called ``proposed`` is first, the others follow from the cheapest to
    the dearest, and an audit's rows are last. All of one seed comes before the next.
    """

    def rank(cell: Cell) -> tuple[bool, bool, float]:
        return cell.protocol != STATED, cell.row.name != proposed, (costs or {}).get(cell, 0.0)

    turns = [
        ((seed, cell not in first, turn), cell, fit)
        for cell in sorted(cells, key=rank)
        for seed, fits in groupby(cell.planned, lambda fit: fit.seed)
        for turn, fit in enumerate(_spread_over_subjects(list(fits)))
    ]
    return [(cell, fit) for _, cell, fit in sorted(turns, key=lambda entry: entry[0])]


def _spread_over_subjects(fits: Sequence[Settings]) -> list[Settings]:
    first: dict[int | None, int] = {}
    for fit in fits:
        first.setdefault(fit.tested, fit.fold)
    return sorted(fits, key=lambda fit: fit.fold - first[fit.tested])
