"""The formats that MNE reads: EDF, BDF, GDF, FIF, BrainVision, EEGLAB and more."""

import re
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from keras_mi._util.units import microvolts_in
from keras_mi.errors import DataError
from keras_mi.recordings.events import is_marker, label_text, pulses
from keras_mi.recordings.formats import edf, gdf, matlab, opening
from keras_mi.recordings.options import ReadingOptions
from keras_mi.recordings.source import ANNOTATIONS, STIMULUS, Channel, Events, Source
from keras_mi.signal import cue_time

# The patient of a file that the simulator wrote.
SIMULATED = "SIMULATED"
_TITLES = {".vhdr": "BrainVision", ".set": "EEGLAB", ".gz": "FIF", ".dat": "BCI2000 or Curry"}
_BREAK = re.compile(r"((bad|edge)[ _])?boundary$|new segment|bad_acq_skip", re.IGNORECASE)
_NO_CUE = re.compile(r"(bad|edge)([\W_]|$)|(?-i:BAD)", re.IGNORECASE)
# MNE works in float64, so it is asked for this many values at a time.
_BLOCK = 2**21


def read_mne(path: Path, options: ReadingOptions) -> Source:
    """A continuous recording or epochs, whatever the file is called."""
    suffix = path.suffix.lower()
    scratch = (
        _in_lower_case(path) if suffix != path.suffix and suffix in (".set", ".vhdr") else None
    )
    opened = Path(scratch.name, path.stem + suffix) if scratch else path
    try:
        source = _continuous(path, opening.open_raw(opened), options)
    except DataError as refusal:
        if (epochs := _epochs_in(opened)) is None:
            raise DataError(str(refusal).replace(str(opened), str(path))) from refusal
        source = _epoched(path, epochs)
    vars(source)["_scratch"] = scratch  # the links must last for as long as it can be read
    source.files += [p for p in path.parent.iterdir() if _is_companion(p, path)]
    return source


def _is_companion(file: Path, path: Path) -> bool:
    endings = (".vmrk", ".eeg", ".dat", ".fdt")
    return file.stem.lower() == path.stem.lower() and file.suffix.lower() in endings


def _in_lower_case(path: Path) -> "tempfile.TemporaryDirectory[str]":
    """MNE insists on lower-case endings for two formats, so it gets links that have them."""
    scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
    for file in (path, *(p for p in path.parent.iterdir() if _is_companion(p, path))):
        for name in (file.name, file.stem + file.suffix.lower(), file.name.lower()):
            if not (link := Path(scratch.name, name)).exists():
                try:
                    link.symlink_to(file.absolute())
                except OSError:  # Windows allows links only to some users
                    shutil.copy(file, link)
    return scratch


def _epochs_in(path: Path) -> Any:
    import mne

    try:
        if path.suffix.lower() == ".set":
            return mne.read_epochs_eeglab(path, verbose="error")
        if path.name.lower().endswith((".fif", ".fif.gz")):
            return mne.read_epochs(path, preload=False, verbose="error")
    except MemoryError:
        raise
    except Exception:  # so the first refusal stands
        pass
    return None


def _title(path: Path) -> str:
    return _TITLES.get(path.suffix.lower(), path.suffix[1:].upper())


def _channels(info: Any, units: Sequence[str]) -> list[Channel]:
    described = zip(info["ch_names"], info.get_channel_types(), units, strict=True)
    return [Channel(name, kind, unit, name in info["bads"]) for name, kind, unit in described]


def _epoched(path: Path, epochs: Any) -> Source:
    def read(picks: Sequence[int]) -> np.ndarray:
        data = np.empty((len(epochs), len(picks), len(epochs.times)), "float32")
        step = max(_BLOCK // data[0].size, 1)
        with opening.reading(path):
            for start in range(0, len(data), step):
                rows = slice(start, start + step)
                data[rows] = epochs[rows].get_data(list(picks), verbose="error")
        return data

    names = {code: name for name, code in epochs.event_id.items()}
    labels = [names[code] for code in epochs.events[:, 2]]
    if path.suffix.lower() == ".set" and any("/" in label for label in labels):
        labels = _locking_events(path, epochs) or labels
    return Source(
        *(path, f"{_title(path)} epochs", float(epochs.info["sfreq"])),
        *(_channels(epochs.info, [""] * len(epochs.ch_names)), len(epochs.times), read),
        n_trials=len(epochs),
        tmin=cue_time.start_of([epochs]),
        labels=labels,
    )


def _locking_events(path: Path, epochs: Any) -> list[str] | None:
    """MNE names an EEGLAB epoch after all events in it. Its class is the one at time zero."""
    found = {name.removeprefix("EEG."): value for name, value in matlab.variables(path).items()}
    try:
        kinds, latencies, owners = (found[f"event.{key}"] for key in ("type", "latency", "epoch"))
        owners = np.ravel(owners).astype(int) - 1
        zeros = owners * len(epochs.times) + 1 - epochs.tmin * epochs.info["sfreq"]
        distances = np.abs(np.ravel(latencies) - zeros)
        nearest = [np.where(owners == n, distances, np.inf).argmin() for n in range(len(epochs))]
    except (KeyError, TypeError, ValueError):
        return None
    return [label_text(kinds[row]) for row in nearest]


def _declared_units(
    path: Path, raw: Any, header: edf.Header | None
) -> tuple[list[str], np.ndarray]:
    """Each channel's unit, and the factor that MNE has applied and that must be undone."""
    count, suffix = len(raw.ch_names), path.suffix.lower()
    if header or suffix == ".gdf":  # MNE knows few spellings, and takes any other for volts
        declared = header.signal_units if header else gdf.read_units(path, count)
        return declared, np.asarray(raw._raw_extras[0]["units"], float)
    # FIF and EEGLAB files claim one unit whatever was put into them, which declares nothing.
    is_honest = suffix in (".vhdr", ".cnt", ".dat", ".nedf")
    declared = [
        (raw._orig_units or {}).get(name, "uV") if is_honest and kind == "eeg" else ""
        for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True)
    ]
    return declared, np.array([1e-6 * (microvolts_in(unit) or 1e6) for unit in declared])


def _continuous(path: Path, raw: Any, options: ReadingOptions) -> Source:
    with opening.reading(path):
        header = edf.read_header(path) if path.suffix.lower() in (".edf", ".bdf") else None
        units, applied = _declared_units(path, raw, header)

    def read(picks: Sequence[int]) -> np.ndarray:
        signal = np.empty((len(picks), raw.n_times), "float32")
        step = max(_BLOCK // len(raw.ch_names), 1)
        with opening.reading(path):
            for start in range(0, raw.n_times, step):
                block = raw.get_data(list(picks), start, start + step, verbose="error")
                signal[:, start : start + step] = block / applied[list(picks), None]
        return signal

    sfreq, channels = float(raw.info["sfreq"]), _channels(raw.info, units)
    source = Source(path, _title(path), sfreq, channels, raw.n_times, read)
    source.files = [Path(name) for name in raw.filenames if name]
    if (raw.info["subject_info"] or {}).get("his_id") == SIMULATED:
        source.notes.append(f"{path.name} holds SIMULATED EEG, which is far easier than real EEG.")
    if header and header.paused:
        with opening.reading(path):
            source.clock, timed = edf.timeline(path, header, sfreq)
        onsets, seconds, texts = (np.array([note[i] for note in timed]) for i in range(3))
        samples, source.breaks = source.clock.samples_at(onsets), source.clock.breaks
    else:
        (samples, texts), seconds = opening.events(raw), raw.annotations.duration
    _annotate(source, samples, np.round(seconds * sfreq).astype(int), texts.tolist())
    for place, channel in enumerate(channels):
        if channel.kind == "stim" or is_marker(channel.name, options.label_column):
            slowness = header.slowness(place) if header else 1
            signal = _at_its_own_rate(path, raw, place) if slowness > 1 else source.read([place])[0]
            samples, labels = pulses(_codes(signal, path))
            samples = np.round(samples * slowness).astype(int)
            source.events.append(Events(STIMULUS, channel.name, samples, labels))
    return source


def _annotate(source: Source, samples: np.ndarray, lengths: np.ndarray, texts: list[str]) -> None:
    cues, breaks, marked = [], list(source.breaks), []
    for row, (sample, length, text) in enumerate(zip(samples, lengths, texts, strict=True)):
        if _BREAK.match(text):
            breaks += [int(sample)] if sample > 0 else []
        elif _NO_CUE.match(text):
            marked.append((int(sample), int(sample + max(length - 1, 0))))
        elif text.strip():
            cues.append(row)
    source.breaks, source.marked = sorted(set(breaks)), marked
    source.events.append(Events(ANNOTATIONS, "", samples[cues], [texts[row] for row in cues]))


def _at_its_own_rate(path: Path, raw: Any, place: int) -> np.ndarray:
    """MNE resamples a slower channel to the others' rate, which makes ripples of its steps."""
    import mne

    with opening.reading(path):
        options = {"include": [raw.ch_names[place]], "encoding": "latin1", "verbose": "error"}
        return mne.io.read_raw(path, **options).get_data()[0]


def _codes(signal: np.ndarray, path: Path) -> np.ndarray:
    codes = np.nan_to_num(signal.astype("float64"))
    # Unless it is typed as a stimulus channel, MNE has scaled it from microvolts.
    codes = np.round(codes * 1e6 if 0 < np.abs(codes).max() < 0.5 else codes).astype(int)
    if path.suffix.lower() != ".bdf":
        return codes
    # BioSemi keeps its own state above the 16 trigger lines, and lines without a cable float high.
    codes &= 0xFFFF
    stuck = int(np.bitwise_and.reduce(codes))
    return codes & (1 << (0xFFFF ^ stuck).bit_length()) - 1
