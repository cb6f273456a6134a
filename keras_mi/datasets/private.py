"""Recordings that a paper used and never released."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from keras_mi.datasets.base import Dataset, Subjects
from keras_mi.datasets.recording import Recording
from keras_mi.errors import MissingDataError


@dataclass(frozen=True, kw_only=True)
class Private(Dataset):
    """Holds their place in a table, so that its published numbers and its demo still show."""

    name = "private"
    title = "Private recordings"
    n_subjects = 999
    all_classes = ("left_hand", "right_hand")

    def fetch(
        self, subjects: Subjects = None, data_dir: str | Path | None = None, offline: bool = False
    ) -> None:
        raise MissingDataError(
            "The authors' own recordings are not public. "
            "--report shows their numbers, and --demo runs their protocol on simulated EEG."
        )

    def recordings(self, subject: int, data_dir: str | Path | None) -> Iterator[Recording]:
        self.fetch()
        yield from ()
