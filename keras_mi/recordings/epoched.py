"""A user's trials that are cut already: a NumPy ``.npz``, or MNE's epochs."""

import zipfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from keras_mi.electrodes import standard_name
from keras_mi.errors import DataError, SettingError
from keras_mi.recordings import formats
from keras_mi.recordings.continuous import find_in, pick_eeg
from keras_mi.signal.conforming import unchecked_trials
from keras_mi.trials import Trials, require_within_limits

UNLABELLED = ""
_KEYS = {
    "X": ("x", "data", "trials", "epochs"),
    "y": ("y", "labels"),
    "sfreq": ("sfreq", "fs", "srate"),
    "channels": ("channels", "ch_names", "channel_names"),
    "tmin": ("tmin",),
    "subjects": ("subjects", "subject"),
    "sessions": ("sessions", "session"),
}


def is_epoched(path: Path) -> bool:
    """Whether the file's name says that it holds trials."""
    return path.name.lower().removesuffix(".gz").endswith((".npz", "-epo.fif", "_epo.fif"))


def read_epoched(
    path: Path, channels: Sequence[str] | None, sfreq: float | None
) -> tuple[Trials, dict[str, list[str]]]:
    """The trials, and whichever of their ``subjects`` and ``sessions`` the file names.

    ``sfreq`` is used if the file has none.
    """
    found = _npz(path) if path.suffix.lower() == ".npz" else _epochs(path, channels)
    if found.setdefault("sfreq", sfreq) is None:
        raise DataError(f"{path} does not say its rate. Add an array sfreq, or pass --sfreq.")
    try:
        names = np.ravel(found["channels"]).astype(str) if "channels" in found else None
        trials = unchecked_trials(found["X"], float(np.ravel(found["sfreq"])[0]), names)
        trials = replace(trials, tmin=float(np.ravel(found.get("tmin", 0.0))[0]))
    except (SettingError, ValueError, IndexError) as error:
        raise DataError(f"{path}: {error}") from error
    if names is not None:
        wanted = tuple(channels or map(standard_name, names))
        data = trials.data[:, find_in(path, wanted, trials.channel_names)]
        trials = replace(trials, data=data, channel_names=wanted)

    columns: dict[str, list[str]] = {
        key: _one_per_trial(path, key, found[key], len(trials))
        for key in ("y", "subjects", "sessions")
        if key in found
    }
    classes, labels = np.unique(columns.pop("y", [UNLABELLED] * len(trials)), return_inverse=True)
    return replace(trials, labels=labels, class_names=tuple(classes.tolist())), columns


def _one_per_trial(path: Path, key: str, values: Any, count: int) -> list[str]:
    values = np.ravel(values) if np.ndim(values) else np.repeat(values, count)
    if len(values) != count:
        raise DataError(f"{path} has {count} trials, but {key} has {len(values)} values.")
    if values.dtype.kind == "f":
        if np.isnan(values).any():
            raise DataError(f"{path}: {key} is NaN for trial {np.isnan(values).argmax()}.")
        return [f"{value:g}" for value in values]
    return values.astype(str).tolist()


def _npz(path: Path) -> dict[str, Any]:
    found = {}
    with formats.reading(path), zipfile.ZipFile(path) as file:
        members = {name.removesuffix(".npy").lower(): name for name in file.namelist()}
        for key, spellings in _KEYS.items():
            if name := next((members[s] for s in spellings if s in members), None):
                found[key] = _array(path, file, name)
    if "X" not in found:
        raise DataError(
            f"{path} has no array X of (trial, channel, time), only: {', '.join(members)}."
        )
    return found


def _array(path: Path, file: zipfile.ZipFile, name: str) -> np.ndarray:
    npy = np.lib.format
    with file.open(name) as member:
        first = npy.read_magic(member) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(
            member
        )
        if dtype.hasobject:
            raise DataError(
                f"{path}: {name} holds Python objects, which could run code when read. "
                "Save it as numbers or as text, with astype(str)."
            )
        require_within_limits((int(np.prod(shape, dtype=float)),), f"{name} in {path}")
        member.seek(0)
        return npy.read_array(member, allow_pickle=False)


def _epochs(path: Path, channels: Sequence[str] | None) -> dict[str, Any]:
    import mne

    with formats.reading(path):
        epochs = mne.read_epochs(path, preload=False, verbose="error")
        picks = pick_eeg(path, epochs.info, channels)
        require_within_limits((len(epochs), len(picks), len(epochs.times)), str(path))
        names = {code: name for name, code in epochs.event_id.items()}
        return {
            "X": epochs.get_data(picks, verbose="error"),
            "y": [names[code] for code in epochs.events[:, 2]],
            "sfreq": epochs.info["sfreq"],
            "channels": [epochs.ch_names[i] for i in picks],
            "tmin": epochs.tmin,
        }
