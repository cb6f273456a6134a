"""Reading EEG and MATLAB files, with errors that name the file and what is wrong with it."""

import re
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any
from zipfile import BadZipFile

import numpy as np

from keras_mi._util import units
from keras_mi._util.text import decoded
from keras_mi.errors import DataError, KerasMIError
from keras_mi.recordings.formats import edf, vendors

if TYPE_CHECKING:
    import mne

_OTHER_FILE = {
    ".vmrk": "Name the .vhdr file beside it.",
    ".fdt": "Name the .set file beside it.",
    **dict.fromkeys((".xls", ".xlsx", ".ods"), "It is a spreadsheet; save it as CSV."),
    **dict.fromkeys((".zip", ".tar", ".7z"), "It is an archive; unpack it first."),
    ".pkl": "Pickles can run code. Save an .npz with the arrays X, y and sfreq.",
}
_REMEDY = "Replace it with a complete copy."
_WEB_PAGE = re.compile(rb"<(!doctype html|html|head|body|error|title|script|!--|h1|p>)", re.I)
_CUT_SHORT = re.compile(r"truncat|could not read bytes|unexpected end|end.of.(file|stream)", re.I)
_MISSING = re.compile(r"(?:No module named|module|package)\W+(\w+)")


def start_of(path: Path, size: int = 256) -> bytes:
    """A file's first bytes, after any blank ones. A recording that is a folder gives its name."""
    if path.is_dir():
        return b"\0" + path.name.encode()
    with path.open("rb") as file:
        return file.read(size).lstrip(b"\xef\xbb\xbf \t\r\n")


def is_web_page(path: Path) -> bool:
    """Whether a file holds HTML, as when a server sent an error or a login page for a recording."""
    return (start := start_of(path)).startswith(b"<") and bool(_WEB_PAGE.search(start))


def _in_words(path: Path, error: Exception) -> str:
    cause = " ".join(str(error).split())[:120] or type(error).__name__
    is_missing = isinstance(error, ImportError) or "pip install" in str(error)
    if is_missing and (package := _MISSING.search(str(error))):
        return f"To read {path}, MNE needs another package. Run: pip install {package[1]}"
    if isinstance(error, EOFError | zlib.error | BadZipFile) or _CUT_SHORT.search(cause):
        return f"{path} is truncated or damaged ({cause}). {_REMEDY}"
    return (
        f"{path} could not be read ({cause}). It may be incomplete, or not in the format that its "
        "ending stands for."
    )


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever a library raises on a file into a ``DataError``."""
    try:
        if not start_of(path):
            raise DataError(f"{path} is empty. {_REMEDY}")
        if is_web_page(path):
            raise DataError(f"{path} is a web page, not a recording. {_REMEDY}")
        yield
    except (KerasMIError, MemoryError):
        raise
    except PermissionError as error:
        raise DataError(f"{path} cannot be opened: permission denied.") from error
    except Exception as error:
        raise DataError(_in_words(path, error)) from error


def mat_variables(path: Path) -> set[str]:
    """The names of the variables in a MATLAB file."""
    from scipy.io import whosmat

    with reading(path):
        return {name for name, _, _ in whosmat(path)}


def read_mat(path: Path, needs: tuple[str, ...] = ()) -> dict[str, Any]:
    """A MATLAB file's variables, with structs as dictionaries."""
    from scipy.io import loadmat

    with reading(path):
        content = loadmat(path, simplify_cells=True)
    if missing := [name for name in needs if name not in content]:
        raise DataError(
            f"{path} has no variable {missing[0]!r}, so it is not the expected recording."
        )
    return content


def open_raw(path: Path) -> "mne.io.BaseRaw":
    """The header and events of a file that MNE reads; the signal stays on disk."""
    with reading(path), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        suffix = path.suffix.lower()
        if suffix == ".eeg" and any(path.with_suffix(s).exists() for s in (".vhdr", ".VHDR")):
            suffix = ".vmrk"
        if suffix in _OTHER_FILE:
            raise DataError(f"{path} cannot be read as it is. {_OTHER_FILE[suffix]}")
        if suffix in (".edf", ".bdf"):
            edf.read_header(path)  # refuses a truncated file
        try:
            return _read_raw(path)
        except FileNotFoundError as error:
            raise DataError(f"{path} needs a companion file that is missing: {error}") from error
        except ValueError as error:
            if "Unsupported file type" not in str(error):
                raise
            with path.open("rb") as file:
                hint = (
                    " It looks like EDF: rename it to .edf." if file.read(8) == b"0       " else ""
                )
            raise DataError(f"{path} has an ending that no format here has.{hint}") from error


def _read_raw(path: Path) -> "mne.io.BaseRaw":
    import mne

    if vendors.is_bci2000(start_of(path)):
        return vendors.read_bci2000(path)
    if path.suffix.lower() == ".cnt":
        return vendors.read_cnt(path)
    if path.suffix.lower() == ".dat":  # asked for both of its kinds, MNE would hide the cause
        return mne.io.read_raw_curry(path, verbose="error")
    if path.suffix.lower() not in (".edf", ".bdf"):
        return mne.io.read_raw(path, verbose="error")
    # Latin-1 passes an annotation's bytes through, whatever their encoding.
    raw = mne.io.read_raw(path, encoding="latin1", verbose="error")
    written = set(raw.annotations.description)
    raw.annotations.rename({text: decoded(text.encode("latin1")) for text in written})
    return raw


def microvolts(raw: "mne.io.BaseRaw", path: Path, picks: list[int]) -> np.ndarray:
    """Some channels of an opened file, (channel, time)."""
    with reading(path):
        signal = raw.get_data(picks, verbose="error")
    return units.in_microvolts(signal)


def events(raw: "mne.io.BaseRaw") -> tuple[np.ndarray, np.ndarray]:
    """The sample and the description of each annotation."""
    # A cropped FIF file still counts from the start of the original.
    samples = np.round((raw.annotations.onset - raw.first_time) * raw.info["sfreq"]).astype(int)
    return samples, np.array(list(raw.annotations.description), str)
