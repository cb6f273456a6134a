"""Reading EEG and MATLAB files, with errors that name the file and what is wrong with it."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from keras_mi._util import units
from keras_mi.errors import DataError, KerasMIError
from keras_mi.recordings.formats import edf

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


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(256).lstrip(b"\xef\xbb\xbf \t\r\n")


def is_web_page(path: Path) -> bool:
    """Whether it holds HTML, as when a server sent an error or a login page for a recording."""
    return _start(path).startswith(b"<")


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into a ``DataError``."""
    try:
        if not _start(path):
            raise DataError(f"{path} is empty. {_REMEDY}")
        if is_web_page(path):
            raise DataError(f"{path} is a web page, not a recording. {_REMEDY}")
        yield
    except (KerasMIError, MemoryError):
        raise
    except PermissionError as error:
        raise DataError(f"{path} cannot be opened: permission denied.") from error
    except Exception as error:
        cause = " ".join(str(error).split())[:120] or type(error).__name__
        raise DataError(f"{path} is truncated or damaged ({cause}). {_REMEDY}") from error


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

    if path.suffix.lower() not in (".edf", ".bdf"):
        return mne.io.read_raw(path, verbose="error")
    # Latin-1 passes an annotation's bytes through, whatever their encoding.
    raw = mne.io.read_raw(path, encoding="latin1", verbose="error")
    written = set(raw.annotations.description)
    raw.annotations.rename({text: edf.text_of(text.encode("latin1")) for text in written})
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
