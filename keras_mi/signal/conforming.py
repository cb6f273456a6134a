"""Arrays and MNE's epochs as ``Trials`` of given channels, rate and window."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from keras_mi._util import units
from keras_mi.errors import SettingError
from keras_mi.signal import cue_time
from keras_mi.signal.cleaning import without_hum
from keras_mi.trials import MOST_CHANNELS, UNNAMED, Trials, require_within_limits

DEFAULT_SFREQ = 250.0


def is_epochs(X: Any) -> bool:
    """Whether this is an ``mne.Epochs``; MNE is not loaded to find out."""
    return hasattr(X, "events") and hasattr(X, "get_data")


def _first(X: Any) -> Any:
    return X[0] if isinstance(X, list) and X else X


def holds_epochs(X: Any) -> bool:
    """Whether this is an ``mne.Epochs``, or the list that scikit-learn slices one into."""
    return is_epochs(_first(X))


def _from_epochs(epochs: Any) -> Trials:
    kinds = epochs.get_channel_types()
    if (kind := next((kind for kind in ("eeg", "csd", "misc") if kind in kinds), None)) is None:
        raise SettingError("These epochs have no channel of type EEG.")
    require_within_limits((len(epochs.events), len(epochs.ch_names), len(epochs.times)))
    eeg = epochs.copy().load_data().pick(kind, exclude="bads")
    trials = _from_array(eeg.get_data(copy=False), eeg.info["sfreq"], eeg.ch_names)
    return replace(trials, tmin=cue_time.start_of([epochs]), unit_is_guessed=False)


def _from_array(X: Any, sfreq: float, names: Sequence[str] | None) -> Trials:
    if hasattr(X, "get_data"):
        raise SettingError("A continuous recording must be cut into trials first: see mne.Epochs.")
    if isinstance(X, list) and X and all(map(is_epochs, X)):  # scikit-learn's slice of Epochs
        parts = [_from_epochs(epochs) for epochs in X]
        ids = np.arange(sum(map(len, parts)))
        return replace(Trials.concatenate(parts), ids=ids, tmin=cue_time.start_of(X))
    try:
        data = np.asarray(X)
        data = data[None] if data.ndim == 2 else data
        if data.ndim == 3 and data.shape[1] > data.shape[2]:
            _refuse_swapped_axes(data.shape, names)
        require_within_limits(data.shape)
        data = data if data.dtype.kind == "f" else data.astype("float64", casting="same_kind")
    except SettingError:
        raise
    except (TypeError, ValueError) as error:
        raise SettingError(f"Trials must be real numbers of one shape: {error}") from error
    if data.ndim != 3:
        raise SettingError(f"Trials have shape (trial, channel, time), not {data.shape}.")
    if not 0 < sfreq < np.inf:
        raise SettingError(f"sfreq must be a positive number of hertz, not {sfreq!r}.")
    if names is not None and len(names) != data.shape[1]:
        raise SettingError(f"There are {data.shape[1]} channels but {len(names)} channel names.")
    trials = Trials.from_arrays(data, np.zeros(len(data)), float(sfreq), ["unknown"], names)
    return replace(trials, origin=UNNAMED, unit_is_guessed=True)


def _refuse_swapped_axes(shape: tuple[int, ...], names: Sequence[str] | None) -> None:
    if shape[1] != len(names or ()) and (shape[1] > MOST_CHANNELS // 2 or shape[2] <= 64):
        raise SettingError(
            f"{shape[1]} channels of {shape[2]} samples: the last two axes look swapped. "
            "Trials have shape (trial, channel, time)."
        )


def unchecked_trials(X: Any, sfreq: float | None, names: Any) -> Trials:
    """``X`` as unlabelled trials, whatever their values and their unit."""
    if isinstance(X, Trials):
        trials = X.without_labels()
    elif is_epochs(X):
        trials = _from_epochs(X)
    else:
        names = None if names is None else list(map(str, names))
        trials = _from_array(X, DEFAULT_SFREQ if sfreq is None else sfreq, names)
    if not trials.data.size:
        raise SettingError(f"There is nothing to classify in shape {trials.data.shape}.")
    return trials


def checked(trials: Trials, in_microvolts: bool = False) -> Trials:
    """Refuse NaN and flat channels, and convert to microvolts unless the trials are known to be."""
    if not np.isfinite(trials.data).all():
        trial, channel, _ = np.argwhere(~np.isfinite(trials.data))[0]
        name = trials.channel_names[channel]
        raise SettingError(f"Trial {trial} has NaN or infinite values in channel {name}.")
    flat = (trials.data == trials.data[:, :, :1]).all(axis=(0, 2))
    if flat.any():
        names = ", ".join(np.array(trials.channel_names)[flat])
        which = f"Channels {names} are" if flat.sum() > 1 else f"Channel {names} is"
        raise SettingError(f"{which} flat. Is it the reference, or not connected?")
    return trials if in_microvolts else trials.with_data(units.in_microvolts(trials.data))


def conform(
    X: Any,
    like: Trials,
    sfreq: float | None = None,
    channel_names: Sequence[str] | None = None,
    in_microvolts: bool = False,
    clean: bool = False,
) -> Trials:
    """``X`` as unlabelled trials with the channels, rate and window of those in ``like``.

    With ``clean``, hum is removed before any resampling, which would smear it at a trial's ends.
    """
    trials = unchecked_trials(X, like.sfreq if sfreq is None else sfreq, channel_names)
    if trials.has_channel_names and like.has_channel_names:
        trials = trials.pick(like.channel_names)
    elif len(trials.channel_names) != len(like.channel_names):
        hint = (
            " Name the channels, with channel_names= or --rename, so that its own are picked."
            if like.has_channel_names
            else ""
        )
        raise SettingError(f"The model was fitted on {_size(like)}, but got {_size(trials)}.{hint}")
    trials = replace(trials, channel_names=like.channel_names, class_names=like.class_names)
    timed = isinstance(X, Trials) or holds_epochs(X)
    if holds_epochs(X) and abs(_first(X).tmin - like.tmin) < 1 / like.sfreq:
        # Earlier releases stored MOABB's time, and such a classifier still counts in it.
        trials = replace(trials, tmin=like.tmin)
    trials = checked(trials.with_data(_window(trials, like, timed)), in_microvolts)
    if clean and trials.sfreq != like.sfreq:
        trials = without_hum(trials)
    data = units.resample(trials.data, trials.sfreq, like.sfreq)
    # Rounding at two rates can leave the last sample out.
    data = np.concatenate([data, data[:, :, -1:]], axis=2)[:, :, : like.n_times]
    return replace(trials, data=data, sfreq=like.sfreq, tmin=like.tmin)


def _window(trials: Trials, like: Trials, timed: bool) -> np.ndarray:
    """The samples of the model's window, still at the trials' own rate."""
    needed = int(np.ceil(round((like.n_times - 1) * trials.sfreq / like.sfreq, 6))) + 1
    length = max(round(like.n_times * trials.sfreq / like.sfreq), 1)
    spare = trials.n_times - length
    if trials.n_times < min(needed, length):
        raise SettingError(
            f"The window is too short: the model takes {_size(like)}, not {_size(trials)}."
        )
    start = round((like.tmin - trials.tmin) * trials.sfreq)
    # Of trials that are cut to size, trust only a negative start: EpochsArray starts at 0 unless
    # told otherwise, and MOABB counts from before the cue in some data sets.
    if spare <= 2 and (trials.tmin >= 0 or abs(start) <= 2):
        return trials.data[:, :, :length]
    if not timed:
        raise SettingError(
            f"The model was fitted on {_size(like)}, but got {_size(trials)}. "
            "Cut the trials to its window, or pass sfreq= if their rate is another."
        )
    if not 0 <= start <= spare:
        wanted, given = ("{:g} to {:g} s".format(*t.window) for t in (like, trials))
        advice = f" {cue_time.ADVICE}" if trials.tmin >= cue_time.LATE_SECONDS else ""
        raise SettingError(
            f"The model takes {wanted} after the cue, but the trials cover {given}.{advice}"
        )
    return trials.data[:, :, start : start + length]


def _size(trials: Trials) -> str:
    return f"{len(trials.channel_names)} channels x {trials.n_times} samples at {trials.sfreq:g} Hz"
