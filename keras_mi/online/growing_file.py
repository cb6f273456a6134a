"""A FIF file that is whole after every addition, whenever its writer is killed.

MNE writes only finished recordings. But a FIF file is a chain of tags, each of which says where
the next one is. New samples and a new ending go behind the old ending, and only then is the chain
bent to them, by changing four bytes.
"""

import os
import struct
import tempfile
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from keras_mi.errors import SettingError
from keras_mi.recordings.formats.mne_files import SIMULATED

# A tag's kind, type, size, and the place of the next one: 0 if that follows, and -1 for none.
_HEAD = struct.Struct(">iIii")
_NEXT = _HEAD.size - 4
_MOST_BYTES = 2**31 - 1


def _tag(kind: int, type_: int, content: bytes, following: int = 0) -> bytes:
    return _HEAD.pack(kind, type_, len(content), following) + content


def _opening(names: Sequence[str], sfreq: float, is_simulated: bool) -> tuple[bytes, int]:
    """All that MNE writes before the samples, and the place of the last tag in it."""
    import mne
    from mne.io.constants import FIFF

    info = mne.create_info(list(names), sfreq, "eeg", verbose="error")
    info.set_meas_date(datetime.now(UTC))
    info["subject_info"] = {"his_id": SIMULATED} if is_simulated else None
    with tempfile.TemporaryDirectory() as folder:
        raw = mne.io.RawArray(np.zeros((len(names), 1)), info, verbose="error")
        raw.save(path := Path(folder, "empty_raw.fif"), verbose="error")
        content = path.read_bytes()
    last = place = 0
    while (head := _HEAD.unpack_from(content, place))[0] != FIFF.FIFF_DATA_BUFFER:
        last, place = place, place + _HEAD.size + head[2]
    return content[:place], last


class GrowingFile:
    """A new FIF file to which samples and annotations are added. It never replaces a file.

    Attributes:
        length: The samples so far.
    """

    def __init__(
        self, path: Path, names: Sequence[str], sfreq: float, is_simulated: bool = False
    ) -> None:
        opening, self._link = _opening(names, sfreq, is_simulated)
        self._path, self._sfreq, self.length = path, sfreq, 0
        self._notes: list[tuple[float, float, str]] = []
        self._file = path.open("xb", buffering=0)
        self._write(opening)

    def add(self, microvolts: np.ndarray, notes: Sequence[tuple[int, float, str]]) -> None:
        """Samples as (channel, time), and annotations as (sample among these, seconds, text)."""
        from mne.io.constants import FIFF

        self._notes += [((self.length + at) / self._sfreq, *rest) for at, *rest in notes]  # type: ignore[misc]
        volts = (1e-6 * microvolts.T).astype(">f4").tobytes()
        content = _tag(FIFF.FIFF_DATA_BUFFER, FIFF.FIFFT_FLOAT, volts) + self._ending()
        if (place := self._file.seek(0, os.SEEK_END)) + len(content) > _MOST_BYTES:
            raise SettingError(f"{self._path} is full, at 2 GB. Record the rest into another file.")
        self._write(content)
        self._file.seek(self._link + _NEXT)
        self._write(struct.pack(">i", place))
        self._link, self.length = place, self.length + microvolts.shape[1]

    def _write(self, content: bytes) -> None:
        while content:
            content = content[self._file.write(content) :]
        os.fsync(self._file.fileno())

    def _ending(self) -> bytes:
        from mne.io.constants import FIFF

        def block(edge: int, kind: int) -> bytes:
            return _tag(edge, FIFF.FIFFT_INT, struct.pack(">i", kind))

        parts = [block(FIFF.FIFF_BLOCK_END, FIFF.FIFFB_RAW_DATA)]
        if self._notes:
            onsets, seconds, texts = zip(*sorted(self._notes), strict=True)
            starts, ends = (np.array(t, ">f4").tobytes() for t in (onsets, np.add(onsets, seconds)))
            joined = ":".join(text.replace(":", "{COLON}") for text in texts)
            parts += [
                block(FIFF.FIFF_BLOCK_START, FIFF.FIFFB_MNE_ANNOTATIONS),
                _tag(FIFF.FIFF_MNE_BASELINE_MIN, FIFF.FIFFT_FLOAT, starts),
                _tag(FIFF.FIFF_MNE_BASELINE_MAX, FIFF.FIFFT_FLOAT, ends),
                _tag(FIFF.FIFF_COMMENT, FIFF.FIFFT_STRING, joined.encode("latin1")),
                block(FIFF.FIFF_BLOCK_END, FIFF.FIFFB_MNE_ANNOTATIONS),
            ]
        parts.append(block(FIFF.FIFF_BLOCK_END, FIFF.FIFFB_MEAS))
        return b"".join(parts) + _tag(FIFF.FIFF_NOP, FIFF.FIFFT_VOID, b"", -1)

    def close(self) -> None:
        """Close the file. A file without any samples could not be opened, and is removed."""
        self._file.close()
        if not self.length:
            self._path.unlink()
