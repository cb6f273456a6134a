"""Reading EDF, GDF and MATLAB files, with errors that name the file and what is wrong with it."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from keras_mi.errors import DataError, KerasMIError

if TYPE_CHECKING:
    import mne

_REMEDY = "Delete it and download it again."
# Scalp EEG never varies by this many microvolts; a file that seems to has mislabelled its unit.
_IMPOSSIBLE_MICROVOLTS = 1e5


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into a ``DataError``."""
    try:
        with path.open("rb") as file:
            start = file.read(256).lstrip(b"\xef\xbb\xbf \t\r\n").lower()
        if not start:
            raise DataError(f"{path} is empty. {_REMEDY}")
        if start.startswith(b"<"):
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
    """The header and events of an EDF or GDF file; the signal stays on disk."""
    import mne

    with reading(path), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if path.suffix.lower() == ".gdf":
            return mne.io.read_raw_gdf(path, verbose="error")
        _check_edf_size(path)
        return mne.io.read_raw_edf(path, verbose="error")


def _check_edf_size(path: Path) -> None:
    # MNE would read what is there and carry on with fewer trials.
    with path.open("rb") as file:
        header = file.read(256)
        header_bytes, records, signals = (
            int(header[184:192]),
            int(header[236:244]),
            int(header[252:]),
        )
        file.seek(256 + 216 * signals)
        samples = sum(int(file.read(8)) for _ in range(signals))
    size, promised = path.stat().st_size, header_bytes + 2 * samples * records
    if size < promised:
        raise DataError(f"{path} is truncated: {size:,} of {promised:,} bytes. {_REMEDY}")


def microvolts(raw: "mne.io.BaseRaw", path: Path, picks: list[int]) -> np.ndarray:
    """Some channels of an opened file, (channel, time)."""
    with reading(path):
        signal = raw.get_data(picks, verbose="error")
    # MNE takes a unit that it does not know for volts; these data sets store microvolts.
    if np.nanstd(signal[0]) * 1e6 < _IMPOSSIBLE_MICROVOLTS:
        signal *= 1e6
    return signal.astype("float32")


def events(raw: "mne.io.BaseRaw") -> tuple[np.ndarray, np.ndarray]:
    """The sample and the description of each annotation."""
    samples = np.round(raw.annotations.onset * raw.info["sfreq"]).astype(int)
    return samples, np.array(list(raw.annotations.description), str)
