"""The trials of a run's fits, which come round again for every fold."""

import hashlib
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


class GroupData(NamedTuple):
    """The trials of one group of subjects, with their fingerprint, folds and files."""

    trials: Trials
    fingerprint: str
    folds: list[Fold]
    files: dict[str, str | None]


def _files_of(trials: Trials) -> dict[str, str | None]:
    """A public data set's have a checksum, which tells the official ones from copies."""
    files: dict[str, str | None] = {}
    for path in map(Path, trials.paths):
        with path.open("rb") as file:
            files[f"{path.parent.name}/{path.name}"] = hashlib.file_digest(
                file, "sha256"
            ).hexdigest()
    return files or {Path(name).name: None for name in sorted(set(trials.files)) if name}


class Loader:
    """Reads a group of subjects, and holds the latest groups as far as half a gibibyte goes."""

    def __init__(self, data_dir: Path | None, note: Callable[[str], None]) -> None:
        self._data_dir, self._note = data_dir, note
        self._held: dict[tuple[object, ...], GroupData] = {}
        self._said: set[str] = set()

    def load(self, cell: Cell, fit: Settings) -> GroupData:
        """Load and split the trials of a fit. Its files must be on disk."""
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
            self._held[group] = GroupData(trials, trials.fingerprint(), [], _files_of(trials))
        held = self._held[group]
        trials = audit.labelled(fit, held.trials)
        return held._replace(trials=trials, folds=fit.split.split(trials, fit.seed))
