"""A user's continuous recording, in any format that MNE reads, with its events."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from keras_mi.electrodes import find_channels, standard_name
from keras_mi.errors import DataError, SettingError
from keras_mi.recordings import formats
from keras_mi.recordings.event_tables import read_events
from keras_mi.recordings.recording import Recording
from keras_mi.trials import require_within_limits

if TYPE_CHECKING:
    import mne

ANNOTATIONS, STIMULUS = "annotations", "stim"
# The patient of a file that the simulator wrote.
SIMULATED = "SIMULATED"
# EDF and BDF files do not say which channels are EEG.
_NOT_EEG = re.compile(
    r"[HV]?EOG|E[CKM]G|EXG|STI\b|STIM|TRIG|STATUS|MARK|EVENT|ANNOT|COUNTER|GSR|RESP|ACC|GYR|AUX",
    re.IGNORECASE,
)
_NO_CUE = re.compile(r"(bad|edge)([ _]|$)|boundary$|new segment", re.IGNORECASE)


def read_continuous(
    path: Path, channels: Sequence[str] | None = None, events: str | Path | None = None
) -> Recording:
    """The channels, by default all of the EEG, and every event.

    ``events`` is a table, ``"annotations"`` or ``"stim"``. By default it is the first that exists
    of: a table beside the file, annotations, a stimulus channel.
    """
    raw = formats.open_raw(path)
    picks = pick_eeg(path, raw.info, channels)
    require_within_limits((len(picks), raw.n_times), str(path))
    samples, labels = _events(raw, path, events)
    order = np.argsort(samples, kind="stable")
    simulated = (raw.info["subject_info"] or {}).get("his_id") == SIMULATED
    return Recording(
        name=path.stem,
        source=str(path),
        session=1,
        signal=formats.microvolts(raw, path, picks),
        channel_names=tuple(channels or (standard_name(raw.ch_names[i]) for i in picks)),
        sfreq=float(raw.info["sfreq"]),
        cues=samples[order],
        cue_classes=[labels[i] for i in order],
        notes=(f"{path.name} holds SIMULATED EEG, which is far easier than real EEG.",) * simulated,
    )


def pick_eeg(path: Path, info: "mne.Info", channels: Sequence[str] | None) -> list[int]:
    """The places of these channels, or of all that are EEG and not marked as bad."""
    names = info["ch_names"]
    if channels is None:
        channels = [
            name
            for name, kind in zip(names, info.get_channel_types(), strict=True)
            if kind == "eeg" and name not in info["bads"] and not _NOT_EEG.search(name)
        ]
    if not channels:
        raise DataError(f"{path} has no EEG channel among {', '.join(names)}.")
    return find_in(path, channels, names)


def find_in(path: Path, wanted: Sequence[str], present: Sequence[str]) -> list[int]:
    """As ``find_channels``, naming the file."""
    try:
        return find_channels(wanted, present)
    except SettingError as error:
        raise DataError(f"{path}: {error}") from error


def _events(
    raw: "mne.io.BaseRaw", path: Path, source: str | Path | None
) -> tuple[np.ndarray, list[str]]:
    if source == STIMULUS:
        return _pulses(raw, path)
    if source == ANNOTATIONS:
        return _annotations(raw)
    if table := Path(source) if source else _table_beside(path):
        samples, labels = read_events(table, raw.info["sfreq"])
        if np.mean(samples >= raw.n_times) > 0.5:
            raise DataError(
                f"Most events of {table} lie past the end of {path} ({raw.times[-1]:.0f} s). "
                "Are its onsets in seconds, and is it this recording's table?"
            )
        return samples, labels
    annotated = _annotations(raw)
    return annotated if annotated[1] else _pulses(raw, path)


def _table_beside(path: Path) -> Path | None:
    stem = re.sub(r"([_-](eeg|raw))?(\.fif)?$", "", path.stem)
    tables = (path.with_name(f"{stem}_events.{suffix}") for suffix in ("tsv", "csv"))
    return next((table for table in tables if table.exists()), None)


def _annotations(raw: "mne.io.BaseRaw") -> tuple[np.ndarray, list[str]]:
    samples, labels = formats.events(raw)
    cues = [i for i, label in enumerate(labels) if label.strip() and not _NO_CUE.match(label)]
    return samples[cues], labels[cues].tolist()


def _pulses(raw: "mne.io.BaseRaw", path: Path) -> tuple[np.ndarray, list[str]]:
    import mne

    kinds = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    names = [name for name, kind in kinds.items() if kind == "stim"]
    names = names or [name for name in kinds if re.match(r"sti\b|stim|trig|mark", name.lower())]
    if not names:
        return np.zeros(0, int), []
    with formats.reading(path):
        codes = raw.get_data([raw.ch_names.index(names[0])], verbose="error")
        # Unless it is typed as one, MNE has scaled it from microvolts.
        codes = np.round(codes * 1e6 if 0 < np.abs(codes).max() < 0.5 else codes).astype(int)
        # BioSemi keeps the amplifier's state in the upper bits.
        codes = codes & 0xFFFF if path.suffix.lower() == ".bdf" else codes
        info = mne.create_info(["STI"], raw.info["sfreq"], "stim")
        pulses = mne.io.RawArray(codes, info, verbose="error")
        found = mne.find_events(pulses, "STI", consecutive=True, shortest_event=1, verbose="error")
    return found[:, 0], [str(code) for code in found[:, 2]]
