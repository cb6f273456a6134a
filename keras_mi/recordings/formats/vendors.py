"""Files that MNE reads only once it is told more: Neuroscan, ANT and BCI2000."""

import re
import struct
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from keras_mi._util import units
from keras_mi.errors import DataError

_SAMPLED_BYTES = 2**18


def is_bci2000(start: bytes) -> bool:
    """Whether a file's first bytes are those of BCI2000's format."""
    return start.startswith((b"BCI2000V", b"HeaderLen"))


def read_cnt(path: Path) -> Any:
    """Open a ``.cnt`` file of Neuroscan or of ANT, which both use this ending."""
    import mne

    with path.open("rb") as file:
        start = file.read(_SAMPLED_BYTES)
    if start.startswith((b"RIFF", b"RF64")):
        return mne.io.read_raw_ant(path, verbose="error")
    try:
        return mne.io.read_raw_cnt(path, verbose="error")
    except RuntimeError:  # MNE goes by the header's count of samples, which is often wrong
        width = "int32" if _has_32_bits(start) else "int16"
        return mne.io.read_raw_cnt(
            path, data_format=width, recompute_n_samples=True, verbose="error"
        )


def _has_32_bits(start: bytes) -> bool:
    """Then every second 16-bit word is an upper half, which hardly changes."""
    (channels,) = struct.unpack_from("<H", start, 370)
    body = start[900 + 75 * channels :]
    words = np.frombuffer(body, "<i2", len(body) // (4 * channels) * 2 * channels).astype(int)
    lower, upper = np.median(np.abs(np.diff(words.reshape(-1, channels, 2), axis=0)), axis=(0, 1))
    return bool(upper <= 1 and lower > 2 * upper)


def read_bci2000(path: Path) -> Any:
    """Read a BCI2000 file in volts and with its channels' names. MNE leaves both in the header."""
    import mne

    raw = mne.io.read_raw_bci2k(path, preload=True, verbose="error")
    with path.open("rb") as file:
        length = re.search(rb"HeaderLen=\s*(\d+)", line := file.readline())
        header = file.read(int(length[1]) - len(line) if length else 0).decode("latin1")
    eeg = [
        name
        for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True)
        if kind == "eeg"
    ]

    def listed(name: str) -> list[str]:
        found = re.search(rf"\b{name}=\s*(\d+)\s+(.*)", header)
        return found[2].split()[: len(eeg)] if found and int(found[1]) == len(eeg) else []

    try:
        offsets = np.array(listed("SourceChOffset") or ["0"], float)[:, None]
        gains = [units.microvolts_in(text) or float(text) for text in listed("SourceChGain")]
    except ValueError:
        gains = []
    if not gains:
        raise DataError(f"{path} is of BCI2000, but has no SourceChGain for each of its channels.")
    scale = 1e-6 * np.array(gains)[:, None]
    raw.apply_function(lambda x: (x - offsets) * scale, eeg, channel_wise=False, verbose="error")
    names = list(map(unquote, listed("ChannelNames"))) or [f"#{n + 1}" for n in range(len(eeg))]
    return raw.rename_channels(dict(zip(eeg, names, strict=True)), verbose="error")
