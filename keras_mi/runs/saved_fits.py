"""What a run keeps so that nothing is trained twice: classifiers, and unfinished fits."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from keras_mi._util.files import make_folder, set_aside, write_atomically
from keras_mi.classifier import archive
from keras_mi.errors import DataError
from keras_mi.runs.records import Record, Store
from keras_mi.runs.settings import Settings
from keras_mi.training import checkpoint

Notify = Callable[[str], None]


def name_of(key: str, subject: int | None = None) -> str:
    """The name of a classifier: its record's key, and its subject if it is tuned to one."""
    return key if subject is None else f"{key}.s{subject}"


class Classifiers:
    """The ``.kmi`` files beside a store's records."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def path(self, name: str) -> Path | None:
        """The path of the classifier with this name; None if there is none."""
        paths = (folder / f"{name}{archive.SUFFIX}" for folder in self._store.searched)
        return next(filter(Path.is_file, paths), None)

    def of(self, record: Record, row: Settings) -> dict[int | None, Path]:
        """A fit's files, by the subject that each is tuned to; under None if it is not tuned.

        ``row`` is the first fit of its cell. A fit that takes another's network has that file.
        """
        names: dict[int | None, str] = {None: record.key}
        if row.fine_tuning:
            subjects = sorted(set(record.test.get("subjects", ())))
            names = {subject: name_of(record.key, subject) for subject in subjects}
        elif row.untuned != row and not self.path(record.key):
            stored = record.settings
            fit = replace(
                row,
                subjects=tuple(stored["subjects"]),
                fold=stored["fold"],
                seed=stored["seed"],
                recipe=replace(row.recipe, epochs=stored["recipe"]["epochs"]),
            )
            names = {None: fit.untuned.key(record.fingerprint)}
        return {subject: path for subject, name in names.items() if (path := self.path(name))}

    def content(self, name: str, note: Notify) -> bytes | None:
        """A file's bytes, if it is there and whole. A damaged one is set aside."""
        if (path := self.path(name)) is None:
            return None
        try:
            archive.unpack(path)
        except DataError as error:
            note(f"{error} It is kept as {set_aside(path).name}.")
            return None
        return path.read_bytes()

    def put(self, name: str, content: bytes) -> None:
        """Write a classifier's file into the store's folder."""
        write_atomically(make_folder(self._store.folder) / f"{name}{archive.SUFFIX}", content)


class Checkpoints:
    """A folder that has a folder for each unfinished job."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()

    def _of(self, fit: Settings, fingerprint: str) -> Path:
        # The settings stand apart from the data, so that a plan finds them without the data.
        return self.folder / f"{fit.key('')}-{fingerprint[:12]}"

    def open(self, fit: Settings, fingerprint: str, note: Notify) -> Path:
        """A job's folder, with any damaged checkpoint set aside."""
        folder = make_folder(self._of(fit, fingerprint))
        for path in sorted(folder.glob(f"*{checkpoint.SUFFIX}")):
            try:
                checkpoint.read(path)
            except DataError as error:
                note(f"{error} It is kept as {set_aside(path).name}; that fit starts anew.")
        return folder

    def epochs_done(self, fit: Settings) -> int | None:
        """How far a fit has come, before any fine-tuning; None if it has no checkpoint."""
        done = []
        for path in self.folder.glob(f"{fit.key('')}-*/*fit{checkpoint.SUFFIX}"):
            with suppress(DataError, OSError):
                done.append(len(checkpoint.read(path)[0]["history"]["curves"].get("loss", ())))
        return max(done, default=None)

    def remove(self, fit: Settings, fingerprint: str) -> None:
        """Delete a job's checkpoints. What was set aside stays."""
        folder = self._of(fit, fingerprint)
        for path in (*folder.glob(f"*{checkpoint.SUFFIX}"), *folder.glob(".*.partial")):
            path.unlink(missing_ok=True)
        for emptied in (folder, self.folder):
            with suppress(OSError):
                emptied.rmdir()
