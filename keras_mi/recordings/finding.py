"""From what the user names to the files that are read, and to each one's reader."""

import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path

from natsort import natsorted

from keras_mi._util import values
from keras_mi.errors import DataError, SettingError
from keras_mi.recordings import bids
from keras_mi.recordings.formats import opening, vendors
from keras_mi.recordings.formats.arrays import read_numpy
from keras_mi.recordings.formats.matlab import read_matlab
from keras_mi.recordings.formats.mne_files import read_mne
from keras_mi.recordings.formats.text import read_text
from keras_mi.recordings.formats.xdf import read_xdf
from keras_mi.recordings.options import ReadingOptions
from keras_mi.recordings.source import Source

File = str | os.PathLike[str]

_READERS: dict[str, Callable[[Path, ReadingOptions], Source]] = {
    **dict.fromkeys((".csv", ".tsv", ".txt", ".asc", ".tab", ".easy"), read_text),
    **dict.fromkeys((".npz", ".npy"), read_numpy),
    ".mat": read_matlab,
    ".xdf": read_xdf,
}
_RARER = ".cnt", ".easy", ".nedf", ".cdt", ".lay", ".nxe"
# A recording that is a folder.
_BUNDLES = ".mff", ".mefd", ".ds"
# Files with the later endings may be anything. So in a folder they count only without the earlier.
_ENDINGS = (
    (".edf", ".bdf", ".gdf", ".fif", ".fif.gz", ".vhdr", ".set", ".npz", ".xdf", *_RARER),
    (".mat", ".npy"),
    (".csv", ".tsv", ".txt"),
    (".dat",),
)
_COPIES = ("derivatives", "sourcedata")
_NO_RECORDING = re.compile(
    r"(.*[_-])?(events|channels|electrodes|scans|participants|labels?)$|readme", re.I
)


def open_source(path: Path, options: ReadingOptions) -> Source:
    """Open a file with the reader for its ending.

    A table of text may have any ending that no other format has.
    """
    with opening.reading(path):
        start = opening.start_of(path, 1024)
    reader = _READERS.get(path.suffix.lower(), read_mne)
    if path.suffix.lower() in ("", ".dat", ".log") and re.fullmatch(rb"[\t\r\n -\xff]*", start):
        reader = read_mne if vendors.is_bci2000(start) else read_text
    source = reader(path, options)
    if not 0 < source.sfreq < 1e6:
        raise DataError(f"{path} has no usable rate ({source.sfreq:g} Hz).")
    source.files.append(path)
    return source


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
    try:
        named = values.paths(files)
    except (TypeError, ValueError) as error:
        kind = type(files).__name__
        raise SettingError(f"This takes the paths of files or folders, and no {kind}.") from error
    paths: list[tuple[Path, bool]] = []
    for path in named:
        if not path.exists():
            raise DataError(f"There is no file {path}.")
        is_folder = path.is_dir() and path.suffix.lower() not in _BUNDLES
        found = _inside(path, {other.resolve() for other in others}) if is_folder else [path]
        paths += [(one, is_folder) for one in natsorted(found, key=str)]
    if not paths or len({path.resolve() for path, _ in paths}) < len(paths):
        raise SettingError("Name one or more recordings, each only once.")
    return dict(paths)
