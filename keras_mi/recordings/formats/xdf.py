"""LabRecorder's XDF files."""

import logging
from pathlib import Path
from typing import Any

import numpy as np

from keras_mi.errors import DataError
from keras_mi.recordings.clock import clock_of, hash_rows, repeated_rows
from keras_mi.recordings.events import is_called, is_marker, label_text, pulses
from keras_mi.recordings.formats import opening
from keras_mi.recordings.options import ReadingOptions
from keras_mi.recordings.source import (
    ANNOTATIONS,
    STIMULUS,
    Channel,
    Events,
    Source,
    note_on_repeats,
    unnamed,
)
from keras_mi.trials import require_within_limits


def _text(node: Any, *keys: str) -> str:
    """pyxdf wraps every element of the XML in a list."""
    for key in keys:
        node = (node.get(key) or [None])[0] if isinstance(node, dict) else None
    return node.strip() if isinstance(node, str) else ""


def _is_signal(stream: dict[str, Any]) -> bool:
    regular = float(_text(stream["info"], "nominal_srate") or 0) > 0
    return (
        regular and isinstance(stream["time_series"], np.ndarray) and len(stream["time_stamps"]) > 1
    )


def _rejoined(streams: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A stream that was restarted is in the file several times, one part after another."""
    joined: list[dict[str, Any]] = []
    keys = "name", "type", "channel_count", "nominal_srate", "channel_format"
    filled = (stream for stream in streams if len(stream["time_stamps"]))
    for stream in sorted(filled, key=lambda stream: stream["time_stamps"][0]):
        for first in joined:
            is_alike = all(_text(first["info"], key) == _text(stream["info"], key) for key in keys)
            if is_alike and first["time_stamps"][-1] < stream["time_stamps"][0]:
                for key in ("time_stamps", "time_series"):
                    first[key] = np.concatenate([first[key], stream[key]])
                break
        else:
            joined.append(stream)
    return joined


def _the_eeg(path: Path, streams: list[dict[str, Any]], name: str | None) -> dict[str, Any]:
    signals = list(filter(_is_signal, streams))
    found = [s for s in signals if _text(s["info"], "type").lower() in ("eeg", "exg")] or signals
    if name:
        found = [stream for stream in signals if is_called(_text(stream["info"], "name"), name)]
    if not signals:
        raise DataError(f"{path} has no stream of samples at a regular rate.")
    if len(found) != 1:
        names = ", ".join(_text(stream["info"], "name") for stream in signals)
        raise DataError(f"{path} has the streams {names}. Name the EEG with --signal NAME.")
    return found[0]


def _channels(stream: dict[str, Any]) -> list[Channel]:
    count = stream["time_series"].shape[1]
    try:
        listed = stream["info"]["desc"][0]["channels"][0]["channel"]
    except (KeyError, IndexError, TypeError):
        listed = []
    if len(listed) != count:
        return unnamed(count)
    return [
        Channel(
            _text(node, "label") or f"#{number}", _text(node, "type").lower(), _text(node, "unit")
        )
        for number, node in enumerate(listed, start=1)
    ]


def read_xdf(path: Path, options: ReadingOptions) -> Source:
    """The EEG stream, with the markers of all other streams on its clock."""
    import pyxdf

    require_within_limits((path.stat().st_size // 8,), str(path))
    logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
    with opening.reading(path):
        # Its own smoothing of the timestamps would spread a short gap over the whole recording.
        streams = _rejoined(pyxdf.load_xdf(path, dejitter_timestamps=False)[0])
        eeg = _the_eeg(path, streams, options.signal)
        sfreq = options.sfreq or float(_text(eeg["info"], "nominal_srate"))
    samples, channels = eeg["time_series"], _channels(eeg)
    stamps, is_repeat = eeg["time_stamps"], repeated_rows(eeg["time_stamps"], hash_rows(samples.T))
    if is_repeat.any():
        stamps, samples = stamps[~is_repeat], samples[~is_repeat]
    if (clock := clock_of(stamps)) is None:
        raise DataError(f"{path}: the timestamps of its EEG do not advance.")

    def read(picks: Any) -> np.ndarray:
        signal = np.empty((len(picks), len(samples)), "float32")
        for row, column in enumerate(picks):
            signal[row] = samples[:, column]
        return signal

    source = Source(path, "XDF", sfreq, channels, len(samples), read)
    source.notes += note_on_repeats(path, int(is_repeat.sum()))
    source.use_clock(clock, options)
    for stream in (s for s in streams if s is not eeg and len(s["time_stamps"])):
        name, times = _text(stream["info"], "name"), stream["time_stamps"]
        if (apart := max(times.min() - stamps.max(), stamps.min() - times.max())) > 0:
            source.no_events = (
                f"The timestamps of the stream {name} lie {apart:,.0f} s outside those of the EEG, "
                "so the two seem to be on different clocks. Give a table with --events."
            )
            source.notes.append(f"{path.name}: {source.no_events}")
        elif not _is_signal(stream):
            labels = [label_text(values[0]) for values in stream["time_series"]]
            source.events.append(Events(ANNOTATIONS, name, clock.samples_at(times), labels))
        elif is_marker(_text(stream["info"], "type")) or is_marker(name, options.label_column):
            places, labels = pulses(stream["time_series"][:, 0].astype(float))
            source.events.append(Events(STIMULUS, name, clock.samples_at(times[places]), labels))
    for column, channel in enumerate(channels):
        if is_marker(channel.name, options.label_column):
            source.events.append(
                Events(STIMULUS, channel.name, *pulses(samples[:, column].astype(float)))
            )
    return source
