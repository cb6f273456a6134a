"""Text with a row for each sample: OpenBCI, BrainFlow, OpenViBE, Emotiv, Muse and others."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from keras_mi._util.text import text_of
from keras_mi.errors import DataError
from keras_mi.recordings.channels import is_housekeeping
from keras_mi.recordings.clock import Clock, clock_of, rough_period
from keras_mi.recordings.event_tables import loosely
from keras_mi.recordings.events import is_marker, label_text, pulses
from keras_mi.recordings.formats import arrays
from keras_mi.recordings.formats.text_layout import Layout, layout_of
from keras_mi.recordings.formats.text_samples import SampleTable
from keras_mi.recordings.options import ReadingOptions
from keras_mi.recordings.source import STIMULUS, Channel, Events, Source, note_on_repeats
from keras_mi.trials import MOST_CHANNELS, require_within_limits

_RATE = re.compile(
    r"(?:sampl\w*[ _]*(?:rate|freq\w*)|\bfs|\bsfreq|^time:)\D{0,12}?(\d+[.,]?\d*)", re.I | re.M
)
_WITH_UNIT = re.compile(r"(.*?)\s*[(\[]\s*([^\s()\[\]]{1,10})\s*[)\]]")
_VENDORS = {
    "openbci": "OpenBCI text",
    "eeg_\\d+|eeg\\.counter": "Emotiv text",
    "^neuroelectrics": "Neuroelectrics text",
    "time:\\d": "OpenViBE text",
}
_UNITS = {"OpenBCI text": "uV", "Emotiv text": "uV", "Neuroelectrics text": "nV"}
_SLOWEST_RATE, _UNIX_MILLISECONDS = 16, 1e12


def read_text(path: Path, options: ReadingOptions) -> Source:
    """Open a table of text. Every column is a channel; EEG is chosen as for any file."""
    layout = layout_of(path)
    if path.suffix.lower() == ".easy":
        layout = _of_neuroelectrics(path, layout, not (options.rename or options.label_column))
    vendor = next(
        (name for sign, name in _VENDORS.items() if re.search(sign, layout.title, re.I)), ""
    )
    channels = _columns(layout, _UNITS.get(vendor, ""))
    names = [channel.name for channel in channels]
    markers = [i for i, name in enumerate(names) if is_marker(name, options.label_column)]
    signals = [i for i, name in enumerate(names) if not is_housekeeping(name) and i not in markers]
    size = int(path.stat().st_size / layout.bytes_per_row)
    require_within_limits((len(signals) * size,), str(path))
    table = SampleTable(path, layout, names, signals, markers)
    is_by_row = options.axes and not re.match(
        r"(time|sample)\W*\s*channel", " ".join(np.ravel(options.axes))
    )
    if is_by_row or len(signals) > max(table.length, 32) or len(signals) > MOST_CHANNELS:
        return _by_row(path, table, signals, markers, options)

    def read(picks: Sequence[int]) -> np.ndarray:
        signal = table.channels(picks)
        if vendor.startswith("OpenBCI") and not signal[:, 0].any() and signal.shape[1] > 1:
            signal[:, 0] = signal[:, 1]  # its first row is written before the first sample comes
        return signal

    declared = found[1].replace(",", ".") if (found := _RATE.search(layout.title)) else 0
    clock = _clock(table.times, options.sfreq or float(declared))
    if not (sfreq := options.sfreq or float(declared) or (clock and clock.sfreq)):
        raise DataError(f"{path} says no rate, and has no column of times. Pass --sfreq.")
    source = Source(path, vendor or "Delimited text", sfreq, channels, table.length, read)
    source.notes += note_on_repeats(path, table.repeats)
    source.use_clock(clock, options)
    for column in markers:
        labels = table.texts(column)
        found_events = pulses(labels)
        if loosely(names[column]) == "eventid" and clock and table.dates is not None:
            found_events = _dated(labels, table.texts(table.dates), clock, layout.decimal)
        source.events.append(Events(STIMULUS, names[column], *found_events))
    return source


def _by_row(
    path: Path, table: SampleTable, signals: list[int], markers: list[int], options: ReadingOptions
) -> Source:
    """A table whose rows are not samples."""
    if not options.axes:
        raise DataError(
            f"{path} has {table.length} rows of {len(signals)} values, which is too large a number "
            "of channels. If there is a trial in each row, pass --axes trial,time. For a channel "
            "in each row, pass --axes channel,time."
        )
    found = {"X": table.channels(signals).T} | ({"y": table.texts(markers[0])} if markers else {})
    return arrays.from_arrays(path, "Delimited text", found, replace(options, label_column=None))


def _of_neuroelectrics(path: Path, layout: Layout, is_named: bool) -> Layout:
    """The channels come first, and a marker and the time last. An .info may name the channels."""
    info = path.with_suffix(".info")
    text = text_of(info) if info.is_file() else ""
    names = re.findall(r"Channel \d+: *(\S+)", text)[: layout.width - 2]
    rate = re.search(r"EEG sampling rate: *(\d+)", text)
    header = [*names, *(f"Aux {n}" for n in range(layout.width - len(names) - 2))]
    title = "Neuroelectrics" + (f"\nsampling rate: {rate[1]}" if rate else "")
    named = [*header, "Marker", "Timestamp"] if names and is_named else None
    return replace(layout, title=title, header=named)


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


def _clock(times: np.ndarray | None, sfreq: float) -> Clock | None:
    """The times may count seconds, milliseconds or less; the rate tells which."""
    if times is None or (known := np.isfinite(times)).mean() < 0.9:
        return None
    times = np.interp(np.arange(len(times)), np.flatnonzero(known), times[known])
    if not 0 < (period := rough_period(times)) < np.inf:
        return None
    steps = np.diff(times)
    # Steps of 1 may be milliseconds, but more often they count the rows.
    if np.mean(steps == 1) > 0.5 and abs(period - 1) < 0.1 and times.max() < _UNIX_MILLISECONDS:
        return clock_of(times / sfreq) if sfreq and steps.min() >= 0 else None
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
