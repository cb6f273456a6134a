"""The figures of a table's report."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from keras_mi import baselines, views
from keras_mi.datasets import Simulated
from keras_mi.errors import KerasMIError
from keras_mi.report.numbers.summary import Summary
from keras_mi.runs.plan import Cell

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def figures_of(
    summary: Summary, data_dir: Path | None, simulated: bool = False
) -> dict[str, "Figure | None"]:
    """Draw a report's figures, by name; None for one that the table has nothing for."""
    from keras_mi.report.plots import figures, findings

    cell = summary.lead(summary.datasets[0]).cell
    has_steps = not (baselines.is_classical(cell.row.model) or cell.row.quoted)
    return {
        "table": (figures.curves if summary.table.axis else figures.comparison)(summary),
        "audit": findings.leakage(summary),
        "subjects": figures.by_subject(summary),
        "pipeline": pipeline_of(cell, data_dir, simulated) if has_steps else None,
    }


def pipeline_of(
    cell: Cell, data_dir: Path | None = None, simulated: bool = False
) -> "Figure | None":
    """Draw a cell's pipeline on a trial of its data if that is on disk, or on a simulated one."""
    from keras_mi.report.plots.fonts import plain, with_fonts

    data, fit = cell.dataset, (cell.planned or cell.full)[0]
    stand_in = Simulated(classes=Simulated.all_classes[: data.n_classes], window=data.window)
    for source, subjects in [(data, fit.subjects[:1])] * (not simulated) + [(stand_in, (1,))]:
        # A step may need more trials than the figure gives it.
        with suppress(KerasMIError, ValueError):
            figure = views.pipeline(fit.pipeline, source.load(subjects, data_dir, offline=True))
            figure.suptitle(
                plain(f"The pipeline of {cell.row.title} ({source.title})"), size=11, wrap=True
            )
            return with_fonts(figure)
    return None
