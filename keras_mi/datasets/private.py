"""Recordings that a paper used and never released."""

from dataclasses import dataclass
from pathlib import Path

from keras_mi.datasets.base import Dataset, Subjects
from keras_mi.errors import MissingDataError


@dataclass(frozen=True, kw_only=True)
class Private(Dataset):
    """Holds their place in a table, so that its published numbers and its demo still show.

    ``sfreq`` is the rate that the paper's kernels are made for, if it matters.
    """

    name = "private"
    title = "Private recordings"
    n_subjects = 999
    all_classes = ("left_hand", "right_hand")

    sfreq: float | None = None

    def fetch(
        self, subjects: Subjects = None, data_dir: str | Path | None = None, offline: bool = False
    ) -> None:
        raise MissingDataError(
            "The authors' own recordings are not public. "
            "--report shows their numbers, and --recordings runs their protocol on yours."
        )
