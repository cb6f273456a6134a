"""Text with a row for each sample: OpenBCI, BrainFlow, OpenViBE, Emotiv, Muse and others."""

import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from keras_mi.errors import DataError
from keras_mi.recordings.channels import is_housekeeping
from keras_mi.recordings.clock import Clock, clock_of, rough_period
from keras_mi.recordings.event_tables import loosely
from keras_mi.recordings.events import is_marker, label_text, pulses
from keras_mi.recordings.source import STIMULUS, Channel, Events, Hints, Source
from keras_mi.recordings.text_layout import Layout, NoTableError, layout_of
from keras_mi.trials import require_within_limits

if TYPE_CHECKING:
    import pandas as pd

_RATE = re.compile(
    r"(?:sampl\w*[ _]*(?:rate|freq\w*)|\bfs|\bsfreq|^time:)\D{0,12}?(\d+[.,]?\d*)", re.I | re.M
)
_TIME = re.compile(r"(unix|lsl)?(time(stamps?|s)?|t|seconds?|secs?)(:.*|m?s|sec|seconds)?")
_WITH_UNIT = re.compile(r"(.*?)\s*[(\[]\s*([^\s()\[\]]{1,10})\s*[)\]]")
_MAKERS = {
    "openbci": "OpenBCI text",
    "eeg_\\d+|eeg\\.counter": "Emotiv text",
    "time:\\d": "OpenViBE text",
}
_NOT_A_NUMBER = ("nan", "na", "n/a", "#n/a", "null", "none", "-", "")
_ROWS_AT_A_TIME = 20_000
# Seconds since 1970 have been above this since 2001.
_UNIX_TIME = 1e9
_SLOWEST_RATE = 16


def read_text(path: Path, hints: Hints) -> Source:
    """Every column is a channel; the choice among them is made as for any file."""
    layout = layout_of(path)
    maker = next(
        (name for sign, name in _MAKERS.items() if re.search(sign, layout.title, re.I)), ""
    )
    channels = _columns(layout, "uV" * maker.startswith(("OpenBCI", "Emotiv")))
    names = [channel.name for channel in channels]
    markers = [i for i, name in enumerate(names) if is_marker(name, hints.label_column)]
    signals = [i for i, name in enumerate(names) if not is_housekeeping(name) and i not in markers]
    size = int(path.stat().st_size / layout.bytes_per_row)
    require_within_limits((len(signals) * size,), str(path))
    table = _Table(path, layout, names, signals, markers)

    def read(picks: Sequence[int]) -> np.ndarray:
        signal = table.channels(picks)
        if maker.startswith("OpenBCI") and not signal[:, 0].any() and signal.shape[1] > 1:
            signal[:, 0] = signal[:, 1]  # its first row is written before the first sample comes
        return signal

    declared = found[1].replace(",", ".") if (found := _RATE.search(layout.title)) else 0
    clock = _clock(table.times, hints.sfreq or float(declared))
    if not (sfreq := hints.sfreq or float(declared) or (clock and clock.sfreq)):
        raise DataError(f"{path} says no rate, and has no column of times. Pass --sfreq.")
    source = Source(path, maker or "Delimited text", sfreq, channels, table.length, read)
    source.use_clock(clock)
    for column in markers:
        labels = table.texts(column)
        found_events = pulses(labels)
        if loosely(names[column]) == "eventid" and clock and table.dates is not None:
            found_events = _dated(labels, table.texts(table.dates), clock, layout.decimal)
        source.events.append(Events(STIMULUS, names[column], *found_events))
    return source


def _columns(layout: Layout, unit: str) -> list[Channel]:
    names = list(layout.header or ())
    if not names and (count := re.search(r"Number of channels = (\d{1,3})", layout.title)):
        # OpenBCI's GUI 4 writes no header.
        names = ["Sample Index", *(f"EXG Channel {n}" for n in range(int(count[1])))]
        names += [f"Aux {n}" for n in range(layout.width - len(names) - 1)] + ["Timestamp"]
    names = (names + [""] * layout.width)[: layout.width]
    units = (list(layout.units or ()) + [""] * layout.width)[: layout.width]
    channels = []
    for number, (name, own) in enumerate(zip(names, units, strict=True), start=1):
        if found := _WITH_UNIT.fullmatch(name):
            name, own = found.groups()
        # A column without a name beside named ones is a row number, or nothing.
        channels.append(
            Channel(
                name or ("Index" if any(names) else f"#{number}"), "", own.strip("()[]") or unit
            )
        )
    return channels


class _Table:
    """The columns that may be needed, read once and a stretch of rows at a time."""

    def __init__(
        self, path: Path, layout: Layout, names: list[str], signals: list[int], markers: list[int]
    ) -> None:
        self._path, self._layout, self._names = path, layout, names
        keys = list(map(loosely, names))
        self.dates = keys.index("eventdate") if "eventdate" in keys else None
        self._time = next((i for i, key in enumerate(keys) if _TIME.fullmatch(key)), None)
        self._numbers: dict[int, list[np.ndarray]] = {column: [] for column in signals}
        texts = markers if self.dates is None else [*markers, self.dates]
        self._texts: dict[int, dict[int, str]] = {column: {} for column in texts}
        self._faults: dict[int, str] = {}
        self._times: list[np.ndarray] = []
        self.length = 0
        for rows in self._stretches():
            self._add(rows)
        if not self.length:
            raise NoTableError(f"{path} has no column that holds a signal: {', '.join(names)}.")

    def _stretches(self) -> Iterator["pd.DataFrame"]:
        import pandas as pd

        layout = self._layout
        try:
            with (
                self._path.open(encoding=layout.encoding, errors="replace") as file,
                warnings.catch_warnings(),
            ):
                warnings.simplefilter("ignore")
                for _ in range(layout.skip):
                    file.readline()
                yield from pd.read_csv(
                    file,
                    sep=r"\s+" if layout.separator == " " else layout.separator,
                    decimal=layout.decimal,
                    names=range(layout.width + 1),  # the one more shows a separator too many
                    dtype=dict.fromkeys(self._texts, str),
                    keep_default_na=False,
                    na_values=[""],
                    skipinitialspace=True,
                    skip_blank_lines=False,
                    low_memory=False,
                    chunksize=_ROWS_AT_A_TIME,
                )
        except (pd.errors.ParserError, pd.errors.EmptyDataError, UnicodeError) as error:
            cause = " ".join(str(error).split()[-8:])
            raise DataError(
                f"{self._path}: its rows do not all have the same columns ({cause})."
            ) from error

    def _values(self, cells: "pd.Series") -> tuple[np.ndarray, np.ndarray]:
        """The numbers, and which cells hold other text."""
        import pandas as pd

        if cells.dtype.kind in "fiu":
            return cells.to_numpy(float), np.zeros(len(cells), bool)
        texts, mark = cells.fillna("").astype(str).str.strip(), self._layout.decimal
        grouped = texts.str.fullmatch(
            rf"-?\d{{1,3}}([{',' if mark == '.' else '.'}]\d{{3}})+({re.escape(mark)}\d*)?"
        )
        texts = texts.where(
            ~grouped, texts.str.replace("," if mark == "." else ".", "", regex=False)
        )
        plain = (
            texts.str.replace(r"[\s']", "", regex=True)
            .str.replace("\u2212", "-")
            .str.replace(mark, ".", regex=False)
        )
        numbers = pd.to_numeric(plain, errors="coerce").to_numpy(float)
        return numbers, np.isnan(numbers) & ~texts.str.lower().isin(_NOT_A_NUMBER).to_numpy()

    def _add(self, rows: "pd.DataFrame") -> None:
        import pandas as pd

        if not isinstance(rows.index, pd.RangeIndex):
            raise DataError(f"{self._path}: its first row has more values than there are columns.")
        values = {column: self._values(rows[column]) for column in self._numbers}
        # Blank rows, comments, a repeated header and rows with only a marker are no samples.
        kept = np.zeros(len(rows), bool)
        for column, (numbers, other) in values.items():
            kept |= ~np.isnan(numbers) | (rows[column].notna().to_numpy() & ~other)
        lines = rows.index.to_numpy() + self._layout.skip + 1
        if (extra := rows[self._layout.width].notna().to_numpy() & kept).any():
            raise DataError(
                f"{self._path}, line {lines[extra][0]}: more values than there are columns. "
                "Does the separator also occur inside a value?"
            )
        if not self.length and self._time is None and kept.any():
            unix = (c for c, (numbers, _) in values.items() if (numbers[kept] > _UNIX_TIME).all())
            self._time = next(unix, None)
        for column, (numbers, other) in values.items():
            if (other := other & kept).any():
                text = rows[column].to_numpy()[other][0]
                self._faults.setdefault(column, f"line {lines[other][0]}: {text!r} is not a number")
            with np.errstate(over="ignore"):
                self._numbers[column].append(numbers[kept].astype("float32"))
        if self._time is not None:
            self._times.append(self._seconds(rows[self._time][kept]))
        samples = self.length + np.cumsum(kept) - kept
        for column, found in self._texts.items():
            texts = rows[column].fillna("").str.strip().to_numpy(object)
            for row in np.flatnonzero((texts != "") & (texts != self._names[column])).tolist():
                if kept[row] or label_text(texts[row]) != "0":
                    found.setdefault(int(samples[row]), texts[row])
        self.length += int(kept.sum())

    def _seconds(self, cells: "pd.Series") -> np.ndarray:
        import pandas as pd

        numbers, other = self._values(cells)
        if not len(cells) or other.mean() < 0.5:
            return numbers
        texts = cells.astype(str).str.replace(",", ".")
        if texts.str.fullmatch(r"\d+:\d\d:\d\d(\.\d*)?").all():
            return pd.to_timedelta(texts, errors="coerce").dt.total_seconds().to_numpy()
        dates = pd.to_datetime(texts, errors="coerce", utc=True, format="ISO8601")
        return (dates - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy()

    @property
    def times(self) -> np.ndarray | None:
        return np.concatenate(self._times) if self._times else None

    def texts(self, column: int) -> np.ndarray:
        found, written = np.full(self.length, "", object), self._texts[column]
        spelled = {text: label_text(text) for text in set(written.values())}
        for sample, text in written.items():
            if sample < self.length and text.lower() not in _NOT_A_NUMBER:
                found[sample] = spelled[text]
        return found

    def channels(self, picks: Sequence[int]) -> np.ndarray:
        signal = np.empty((len(picks), self.length), "float32")
        for row, column in enumerate(picks):
            if column not in self._numbers:
                raise DataError(
                    f"{self._path}: the column {self._names[column]} is no EEG channel."
                )
            np.concatenate(self._numbers[column], out=signal[row])
            # A column of words is left out later, as one without numbers.
            if column in self._faults and np.isfinite(signal[row]).mean() > 0.5:
                raise DataError(
                    f"{self._path}, {self._faults[column]} (column {self._names[column]})."
                )
        return signal


def _clock(times: np.ndarray | None, sfreq: float) -> Clock | None:
    """The times may count seconds, milliseconds or less; the rate tells which."""
    if times is None or (known := np.isfinite(times)).mean() < 0.9:
        return None
    times = np.interp(np.arange(len(times)), np.flatnonzero(known), times[known])
    if (
        not 0 < (period := rough_period(times)) < np.inf
        or np.array_equal(times, times[0] + np.arange(len(times)))
        and sfreq != 1000
    ):
        return None  # it stands still, or merely counts the rows
    scales = 1e-3 ** np.arange(4)
    if sfreq:
        return clock_of(times * scales[np.abs(np.log(period * scales * sfreq)).argmin()])
    return next((clock_of(times * s) for s in scales if period * s <= 1 / _SLOWEST_RATE), None)


def _dated(
    codes: np.ndarray, dates: np.ndarray, clock: Clock, decimal: str
) -> tuple[np.ndarray, list[str]]:
    """OpenViBE's events have times of their own, and several in a row are joined by colons."""
    samples, labels = list[int](), list[str]()
    for row in np.flatnonzero(codes != "").tolist():
        own = codes[row].split(":")
        try:
            times = np.array([float(text.replace(decimal, ".")) for text in dates[row].split(":")])
        except ValueError:
            times = np.zeros(0)
        samples += clock.samples_at(times).tolist() if len(times) == len(own) else [row] * len(own)
        labels += map(label_text, own)
    return np.array(samples, int), labels
