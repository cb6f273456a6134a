"""The labels and the cues that lie beside an array of EEG."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from keras_mi.errors import DataError
from keras_mi.recordings.events import label_text
from keras_mi.recordings.source import ANNOTATIONS, Events, Source

_POSITIONS = "pos", "position", "positions", "trig", "latency"
_KINDS = "y", "classlabel", "type", "typ", "label", "labels"
_NAMES = "classname", "classnames", "class_names"
# g.tec lists these marks among the classes.
_NO_CLASS = "artifact", "remove"


def _short(name: str) -> str:
    return name.rpartition(".")[2].lower()


def _beside(arrays: Mapping[str, Any], name: str, wanted: tuple[str, ...]) -> Any:
    """An array of the same struct."""
    struct = name.rpartition(".")[0]
    own = {_short(key): value for key, value in arrays.items() if key.rpartition(".")[0] == struct}
    return next((own[key] for key in wanted if key in own), None)


def named_like(arrays: Mapping[str, Any], signal: str) -> str | None:
    """Find the labels that are named like the signal, such as ``y_train`` for ``x_train``."""

    def rest(name: str, words: str) -> str | None:
        found, count = re.subn(
            rf"(?<![a-z])({words})|({words})(?![a-z])", "", _short(name), count=1
        )
        return found if count else None

    own = rest(signal, "x|data|eeg|trials|epochs")
    return next((n for n in arrays if own and rest(n, "y|labels|label") == own), None)


def plain(path: Path, arrays: Mapping[str, Any], name: str, counts: tuple[int, ...] = ()) -> Any:
    """The labels under a name. Rows of 0 and 1 for each class become one label for each trial.

    ``counts`` are the numbers of trials that the signal's shape allows.
    """
    values = arrays[name]
    if np.ndim(values) != 2 or min(np.shape(values)) < 2 or not np.isin(values, (0, 1)).all():
        return values
    listed = _beside(arrays, name, (f"{_short(name)}name", *_NAMES))
    names = [] if listed is None else list(map(label_text, np.ravel(listed)))
    is_class = np.array([text.lower() not in _NO_CLASS for text in names], bool)
    for marks in sorted((values, values.T), key=lambda m: (len(m) not in counts, -len(m))):
        is_named = marks.shape[1] == len(names)
        marks = marks[:, is_class] if is_named else marks
        if (marks.sum(axis=1) == 1).all():
            chosen = marks.argmax(axis=1)
            return np.array(names)[is_class][chosen] if is_named else chosen
    raise DataError(
        f"{path}: {name} looks one-hot, but does not give each trial exactly one class. "
        "Give the labels with --labels FILE."
    )


def add_cues(source: Source, arrays: Mapping[str, Any], first: int) -> None:
    """Add the cues from any array of positions to the source. The ``first`` sample is 0 or 1."""
    for name in (name for name in arrays if _short(name) in _POSITIONS):
        places, kinds = np.ravel(arrays[name]), _beside(arrays, name, _KINDS)
        if kinds is None or places.dtype.kind not in "fiu" or len(places) >= source.n_times:
            continue
        kinds = np.ravel(plain(source.path, {**arrays, name: kinds}, name))
        if len(kinds) != len(places) or not 0 <= places.min() <= places.max() <= source.n_times:
            continue
        if places.max() <= source.n_times / source.sfreq:
            source.no_events = f"Its array {name} seems to count seconds, and not samples."
            continue
        known = ~np.isnan(kinds) if kinds.dtype.kind == "f" else np.ones(len(kinds), bool)
        if not known.all():
            source.notes.append(f"{source.path.name}: {(~known).sum()} cues have no class.")
        labels = _class_names(kinds[known], _beside(arrays, name, _NAMES))
        samples = np.round(places[known]).astype(int) - first
        source.events.append(Events(ANNOTATIONS, name, samples, labels))


def _class_names(codes: np.ndarray, listed: Any) -> list[str]:
    kinds, numbers = np.unique(codes, return_inverse=True)
    if listed is None or codes.dtype.kind not in "fiu" or np.size(listed) != len(kinds):
        return list(map(label_text, codes))
    return [label_text(np.ravel(listed)[number]) for number in numbers]
