"""The order of a run's fits, which makes the table fill evenly."""

from collections.abc import Mapping, Sequence

from keras_mi.runs.plan import Cell
from keras_mi.runs.settings import STATED, Settings


def in_order(
    cells: Sequence[Cell], proposed: str | None = None, costs: Mapping[Cell, float] | None = None
) -> list[tuple[Cell, Settings]]:
    """Every planned fit, in rounds that give each row one more.

    Where subjects have several folds, each subject's first comes before anyone's second.
    Within a round the row called ``proposed`` is first, the others follow from the cheapest to
    the dearest, and an audit's rows are last.
    """

    def rank(cell: Cell) -> tuple[bool, bool, float]:
        return cell.protocol != STATED, cell.row.name != proposed, (costs or {}).get(cell, 0.0)

    turns = [
        (turn, cell, fit)
        for cell in sorted(cells, key=rank)
        for turn, fit in enumerate(_spread_over_subjects(cell.planned))
    ]
    return [(cell, fit) for _, cell, fit in sorted(turns, key=lambda entry: entry[0])]


def _spread_over_subjects(fits: Sequence[Settings]) -> list[Settings]:
    first: dict[int | None, int] = {}
    for fit in fits:
        first.setdefault(fit.tested, fit.fold)
    return sorted(fits, key=lambda fit: fit.fold - first[fit.tested])
