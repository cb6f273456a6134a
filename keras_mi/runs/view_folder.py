"""The folder with a run's figures of trained models."""

from collections.abc import Mapping
from pathlib import Path

from keras_mi._util.files import make_folder, write_atomically
from keras_mi.runs.executors.tasks import Outcome
from keras_mi.runs.plan import Cell
from keras_mi.runs.saved_fits import Notify
from keras_mi.runs.settings import Settings
from keras_mi.runs.table import View


class ViewFolder:
    """Keeps the figures of trained models. Without a folder, none are drawn."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder

    def _path(self, cell: Cell, name: str, key: str) -> Path:
        return Path(self._folder or "", f"{name}-{cell.label}-{key[:8]}.png")

    def undrawn(self, cell: Cell, fit: Settings, key: str) -> list[View]:
        """The views that the fit with this key still owes."""
        views = cell.views_of(fit) if self._folder else []
        return [view for view in views if not self._path(cell, view.name, key).exists()]

    def keep(self, cell: Cell, key: str, views: Mapping[str, Outcome], note: Notify) -> None:
        """Write what a fit has drawn, and name what it could not draw."""
        for name, drawn in views.items():
            path = self._path(cell, name, key)
            if drawn.error is not None:
                note(f"{path.name} could not be drawn. {drawn.error}")
                continue
            make_folder(path.parent)
            # The PNG, which marks the view as drawn, comes last.
            for suffix, content in sorted(drawn.result.items()):
                write_atomically(path.with_suffix(f".{suffix}"), content)


def caption_of(cell: Cell, fit: Settings) -> str:
    """A caption that names a fit, and says so if the fit is less than the paper's."""
    paper = next((f for f in cell.full if f.subjects == fit.subjects), None)
    whole = cell.label == "simulated" or (paper is not None and paper.recipe == fit.recipe)
    return cell.name_of(fit) + ("" if whole else " (reduced)")
