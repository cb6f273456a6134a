"""Named arrays as a recording: NumPy's ``.npz`` and ``.npy``, and what MATLAB files hold."""

import zipfile
from collections.abc import Mapping, Sequence
from itertools import permutations
from pathlib import Path
from typing import IO, Any

import numpy as np

from keras_mi.errors import DataError, SettingError
from keras_mi.recordings.events import is_called, is_marker, label_text, pulses
from keras_mi.recordings.formats import array_labels, opening
from keras_mi.recordings.options import ReadingOptions
from keras_mi.recordings.source import STIMULUS, Channel, Events, Source, unnamed
from keras_mi.trials import MOST_CHANNELS, require_within_limits

Arrays = Mapping[str, Any]

_RARER_RATES = "samplingfrequency", "sampling_frequency", "samplingrate", "sample_rate", "fsample"
KEYS = {
    "X": ("x", "data", "trials", "epochs", "samples", "eeg", "signal", "cnt"),
    "y": ("y", "labels", "label", "classlabel", "attribute"),
    "sfreq": ("sfreq", "fs", "srate", "samplingfreq", "sampling_rate", "samplerate", *_RARER_RATES),
    "channels": ("channels", "ch_names", "channel_names", "channelnames", "channelname", "clab"),
    "tmin": ("tmin",),
    "subjects": ("subjects", "subject"),
    "sessions": ("sessions", "session"),
    "unit": ("unit", "units"),
}
_AXES = ("trial", "channel", "time")
# This suite's order, and EEGLAB's.
_USUAL_ORDERS = (_AXES, ("channel", "time", "trial"))
_SHORTEST_TRIAL_SECONDS, _MOST_USUAL_CHANNELS = 0.25, 128


def load_array(path: Path, file: IO[bytes], name: str) -> np.ndarray:
    """Read an array in the ``.npy`` format, if its header shows no pickle and no excessive size."""
    npy = np.lib.format
    first = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(file)
    if dtype.hasobject:
        raise DataError(
            f"{path}: {name} holds Python objects, which could run code when read. "
            "Save it as numbers or as text, with astype(str)."
        )
    require_within_limits((int(np.prod(shape, dtype=float)),), f"{name} in {path}")
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)


def numpy_arrays(path: Path, named: Sequence[str | None] = ()) -> dict[str, np.ndarray]:
    """Read the arrays of an ``.npz`` or an ``.npy`` file, by their names.

    Beside a known signal, unknown arrays are not read.
    """
    with opening.reading(path):
        if path.suffix.lower() == ".npy":
            with path.open("rb") as single:
                return {"X": load_array(path, single, "its array")}
        known, found = {name for names in KEYS.values() for name in names}, {}
        with zipfile.ZipFile(path) as file:
            members = {member.removesuffix(".npy"): member for member in file.namelist()}
            has_signal = any(name.lower() in KEYS["X"] for name in members)
            for name, member in members.items():
                if (
                    name.lower() in known
                    or not has_signal
                    or any(is_called(name, n) for n in named)
                ):
                    with file.open(member) as opened:
                        found[name] = load_array(path, opened, member)
        return found


def read_numpy(path: Path, options: ReadingOptions) -> Source:
    """Trials, or one continuous array."""
    return from_arrays(
        path, "NumPy", numpy_arrays(path, (options.signal, options.label_column)), options
    )


def value_of(arrays: Arrays, key: str) -> Any:
    """The array under any of a key's usual names, or None."""
    return None if (name := name_of(arrays, key)) is None else arrays[name]


def name_of(arrays: Arrays, key: str) -> str | None:
    """The name of the array that has one of a key's usual names, or None."""
    whole = {n.rpartition(".")[2].lower(): n for n in reversed(list(arrays)) if np.size(arrays[n])}
    return next((whole[name] for name in KEYS[key] if name in whole), None)


def named_array(path: Path, arrays: Arrays, name: str) -> Any:
    """The array with the name that the user has given, or an error that lists the others."""
    for own, value in arrays.items():
        if is_called(own, name) or is_called(own.rpartition(".")[2], name):
            return value
    raise DataError(f"{path} has no array {name!r}, only: {', '.join(arrays)}.")


def _signal(path: Path, arrays: Arrays, name: str | None) -> np.ndarray:
    def is_signal(value: Any) -> bool:
        return (
            isinstance(value, np.ndarray)
            and value.dtype.kind in "fiu"
            and value.ndim in (2, 3)
            and max(value.shape) >= 16
            and value.size > 0
        )

    signals = {
        own: value
        for own, value in arrays.items()
        if is_signal(value)
        and (value.dtype != "uint8" or own.lower() in KEYS["X"])  # a picture, or marks
        and sorted(value.shape)[-2] > (value.ndim == 2 and own.lower() not in KEYS["X"])
    }
    found = named_array(path, arrays, name) if name else value_of(signals, "X")
    deepest = [v for v in signals.values() if v.ndim == max(s.ndim for s in signals.values())]
    if found is None and len(deepest) > 1:
        raise DataError(
            f"{path} has the arrays {', '.join(signals)}. Name the EEG with --signal NAME."
        )
    found = deepest[0] if found is None and deepest else found
    if not is_signal(found):
        raise DataError(
            f"{path} has no array X of (trial, channel, time), only: {', '.join(arrays)}."
        )
    return found


def _words(axes: Any) -> list[str]:
    words = axes.replace(",", " ").split() if isinstance(axes, str) else axes or ()
    return [word.lower().removesuffix("s").replace("sample", "time") for word in words]


def _likeliest(shape: tuple[int, ...]) -> str:
    """Time is the longest axis, and the channels are the shortest."""
    by_size = ("channel", "time") if len(shape) == 2 else ("channel", "trial", "time")
    return ",".join(by_size[rank] for rank in np.argsort(np.argsort(shape)))


def _axes(
    path: Path, shape: tuple[int, ...], known: dict[str, int], sfreq: float, given: Any
) -> Sequence[str]:
    """The user's order, or else the one that the counts of labels and of names leave."""
    axes = _AXES[3 - len(shape) :]
    if given:
        order = _words(given)
        if sorted(order) != sorted(axes):
            raise SettingError(
                f"{path} has the shape {shape}, so --axes must order {','.join(axes)}."
            )
        return order

    def fits(order: Sequence[str]) -> bool:
        size = dict(zip(order, shape, strict=True))
        enough = size["time"] >= max(_SHORTEST_TRIAL_SECONDS * sfreq, size["channel"])
        return (
            enough
            and size["channel"] <= MOST_CHANNELS
            and all(size.get(a, n) == n for a, n in known.items())
        )

    orders: list[Sequence[str]] = [order for order in permutations(axes) if fits(order)]
    # This suite's order needs no proof. EEGLAB's needs a count that agrees, or no alternative.
    usual: list[Sequence[str]] = [
        order for order in orders if order in _USUAL_ORDERS and (known or order == _AXES)
    ]
    if len(shape) == 3 and path.suffix.lower() == ".npz" and shape[2] >= shape[1]:
        if _AXES in usual or not (usual or ("trial" in known and len(orders) == 1)):
            return _AXES  # the documented order; a count that does not agree is named later
    elif (
        not known
        and len(shape) == 3
        and shape[2] > max(shape[:2])
        and (*_AXES[1:], "trial") in orders
    ):
        usual = []
    orders = usual or orders
    # Few caps have so many electrodes, so in an unusual order only their names would prove it.
    is_doubtful = (
        len(shape) == 3
        and "channel" not in known
        and any(
            order != _AXES and shape[order.index("channel")] > _MOST_USUAL_CHANNELS
            for order in orders
        )
    )
    if len(orders) != 1 or is_doubtful:
        example = _likeliest(shape)
        example = (
            ",".join(orders[0])
            if len(orders) > 1 and (*example.split(","),) not in orders
            else example
        )
        by_row = " For a trial in each row, pass --axes trial,time." if len(shape) == 2 else ""
        counts = "".join(f" It should have {count} {axis}s." for axis, count in known.items())
        raise DataError(
            f"{path}: the axes of its array {shape} are not clear, or the axes look swapped."
            f"{counts} Give their order, such as --axes {example}.{by_row}"
        )
    return orders[0]


def one_per_trial(path: Path, key: str, values: Any, count: int) -> list[str]:
    """A text for each of ``count`` trials. A single value stands for all trials."""
    values = np.ravel(values) if np.ndim(values) else np.repeat(values, count)
    if len(values) != count:
        raise DataError(f"{path} has {count} trials, but {key} has {len(values)} values.")
    if values.dtype.kind == "f" and np.isnan(values).any():
        raise DataError(f"{path}: {key} is NaN for trial {np.isnan(values).argmax()}.")
    return list(map(label_text, values))


def _number(path: Path, arrays: Arrays, key: str) -> float | None:
    try:
        return None if (value := value_of(arrays, key)) is None else float(np.ravel(value)[0])
    except (TypeError, ValueError) as error:
        raise DataError(f"{path}: its {key} is not a number.") from error


def _labels(path: Path, arrays: Arrays, signal: np.ndarray, column: str | None) -> Any:
    def name_for(value: Any) -> str:
        return next(name for name, other in arrays.items() if other is value)

    if column:
        name: str | None = name_for(named_array(path, arrays, column))
    else:
        name = array_labels.named_like(arrays, name_for(signal)) or name_of(arrays, "y")
    return None if name is None else array_labels.plain(path, arrays, name, signal.shape)


def from_arrays(path: Path, title: str, arrays: Arrays, options: ReadingOptions) -> Source:
    """The signal with whatever the other arrays say about it."""
    data = _signal(path, arrays, options.signal)
    sfreq = _number(path, arrays, "sfreq") or options.sfreq
    if sfreq is None:
        raise DataError(f"{path} does not say its rate. Add an array sfreq, or pass --sfreq.")
    texts = {name: v for name, v in arrays.items() if np.asarray(v).dtype.kind not in "fiu"}
    listed = value_of(texts, "channels")
    names = None if listed is None else list(map(label_text, np.ravel(listed)))
    column = (
        options.label_column
        if any(is_called(n.rpartition(".")[2], options.label_column) for n in arrays)
        else None
    )
    labels, axes = _labels(path, arrays, data, column), options.axes
    if data.ndim == 2 and sorted(_words(axes)) == ["time", "trial"]:
        data, axes = data[None], ["channel", *_words(axes)]
    elif data.ndim == 2 and not axes and 1 < np.size(labels) == len(data) < data.shape[1]:
        raise DataError(
            f"{path} has a label for each row of its array {data.shape}. If there is a trial in "
            "each row, pass --axes trial,time; if there is a channel, --axes channel,time."
        )
    if (
        data.ndim == 2
        and path.suffix.lower() == ".npz"
        and data.shape[1] <= 10 * sfreq
        and not options.axes
        and np.size(labels) == 1
    ):
        data = data[None]  # a single trial
    known = {"channel": len(names)} if names else {}
    if data.ndim == 3 and (
        count := options.n_labels or (np.size(labels) if np.ndim(labels) else 0)
    ):
        known["trial"] = count
    order = _axes(path, data.shape, known, sfreq, axes)
    data = data.transpose([order.index(axis) for axis in _AXES[3 - data.ndim :]])
    if names and len(names) != data.shape[-2]:
        raise DataError(f"{path} has {data.shape[-2]} channels but {len(names)} channel names.")
    unit = (
        "" if (declared := value_of(arrays, "unit")) is None else label_text(np.ravel(declared)[0])
    )
    channels = (
        [Channel(name, unit=unit) for name in names] if names else unnamed(data.shape[-2], unit)
    )

    def read(picks: Sequence[int]) -> np.ndarray:
        chosen = np.empty((*data.shape[:-2], len(picks), data.shape[-1]), "float32")
        with np.errstate(over="ignore"):
            for row, place in enumerate(picks):
                chosen[..., row, :] = data[..., place, :]
        return chosen

    source = Source(path, title, sfreq, channels, data.shape[-1], read)
    if data.ndim == 2:
        if labels is not None and np.size(labels) == source.n_times:
            source.events.append(Events(STIMULUS, column or "y", *pulses(np.ravel(labels))))
        array_labels.add_cues(source, arrays, first=int(title.startswith("MATLAB")))
        for place, channel in enumerate(channels):
            if is_marker(channel.name, options.label_column):
                source.events.append(
                    Events(STIMULUS, channel.name, *pulses(data[place].astype(float)))
                )
        return source
    source.format, source.n_trials = f"{title} trials", len(data)
    source.tmin = _number(path, arrays, "tmin") or 0.0
    columns = {"y": labels, **{key: value_of(arrays, key) for key in ("subjects", "sessions")}}
    source.labels, source.subjects, source.sessions = (
        None if values is None else one_per_trial(path, key, values, len(data))
        for key, values in columns.items()
    )
    return source
