"""The data sets. :func:`load` gives their trials in microvolts, and :func:`read` your own."""

from dataclasses import fields
from functools import cache
from pathlib import Path
from typing import Any

from keras_mi._util.electrodes import MOTOR
from keras_mi.datasets import physionet
from keras_mi.datasets.base import Dataset, Subjects
from keras_mi.datasets.bciiii3a import BCIIII3a
from keras_mi.datasets.bciiv1 import BCIIV1
from keras_mi.datasets.bciiv2 import BCIIV2a, BCIIV2b
from keras_mi.datasets.hands import Hands
from keras_mi.datasets.high_gamma import HighGamma
from keras_mi.datasets.moabb_sets import Moabb, is_moabbs, root_of
from keras_mi.datasets.physionet import SENSORIMOTOR, PhysioNet
from keras_mi.datasets.simulated import Simulated
from keras_mi.datasets.simulated_file import simulate
from keras_mi.datasets.storage import StoredDataset, official_files
from keras_mi.errors import SettingError
from keras_mi.recordings.reader import read
from keras_mi.trials import Trials

__all__ = [
    "MOTOR",
    "SENSORIMOTOR",
    "BCIIII3a",
    "BCIIV1",
    "BCIIV2a",
    "BCIIV2b",
    "Dataset",
    "Hands",
    "HighGamma",
    "Moabb",
    "PhysioNet",
    "Simulated",
    "download",
    "get",
    "load",
    "names",
    "read",
    "simulate",
]

_KINDS: list[type[Dataset]] = [BCIIV2a, BCIIV2b, PhysioNet, HighGamma, BCIIII3a, BCIIV1, Simulated]


@cache
def official_checksums() -> set[str]:
    """The SHA-256 of each official file of PhysioNet, IV 2a, IV 2b and High Gamma."""
    listed = (checksum for files in official_files().values() for _, checksum in files.values())
    return {*listed, *physionet.checksums().values()}


def names() -> list[str]:
    """List the data sets.

    Returns:
        The names that :func:`load` takes.
    """
    return [kind.name for kind in _KINDS]


def get(name: str, **options: Any) -> Dataset:
    """Describe a data set by its name; ``options`` are the attributes of its class.

    ``"moabb:Cho2017"`` names one of MOABB's.

    Args:
        name: One of :func:`names`, or a name like ``"moabb:Cho2017"``.

    Returns:
        A ``Dataset``. It has read nothing yet.
    """
    if is_moabbs(name):
        return Moabb.of(name, **options)
    if name not in names():
        raise SettingError(f"Unknown data set {name!r}. Choose from: {', '.join(names())}.")
    kind = _KINDS[names().index(name)]
    known = [field.name for field in fields(kind)]
    if unknown := sorted(set(options) - set(known)):
        raise SettingError(f"{name} has no option {unknown[0]!r}. It has: {', '.join(known)}.")
    return kind(**options)


def download(name: str, subjects: Subjects = None, *, data_dir: str | Path | None = None) -> Path:
    """Download the files of a data set that are not on disk yet.

    Args:
        name: One of :func:`names`, or a name like ``"moabb:Cho2017"``.
        subjects: A number, a list, or ranges like ``"1-18,42"``; by default all.
        data_dir: The folder with the files, at any depth; by default MNE's data folder.

    Returns:
        The folder that the files are under.
    """
    if isinstance(dataset := get(name), Moabb):
        dataset.fetch(subjects, data_dir)
        return root_of(data_dir)
    if not isinstance(dataset, StoredDataset):
        raise SettingError(f"The data set {name} is made on this computer, so it has no files.")
    dataset.fetch(subjects, data_dir)
    return dataset.folder(data_dir).root


def load(
    name: str,
    subjects: Subjects = None,
    *,
    data_dir: str | Path | None = None,
    offline: bool = False,
    **options: Any,
) -> Trials:
    """Read a data set's trials.

    Args:
        name: One of :func:`names`, or a name like ``"moabb:Cho2017"``.
        subjects: A number, a list or ranges like ``"1-18,42"``; by default all.
        data_dir: Where the files are, at any depth; by default MNE's data folder.
        offline: Raise ``MissingDataError`` rather than download.
        options: ``channels``, ``classes``, ``window`` and the rest of :class:`Dataset`.

    Returns:
        ``Trials`` in microvolts, as (trial, channel, time).

    Examples:
        >>> from keras_mi import datasets
        >>> datasets.load("simulated", 1, window=(0, 2)).shape
        (80, 3, 500)
    """
    return get(name, **options).load(subjects, data_dir, offline)
