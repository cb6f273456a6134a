"""The fits within one job: the fold's own, and then one for each subject that it is tuned to."""

import copy
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from keras_mi import baselines
from keras_mi.errors import DataError, SettingError
from keras_mi.training import checkpoint
from keras_mi.training.checkpoint import Checkpoint

if TYPE_CHECKING:
    from keras_mi.classifier import MIClassifier


class _DeadlineOnly(Checkpoint):
    """For a worker that does not share the run's disk: the fit stops in time, and saves nothing."""

    def __init__(self, deadline: float) -> None:
        super().__init__("", deadline=deadline)

    def open(self, identity: str) -> None:
        return None

    def save(self, state: Callable[[], checkpoint.Saved]) -> None:
        return None


def file_of(classifier: "MIClassifier") -> bytes:
    """Outside its table, a classifier meets users' recordings, and so it cleans them."""
    return copy.copy(classifier).set_params(clean=True).to_bytes()


class Stages:
    """Gives each classifier of a job: from its kept file if there is one, or else by training.

    Attributes:
        trained: Whether any had to be trained.
        files: The files of the classifiers that were trained, by name.
        notes: What the user should be told.
    """

    def __init__(
        self, kept: Mapping[str, bytes], folder: Path | None, deadline: float | None
    ) -> None:
        self._kept, self._deadline, self._started = kept, deadline, time.perf_counter()
        self._folder = folder if folder and folder.is_dir() else None
        self._checkpoints: list[Checkpoint] = []
        self.trained = False
        self.files: dict[str, bytes] = {}
        self.notes: list[str] = []

    @property
    def seconds(self) -> float:
        """The time taken so far, with what the fits took before they were interrupted."""
        earlier = sum(kept.earlier_seconds for kept in self._checkpoints)
        return earlier + time.perf_counter() - self._started

    @property
    def resumptions(self) -> int:
        """How often the job has gone on from a checkpoint."""
        return max((kept.resumptions for kept in self._checkpoints), default=0)

    def classifier(
        self,
        name: str,
        train: Callable[[Checkpoint | None], "MIClassifier"],
        audit: list[Any] | None = None,
        keep: bool = True,
        stem: str = "",
    ) -> "MIClassifier":
        """Load the classifier with this name if it is kept, and otherwise ``train`` it.

        ``audit`` collects something from every epoch, which a kept classifier cannot give.
        """
        from keras_mi.classifier import MIClassifier

        if name in self._kept and audit is None:
            try:
                return MIClassifier.load(self._kept[name]).set_params(clean=False)
            except DataError as error:
                self.notes.append(f"A kept classifier is trained again. {error}")
        classifier, self.trained = train(self._checkpoint(name, audit, stem)), True
        if keep and not baselines.is_classical(classifier.model):
            try:
                self.files[name] = file_of(classifier)
            except SettingError as error:
                self.notes.append(f"The fold's classifier could not be kept. {error}")
        return classifier

    def _checkpoint(self, name: str, audit: list[Any] | None, stem: str) -> Checkpoint | None:
        if self._folder is None:
            return None if self._deadline is None else _DeadlineOnly(self._deadline)
        # The folder is the job's own, so the part of the name that tells its fits apart will do.
        stem = stem or name.partition(".")[2] or ("fit" if audit is None else "audited-fit")
        path = self._folder / f"{stem}{checkpoint.SUFFIX}"
        self._checkpoints.append(
            Checkpoint(path, deadline=self._deadline, carried=audit, note=self.notes.append)
        )
        return self._checkpoints[-1]
