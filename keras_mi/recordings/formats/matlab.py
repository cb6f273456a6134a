"""MATLAB files, version 7.3 too: arrays of trials, OpenViBE's export, and the BNCI layout."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from keras_mi.errors import DataError
from keras_mi.recordings.clock import clock_of
from keras_mi.recordings.events import label_text
from keras_mi.recordings.formats import arrays, opening
from keras_mi.recordings.options import ReadingOptions
from keras_mi.recordings.source import ANNOTATIONS, Events, Source
from keras_mi.trials import require_within_limits

# BCI IV 2b and 2a, by their numbers of columns, of which the last three are of the eyes.
_CUE_IN_THE_COMPETITION = {6: 3.0, 25: 2.0}
# MATLAB's number for an object of a class, such as a string, a table or a date.
_OPAQUE = 17


class _Object:
    """Stands for a variable that only MATLAB can read."""


def _declared_values(path: Path) -> int:
    """Count the values in a file of version 7.3, from its headers alone."""
    import h5py

    sizes: list[int] = []
    with h5py.File(path, "r") as file:
        file.visititems(lambda _, item: sizes.append(getattr(item, "size", 0) or 0))
    return sum(sizes)


def _headers(path: Path) -> tuple[dict[str, int], int]:
    """Read each array's size, and the number of objects, from a file before version 7.3.

    Structs are not looked into.
    """
    from scipy.io.matlab import _mio

    sizes, objects = {}, 0
    with path.open("rb") as file:
        reader = _mio.mat_reader_factory(file)[0]
        if not hasattr(reader, "read_file_header"):  # version 4 has no objects
            return {name: prod(shape) for name, shape, _ in reader.list_variables()}, 0
        # SciPy's own list of the variables fails at an object, which has no shape.
        file.seek(0)
        reader.initialize_read()
        reader.read_file_header()
        while not reader.end_of_stream():
            header, following = reader.read_var_header()
            if header.mclass == _OPAQUE:
                objects += 1
            elif header.name:
                sizes[header.name.decode("latin1")] = prod(header.dims)
            file.seek(following)
    return sizes, objects


def variables(path: Path) -> dict[str, Any]:
    """Read all variables of a MATLAB file. The fields of a struct are named ``struct.field``."""
    import h5py
    from pymatreader import read_mat

    with opening.reading(path), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if h5py.is_hdf5(path):
            require_within_limits((_declared_values(path),), str(path))
            return dict(_flat(read_mat(path)))
        sizes, objects = _headers(path)
        require_within_limits((sum(sizes.values()),), str(path))
        found = dict(_flat(read_mat(path, variable_names=list(sizes)))) if sizes else {}
    return found | ({"an object": _Object()} if objects else {})


def _flat(struct: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in struct.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{name}.")
        elif not name.startswith("__"):
            yield prefix + name, value


def read_matlab(path: Path, options: ReadingOptions) -> Source:
    """Whichever of the layouts the file has."""
    found = variables(path)
    try:
        if runs := _bnci_runs(found):
            return _bnci(path, runs, options)
        if "samples" in found and "stims" in found:
            return _openvibe(path, found, options)
    except DataError:
        raise
    except (TypeError, ValueError, LookupError) as error:
        raise DataError(f"{path}: its arrays do not fit together ({error}).") from error
    # EEGLAB's struct names the channels under "labels" too.
    names = [key for key in found if key.endswith("chanlocs.labels")]
    found = {("channels" if key in names else key): value for key, value in found.items()}
    usable = {key: value for key, value in found.items() if _is_plain(value)}
    if "nfo.fs" in usable and getattr(usable.get("cnt"), "dtype", None) == "int16":
        usable["unit"] = "0.1 uV"  # Berlin's files do not say so themselves
    has_objects = any(isinstance(value, _Object) for value in found.values())
    if has_objects and not any(np.ndim(value) > 1 for value in usable.values()):
        raise DataError(
            f"{path} holds only objects of MATLAB's own classes, which no other "
            "program can read. In MATLAB, save the EEG as a plain array."
        )
    return arrays.from_arrays(path, "MATLAB", usable, options)


def _is_plain(value: Any) -> bool:
    if isinstance(value, list):
        return all(np.isscalar(item) for item in value)
    return np.isscalar(value) or (isinstance(value, np.ndarray) and not value.dtype.hasobject)


def _bnci_runs(found: dict[str, Any]) -> list[dict[str, Any]]:
    if "data.trial" in found and "data.X" in found:  # one struct, or an array of them
        fields = {key[5:]: value for key, value in found.items() if key.startswith("data.")}
        if not isinstance(fields["X"], list):
            return [fields]
        return [{key: v[i] for key, v in fields.items()} for i in range(len(fields["X"]))]
    runs = found.get("data")
    is_run = lambda run: isinstance(run, dict) and {"X", "trial", "y"} <= set(run)  # noqa: E731
    return list(runs) if isinstance(runs, list) and all(map(is_run, runs)) else []


def _bnci(path: Path, runs: list[dict[str, Any]], options: ReadingOptions) -> Source:
    """The runs one after another, with a break between them."""
    starts = np.cumsum([0, *(len(run["X"]) for run in runs)])
    signal = np.concatenate([run["X"] for run in runs], dtype="float32")
    described = {"X": signal, "fs": runs[-1].get("fs", ()), "unit": "uV"}
    source = arrays.from_arrays(
        path, "MATLAB (BNCI)", described, replace(options, axes="time,channel", signal=None)
    )
    samples, labels = [], []
    for start, run in zip(starts, runs, strict=False):
        classes = list(map(label_text, np.ravel(run.get("classes", ()))))
        for sample, code in zip(np.ravel(run["trial"]), np.ravel(run["y"]), strict=True):
            samples.append(start + int(sample) - 1)  # MATLAB counts from 1
            labels.append(classes[int(code) - 1] if 0 < code <= len(classes) else label_text(code))
    source.events = [Events(ANNOTATIONS, "", np.array(samples, int), labels)]
    source.breaks = starts[1:-1].tolist()
    columns = len(source.channels)
    if source.sfreq == 250 and columns in _CUE_IN_THE_COMPETITION:
        source.cue_delay = _CUE_IN_THE_COMPETITION[columns]
        source.channels[-3:] = [replace(eye, kind="eog") for eye in source.channels[-3:]]
        return source
    source.notes.append(
        f"{path.name} names no channels, so any eye channels are among them, and its events may "
        "mark the start of a trial and not its cue. See --channels and --window."
    )
    return source


def _openvibe(path: Path, found: dict[str, Any], options: ReadingOptions) -> Source:
    described = {key: value for key, value in found.items() if key not in ("stims", "sampleTime")}
    source = arrays.from_arrays(
        path,
        "MATLAB (OpenViBE)",
        described,
        replace(options, axes="time,channel", signal="samples"),
    )
    source.use_clock(clock_of(np.ravel(found.get("sampleTime", ())).astype(float)), options)
    stims = np.reshape(found["stims"], (-1, 3))
    samples = (source.clock or source).samples_at(stims[:, 0])
    source.events.insert(0, Events(ANNOTATIONS, "", samples, list(map(label_text, stims[:, 1]))))
    return source
