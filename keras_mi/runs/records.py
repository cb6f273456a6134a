"""Fold records, and the folders that keep them as one JSON file each."""

import gzip
import json
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from keras_mi import datasets
from keras_mi._util.files import json_by_line, make_folder, set_aside, write_atomically
from keras_mi.errors import DataError

# Version 2 has added ``search``, and version 3 ``files``.
FORMAT_VERSION = 3
PLAIN, COMPRESSED = ".json", ".json.gz"


@dataclass(frozen=True, kw_only=True)
class Record:
    """The outcome of one fit. Its file has a JSON key for each attribute.

    Attributes:
        format_version: The version of the file's format.
        key: Its name, a digest of its settings and its trials.
        experiment: The name that all fits of its table's cell share.
        settings: The data set, subjects, split, fold, model, pipeline, recipe, protocol and seed.
        fingerprint: A digest of the trials.
        finished: The date and time.
        error: Why the fit failed, or None.
        seconds: The time that it took.
        environment: The libraries' versions, the backend, the device, the threads, whether it was
            in a pack, and how often it was resumed.
        notes: What was left out or resampled.
        classes: The names of the classes, in the order of ``confusion``.
        trials: The sizes of the fold's parts, with ``test_blocks`` if the test trials come in long
            blocks.
        parameters: The network's number of weights.
        epochs_run: How many epochs were trained.
        kept_epoch: The epoch that was tested.
        best_validation_epoch: The epoch that early stopping chose.
        confusion: Counts of test trials, as (true class, predicted class).
        curves: The losses and accuracies by epoch.
        test: Each test trial's id, subject, label, prediction and probabilities.
        audit: Under ``--audit``, the test accuracy by epoch, its best epoch and that epoch's
            confusion matrix.
        search: Each candidate's values and validation scores, the ``chosen`` values with their
            ``number``, and the count of ``validation_trials``.
        files: The names of the recordings, with the SHA-256 checksums of a public data set's.
    """

    format_version: int = FORMAT_VERSION
    key: str
    experiment: str
    settings: dict[str, Any]
    fingerprint: str
    finished: str
    error: str | None = None
    seconds: float = 0.0
    environment: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    classes: list[str] = field(default_factory=list)
    trials: dict[str, int] = field(default_factory=dict)
    parameters: int = 0
    epochs_run: int = 0
    kept_epoch: int = 0
    best_validation_epoch: int = 0
    confusion: list[list[int]] = field(default_factory=list)
    curves: dict[str, list[float]] = field(default_factory=dict)
    test: dict[str, list[Any]] = field(default_factory=dict)
    audit: dict[str, Any] = field(default_factory=dict)
    search: dict[str, Any] = field(default_factory=dict)
    files: dict[str, str | None] = field(default_factory=dict)


def read_record(path: Path) -> Record:
    """Open a record of this or any earlier release.

    Args:
        path: Its file, which ends in ``.json``, or in ``.json.gz`` if it is compressed.

    Returns:
        A ``Record``.
    """
    try:
        raw = path.read_bytes()
        content = json.loads(gzip.decompress(raw) if path.name.endswith(COMPRESSED) else raw)
        if content["format_version"] <= FORMAT_VERSION:
            return Record(**content)
    except (OSError, EOFError, zlib.error, ValueError, KeyError, TypeError) as error:
        raise DataError(f"{path} is not a readable fold record ({error}).") from error
    raise DataError(f"{path} was written by a newer keras_mi; upgrade to read it.")


class Store:
    """A folder of records. ``shared`` folders are searched too, but never written.

    With ``by_model``, new records are compressed, in a folder for their data set and model.
    """

    def __init__(self, folder: Path, shared: Iterable[Path] = (), by_model: bool = False) -> None:
        self.folder, self._by_model = folder, by_model
        self.searched = list(dict.fromkeys([folder, *shared]))
        self.problems: list[str] = []

    def finished(self, key: str) -> Record | None:
        """The successful record with this key, if there is one."""
        places = f"{key}.json*", f"*/*/{key}.json*"
        found = self._read(p for top in self.searched for place in places for p in top.glob(place))
        return next((r for r in found if r.key == key and r.error is None), None)

    def records(self) -> list[Record]:
        """All records, failed ones included."""
        paths = (path for folder in self.searched for path in sorted(folder.rglob("*.json*")))
        return list(self._read(paths))

    def _read(self, paths: Iterable[Path]) -> Iterator[Record]:
        for path in (path for path in paths if path.name.endswith((PLAIN, COMPRESSED))):
            try:
                yield read_record(path)
            except DataError as error:
                self.problems.append(str(error))

    def path_of(self, record: Record) -> Path:
        """Where :meth:`put` writes a record."""
        if not self._by_model:
            return self.folder / (record.key + PLAIN)
        names = {type(datasets.get(name)).__name__: name for name in datasets.names()}
        kind, model = record.settings["dataset"]["type"], record.settings["model"]
        return self.folder / names.get(kind, kind.lower()) / model / (record.key + COMPRESSED)

    def put(self, record: Record) -> None:
        """Keep a record. A file in its place that cannot be read is set aside, not lost."""
        path = self.path_of(record)
        make_folder(path.parent)
        if path.exists():
            try:
                read_record(path)
            except DataError:
                set_aside(path)
        content = json_by_line(asdict(record) | {"format_version": FORMAT_VERSION})
        write_atomically(path, gzip.compress(content, mtime=0) if self._by_model else content)
