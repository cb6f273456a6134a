"""What MNE does not tell of an EDF or BDF file: its units as written, and where it was paused."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from keras_mi._util.text import decoded
from keras_mi.errors import DataError
from keras_mi.recordings.clock import Clock

_TIMED = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)")
_REMEDY = "Replace it with a complete copy."


@dataclass(frozen=True)
class Header:
    """The parts that are needed. ``sizes`` are each signal's bytes in a record."""

    length: int
    records: int
    record_seconds: float
    paused: bool
    labels: list[str]
    units: list[str]
    sizes: list[int]

    @property
    def signal_units(self) -> list[str]:
        """The units of the signals that MNE gives as channels."""
        pairs = zip(self.labels, self.units, strict=True)
        return [unit for label, unit in pairs if not label.endswith("DF Annotations")]

    def slowness(self, channel: int) -> float:
        """How many samples the quickest signal has for each of this one's."""
        pairs = zip(self.labels, self.sizes, strict=True)
        sizes = [size for label, size in pairs if not label.endswith("DF Annotations")]
        return max(sizes) / sizes[channel]


def read_header(path: Path) -> Header:
    """The header, once the file is known to be as long as it says."""
    with path.open("rb") as file:

        def fields(width: int, count: int = 1) -> list[str]:
            if file.tell() + width * count > size and is_edf:
                raise DataError(f"{path} is truncated: it ends within its header. {_REMEDY}")
            return [decoded(file.read(width)).split("\0")[0].strip() for _ in range(count)]

        size, start = path.stat().st_size, file.read(184)
        is_edf = start.startswith((b"0       ", b"\xffBIOSEMI"))
        sample_bytes = 3 if start.startswith(b"\xff") else 2
        length, kind, records, seconds, signals = (fields(w)[0] for w in (8, 44, 8, 8, 4))
        count = int(signals)
        labels, _, units = (fields(width, count) for width in (16, 80, 8))
        file.seek(256 + 216 * count)
        sizes = [sample_bytes * int(samples) for samples in fields(8, count)]
    header = Header(int(length), int(records), float(seconds), "+D" in kind, labels, units, sizes)
    # MNE would read what is there and carry on with fewer trials.
    if size < (promised := header.length + sum(sizes) * header.records):
        raise DataError(f"{path} is truncated: {size:,} of {promised:,} bytes. {_REMEDY}")
    return header


def timeline(
    path: Path, header: Header, sfreq: float
) -> tuple[Clock, list[tuple[float, float, str]]]:
    """A paused file's clock, and the onset, duration and text of each annotation on that clock."""
    places = np.cumsum([0, *header.sizes])
    rows = [i for i, label in enumerate(header.labels) if label.endswith("DF Annotations")]
    starts, notes = [], []
    with path.open("rb") as file:
        for record in range((path.stat().st_size - header.length) // places[-1]):
            found = []
            for row in rows:
                file.seek(header.length + record * places[-1] + places[row])
                found += _TIMED.findall(file.read(header.sizes[row]))
            if not found:
                raise DataError(f"{path} was paused (EDF+D), but does not say when it went on.")
            starts.append(float(found[0][0]))
            notes += [
                (float(onset), float(duration or 0), decoded(text))
                for onset, duration, texts in found
                for text in filter(None, texts.split(b"\x14"))
            ]
    jumps = np.abs(np.diff(starts) - header.record_seconds) > 0.5 / sfreq
    firsts = np.array([0, *np.flatnonzero(jumps) + 1])
    edges = round(header.record_seconds * sfreq) * np.append(firsts, len(starts))
    return Clock(edges, np.array(starts)[firsts], np.full(len(firsts), 1 / sfreq)), notes
