"""From what the user names to the files that are read, and to each one's reader."""

import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from keras_mi.errors import DataError, SettingError
from keras_mi.recordings import bids, formats
from keras_mi.recordings.arrays import read_numpy
from keras_mi.recordings.matlab import read_matlab
from keras_mi.recordings.mne_files import read_mne
from keras_mi.recordings.source import Hints, Source
from keras_mi.recordings.text import read_text
from keras_mi.recordings.xdf import read_xdf

File = str | os.PathLike[str]

_READERS: dict[str, Callable[[Path, Hints], Source]] = {
    **dict.fromkeys((".csv", ".tsv", ".txt", ".asc", ".tab"), read_text),
    **dict.fromkeys((".npz", ".npy"), read_numpy),
    ".mat": read_matlab,
    ".xdf": read_xdf,
}
# Files with the later endings may be anything. So in a folder they count only without the earlier.
_ENDINGS = (
    (".edf", ".bdf", ".gdf", ".fif", ".fif.gz", ".vhdr", ".set", ".npz", ".xdf"),
    (".mat", ".npy"),
    (".csv", ".tsv", ".txt"),
)
_COPIES = ("derivatives", "sourcedata")
_NO_RECORDING = re.compile(
    r"(.*[_-])?(events|channels|electrodes|scans|participants|labels?)$|readme", re.I
)


def open_source(path: Path, hints: Hints) -> Source:
    """By its ending. A table of text may have any ending that no other format has."""
    with formats.reading(path), path.open("rb") as file:
        start = file.read(1024)
    reader = _READERS.get(path.suffix.lower(), read_mne)
    if path.suffix.lower() in ("", ".dat", ".log") and re.fullmatch(rb"[\t\r\n -\xff]*", start):
        reader = read_text
    source = reader(path, hints)
    if not 0 < source.sfreq < 1e6:
        raise DataError(f"{path} has no usable rate ({source.sfreq:g} Hz).")
    source.files.append(path)
    return source


def natural(text: str) -> list[Any]:
    """A key that sorts ``run2`` before ``run10``."""
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"([0-9]+)", text))]


def _inside(folder: Path, others: set[Path]) -> list[Path]:
    if bids.is_root(folder) and (found := bids.recordings_in(folder)):
        return found
    files = [
        path
        for path in folder.rglob("[!.]*")
        if path.is_file()
        and path.resolve() not in others
        and not any(part in _COPIES or part[0] == "." for part in path.relative_to(folder).parts)
    ]
    for number, endings in enumerate(_ENDINGS):
        found = [path for path in files if path.name.lower().endswith(endings)]
        if found := [path for path in found if not (number and _NO_RECORDING.match(path.stem))]:
            return found
    known = ", ".join(ending for endings in _ENDINGS for ending in endings)
    raise DataError(f"{folder} holds no recording: none ends in {known}.")


def expand(files: File | Iterable[File], others: Iterable[Path] = ()) -> dict[Path, bool]:
    """Each file, and whether it was found in a folder. ``others`` are known to be no recordings."""
    paths: list[tuple[Path, bool]] = []
    for path in map(Path, [files] if isinstance(files, str | os.PathLike) else files):
        if not path.exists():
            raise DataError(f"There is no file {path}.")
        found = _inside(path, {other.resolve() for other in others}) if path.is_dir() else [path]
        paths += [(one, path.is_dir()) for one in sorted(found, key=lambda p: natural(str(p)))]
    if not paths or len({path.resolve() for path, _ in paths}) < len(paths):
        raise SettingError("Name one or more recordings, each only once.")
    return dict(paths)
