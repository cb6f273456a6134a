"""Finding a data set's files on disk, and downloading those that are missing."""

import json
import os
import shutil
from abc import abstractmethod
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property, partial
from pathlib import Path
from typing import ClassVar, NamedTuple
from urllib.parse import urlparse

import numpy as np
from rich.filesize import decimal

from keras_mi._util.electrodes import MOTOR
from keras_mi._util.ranges import format_ranges
from keras_mi.datasets import downloading
from keras_mi.datasets.base import Dataset, Subjects
from keras_mi.errors import DataError, MissingDataError, SettingError
from keras_mi.recordings.formats import opening
from keras_mi.trials import Trials

_DEEPEST_FOLDER = 10


class Folder:
    """A folder of recordings, in a cache layout or loose. It is only ever read."""

    def __init__(self, root: Path) -> None:
        self.root = root

    def find(self, name: str) -> list[Path]:
        """The files of this name, in any letter case and at any depth, shallowest first."""
        return self._files.get(name.lower(), [])

    @cached_property
    def _files(self) -> dict[str, list[Path]]:
        files, seen = defaultdict(list), set()
        for parent, folders, names in os.walk(self.root, followlinks=True):
            real, depth = os.path.realpath(parent), len(Path(parent).relative_to(self.root).parts)
            if real in seen or depth > _DEEPEST_FOLDER:
                folders.clear()
                continue
            seen.add(real)
            folders[:] = sorted(name for name in folders if not name.startswith("."))
            for name in names:
                files[name.lower()].append(Path(parent, name))
        return {name: sorted(paths, key=lambda p: len(p.parts)) for name, paths in files.items()}


class DataSize(NamedTuple):
    """What a subject's files hold. It serves to plan a run before they are read or downloaded."""

    sfreq: float
    n_channels: int
    trials_per_class_by_session: tuple[int, ...]
    megabytes_per_file: float | None = None


@dataclass(frozen=True, kw_only=True)
class StoredDataset(Dataset):
    """A data set that lives in files."""

    reads_files = True
    url: ClassVar[str]
    # A quicker server with the same files, which is tried first.
    mirror: ClassVar[str | None] = None
    # The data set's name in MNE's settings: MNE_DATASETS_<sign>_PATH.
    sign: ClassVar[str]
    downloadable: ClassVar[bool] = True

    @property
    def usual_size(self) -> DataSize | None:
        """The usual size of a subject's data; None if it is not known."""
        return None

    def sketch(self, subjects: Subjects = None, data_dir: str | Path | None = None) -> Trials:
        if (size := self.usual_size) is None:
            return super().sketch(subjects, data_dir)
        counts = size.trials_per_class_by_session
        sessions = np.repeat(np.arange(len(counts)) + 1, counts)[: self.trials_per_class]
        axes = self.choose_subjects(subjects), sessions, range(self.n_classes)
        people, sessions, labels = (grid.ravel() for grid in np.meshgrid(*axes, indexing="ij"))
        channels = self.channels or (*MOTOR, *(f"#{n}" for n in range(3, size.n_channels)))
        shape = len(labels), len(channels), round((self.window[1] - self.window[0]) * size.sfreq)
        data, classes = np.broadcast_to(np.float32(0), shape), self.class_names[: self.n_classes]
        ids = np.arange(len(labels))
        return Trials(data, labels, classes, channels, size.sfreq, people, sessions, ids)

    def absent(self, subjects: Subjects = None, data_dir: str | Path | None = None) -> list[str]:
        """The files that these subjects need and that are not on disk."""
        folder, chosen = self.folder(data_dir), self.choose_subjects(subjects)
        return [file for subject in chosen for file in self.missing_files(subject, folder)]

    @abstractmethod
    def missing_files(self, subject: int, folder: Folder) -> list[str]:
        """The files that the subject lacks, as paths relative to ``url``."""

    def download_size(self, file: str) -> int:
        """The bytes of one of :meth:`missing_files`; 0 if that is not known."""
        if official := official_files().get(self.name, {}).get(file):
            return official[0]
        return int(1e6 * (self.usual_size and self.usual_size.megabytes_per_file or 0))

    def check(self, file: str, path: Path) -> None:
        """Raise a ``DataError`` unless a download at ``path`` is a whole copy of ``file``."""
        if official := official_files().get(self.name, {}).get(file):
            downloading.require_checksum(path, official[1])
        elif path.suffix == ".mat":
            opening.read_mat(path)
        else:
            opening.open_raw(path)

    def _to_download(self, file: str, root: Path) -> downloading.RemoteFile:
        """Describe the download of a file, which goes where MNE and MOABB would put it."""
        place = root / f"MNE-{self.sign.lower()}-data" / urlparse(self.url).path.strip("/") / file
        urls = tuple(server + file for server in (self.mirror, self.url) if server)
        return downloading.RemoteFile(
            urls, place, self.download_size(file), partial(self.check, file)
        )

    def folder(self, data_dir: str | Path | None) -> Folder:
        """``data_dir``, or else the folder that MNE's settings name."""
        if data_dir is None:
            from mne import get_config

            data_dir = get_config(f"MNE_DATASETS_{self.sign}_PATH") or get_config("MNE_DATA")
        root = Path(data_dir or "~/mne_data").expanduser()
        if root.exists() and not root.is_dir():
            raise SettingError(f"{root} is a file; the data directory must be a folder.")
        return Folder(root)

    def subjects_on_disk(self, data_dir: str | Path | None = None) -> list[int]:
        """The subjects that have all their files."""
        folder, found = self.folder(data_dir), []
        for subject in range(1, self.n_subjects + 1):
            try:
                if not self.missing_files(subject, folder):
                    found.append(subject)
            except DataError:
                continue  # loading that subject names the damage
        return found

    def fetch(
        self, subjects: Subjects = None, data_dir: str | Path | None = None, offline: bool = False
    ) -> None:
        folder, missing = self.folder(data_dir), self.absent(subjects, data_dir)
        files = [self._to_download(file, folder.root) for file in missing]
        if missing and (
            obstacle := self._obstacle(folder.root, offline, files) or self._try(files)
        ):
            missing = self.absent(subjects, data_dir)
            names = ", ".join(missing[:6]) + (
                f" and {len(missing) - 6} more" if len(missing) > 6 else ""
            )
            present = self.subjects_on_disk(data_dir)
            raise MissingDataError(
                f"{self.title} needs {names}, but {obstacle}.\nGet them from {self.url} and put "
                f"them anywhere under {folder.root} (or --data-dir)"
                + (f"; or use --subjects {format_ranges(present)}" if present else "")
                + "; or try --demo, which needs no data."
            )

    def _obstacle(
        self, root: Path, offline: bool, files: list[downloading.RemoteFile]
    ) -> str | None:
        """Why no download can start, if there is a reason."""
        if not self.downloadable:
            return "they must be downloaded by hand"
        if offline:
            return "downloads are off (--offline)"
        if not os.access(_nearest_folder(root), os.W_OK):
            return f"{root} is read-only"
        needed, free = sum(file.size - file.arrived for file in files), free_space(root)
        if needed > free:
            return f"they take {decimal(needed)}, and the disk has only {decimal(free)} free"
        return None

    def _try(self, files: list[downloading.RemoteFile]) -> str | None:
        try:
            downloading.fetch(self.title, files)
        except OSError as error:
            return f"the download failed ({' '.join(str(error).split())[:240]})"
        return None


@cache
def official_files() -> dict[str, dict[str, tuple[int, str]]]:
    """Each file's size and SHA-256 by data set, as the NEMAR archive's manifests give them."""
    return json.loads(Path(__file__).with_name("official_files.json").read_text())


def _nearest_folder(root: Path) -> Path:
    return next(folder for folder in (root, *root.absolute().parents) if folder.exists())


def free_space(root: Path) -> int:
    """The bytes that are free in a folder, which need not exist yet."""
    return shutil.disk_usage(_nearest_folder(root)).free


def bytes_to_download(dataset: Dataset, subjects: Subjects, data_dir: str | Path | None) -> int:
    """What fetching these subjects would download."""
    total = 0
    for source, people in dataset.sources(subjects):
        if isinstance(source, StoredDataset) and source.downloadable:
            with suppress(DataError):  # fetching names the damage
                total += sum(map(source.download_size, source.absent(people, data_dir)))
    return total
