"""The time and the memory that reading takes, for a usual file and for one ten times as long."""

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np

from keras_mi import datasets

SFREQ, CUE_SECONDS = 250, 5


def _edf(path: Path, signal: np.ndarray, codes: np.ndarray) -> None:
    import edfio

    channels = [
        edfio.EdfSignal(r, SFREQ, label=f"E{n}", physical_dimension="uV")
        for n, r in enumerate(signal)
    ]
    cues = [
        edfio.EdfAnnotation(cue / SFREQ, None, str(codes[cue])) for cue in np.flatnonzero(codes)
    ]
    edfio.Edf(channels, annotations=cues).write(path)


def _csv(path: Path, signal: np.ndarray, codes: np.ndarray) -> None:
    header = ",".join(["time", *(f"E{n}" for n in range(len(signal))), "marker"])
    columns = np.column_stack([np.arange(len(codes)) / SFREQ, signal.T, codes])
    np.savetxt(path, columns, "%.3f", ",", header=header, comments="")


def _mat(path: Path, signal: np.ndarray, codes: np.ndarray) -> None:
    from scipy.io import savemat

    savemat(path, {"X": signal, "y": codes, "fs": SFREQ})


def _npz(path: Path, signal: np.ndarray, codes: np.ndarray) -> None:
    np.savez(path, X=signal, y=codes, sfreq=SFREQ)


# Each format's writer, and its channels.
FORMATS: dict[str, tuple[Callable[[Path, np.ndarray, np.ndarray], None], int]] = {
    "edf": (_edf, 64),
    "csv": (_csv, 16),
    "mat": (_mat, 64),
    "npz": (_npz, 64),
}


def measure(suffix: str, minutes: int) -> tuple[float, float]:
    """The processor's seconds, and the peak of memory over the samples' size as float32."""
    write, channels = FORMATS[suffix]
    signal = 20 * np.random.default_rng(0).standard_normal(
        (channels, minutes * 60 * SFREQ), "float32"
    )
    codes = np.zeros(signal.shape[1], int)
    codes[:: CUE_SECONDS * SFREQ] = np.arange(minutes * 60 // CUE_SECONDS) % 2 + 1
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder, f"recording.{suffix}"), signal, codes)
        started = time.process_time()
        datasets.read(path)
        seconds = time.process_time() - started
        tracemalloc.start()
        datasets.read(path)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return seconds, peak / signal.nbytes


if __name__ == "__main__":
    for name in FORMATS:
        measure(name, minutes=1)  # the first reading pays for the imports
        (short, _), (long, peak) = measure(name, minutes=10), measure(name, minutes=100)
        print(
            f"{name}: ten times the length takes {long / short:.1f} times as long "
            f"({long:.1f} s), and {peak:.2f} times its size in memory"
        )
