"""The trials of a run's fits, which come round again for every fold."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from keras_mi.datasets import Moabb
from keras_mi.evaluation import Fold
from keras_mi.evaluation.unseen import require_fair
from keras_mi.runs import audit
from keras_mi.runs.plan import Cell
from keras_mi.runs.settings import Settings
from keras_mi.trials import Trials

_MOST_BYTES = 2**29


class Loaded(NamedTuple):
    """One group of subjects."""

    trials: Trials
    fingerprint: str
    folds: list[Fold]


class Loader:
    """Reads a group of subjects, and holds the latest groups as far as half a gibibyte goes."""

    def __init__(self, data_dir: Path | None, note: Callable[[str], None]) -> None:
        self._data_dir, self._note = data_dir, note
        self._held: dict[tuple[object, ...], Loaded] = {}
        self._said: set[str] = set()

    def load(self, cell: Cell, fit: Settings) -> Loaded:
        """From files that are on disk."""
        group = cell.label, fit.subjects
        if group not in self._held:
            while sum(held.trials.data.nbytes for held in self._held.values()) > _MOST_BYTES:
                del self._held[next(iter(self._held))]
            trials = cell.dataset.load(fit.subjects, self._data_dir, offline=True)
            if isinstance(cell.dataset, Moabb):  # its trials are first seen here
                require_fair(fit.split, trials)
            for note in trials.notes:
                if note not in self._said:
                    self._said.add(note)
                    self._note(note)
            self._held[group] = Loaded(trials, trials.fingerprint(), [])
        held = self._held[group]
        trials = audit.labelled(fit, held.trials)
        return Loaded(trials, held.fingerprint, fit.split.split(trials, fit.seed))
