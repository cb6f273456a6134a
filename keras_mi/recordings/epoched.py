"""A user's trials that are cut already, as they are in the file."""

from collections.abc import Sequence
from pathlib import Path

from keras_mi.recordings.reader import UNLABELLED, Reader
from keras_mi.trials import Trials

__all__ = ["UNLABELLED", "is_epoched", "read_epoched"]


def is_epoched(path: Path) -> bool:
    """Whether the file's name says that it holds trials. Files of other names may do so too."""
    return path.name.lower().removesuffix(".gz").endswith((".npz", "-epo.fif", "_epo.fif"))


def read_epoched(
    path: Path, channels: Sequence[str] | None, sfreq: float | None
) -> tuple[Trials, dict[str, list[str]]]:
    """The trials, and whichever of their ``subjects`` and ``sessions`` are named.

    ``sfreq`` is used if the file has none.
    """
    (file,) = Reader(channels=channels, sfreq=sfreq).files(path)
    named = {"subjects": file.subjects, "sessions": file.sessions}
    return file.trials, {key: names for key, names in named.items() if any(names)}
