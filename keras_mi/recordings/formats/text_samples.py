"""The columns of a table of text, as numbers, times and labels."""

import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from keras_mi.errors import DataError
from keras_mi.recordings.clock import hash_rows, repeated_rows
from keras_mi.recordings.event_tables import loosely
from keras_mi.recordings.events import label_text
from keras_mi.recordings.formats.text_layout import Layout, NoTableError

if TYPE_CHECKING:
    import pandas as pd

_TIME = re.compile(r"(unix|lsl)?(time(stamps?|s)?|t|seconds?|secs?)(:.*|m?s|sec|seconds)?")
_NOT_A_NUMBER = ("nan", "na", "n/a", "#n/a", "null", "none", "-", "")
_ROWS_AT_A_TIME = 20_000
# Seconds since 1970 have been above this since 2001.
_UNIX_TIME = 1e9


class SampleTable:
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
        self._texts: dict[int, list[np.ndarray]] = {column: [] for column in texts}
        # Markers in rows of their own, by the sample that follows.
        self._between: dict[int, dict[int, str]] = {column: {} for column in texts}
        self._faults: dict[int, str] = {}
        self._times: list[np.ndarray] = []
        self.length = 0
        for rows in self._stretches():
            self._add(rows)
        if not self.length:
            raise NoTableError(f"{path} has no column that holds a signal: {', '.join(names)}.")
        self.repeats = self._drop_repeats()

    def _drop_repeats(self) -> int:
        columns = (np.concatenate(v) for c, v in self._numbers.items() if c != self._time)
        marks = np.broadcast_to(hash_rows(columns), self.length)
        if not (is_repeat := repeated_rows(self.times, marks)).any():
            return 0
        kept = np.cumsum(~is_repeat) - 1
        for column in self._texts:
            texts = self.texts(column)
            # A marker may stand in only the second of two equal rows.
            own = is_repeat & np.r_[False, marks[1:] == marks[:-1]] & (texts != "") & (texts != "0")
            self._between[column] = dict(zip(kept[own].tolist(), texts[own], strict=True))
            self._texts[column] = [texts[~is_repeat]]
        for stretches in (*self._numbers.values(), *([self._times] if self._times else [])):
            stretches[:] = [np.concatenate(stretches)[~is_repeat]]
        self.length -= int(is_repeat.sum())
        return int(is_repeat.sum())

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
        for column, stretches in self._texts.items():
            # Each different text is looked at once, and all its cells share the result.
            codes, written = pd.factorize(rows[column].fillna(""))
            texts = np.array([self._label(text, column) for text in written], object)[codes]
            stretches.append(texts[kept])
            for row in np.flatnonzero(~kept & (texts != "") & (texts != "0")).tolist():
                self._between[column][int(samples[row])] = texts[row]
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
        """The time of each sample in the file's own unit; None if it has no column of times."""
        return np.concatenate(self._times) if self._times else None

    def _label(self, text: str, column: int) -> str:
        no_label = text.strip().lower() in _NOT_A_NUMBER or text.strip() == self._names[column]
        return "" if no_label else label_text(text)

    def texts(self, column: int) -> np.ndarray:
        """A column of markers: a text for each sample, which is mostly empty."""
        found = np.concatenate(self._texts[column])
        for sample, text in self._between[column].items():
            found[sample : sample + 1] = text
        return found

    def channels(self, picks: Sequence[int]) -> np.ndarray:
        """The signals of these columns, as float32 of (channel, time)."""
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
