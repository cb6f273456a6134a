"""Finding a recording's events, among all the places in which a file may have them."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from keras_mi._util.text import decoded
from keras_mi.errors import DataError
from keras_mi.recordings import event_tables
from keras_mi.recordings.event_tables import loosely
from keras_mi.recordings.source import ANNOTATIONS, STIMULUS, TABLE, Events, Source

_MARKER = re.compile(
    r"sti\b|sti\d|stim|trig|mark|status$|event(id|s|type|code)?$|labels?$|class$|cue$|condition$"
    r"|trialtype$|target$|y$|annotations?$"
)
# Unlike an annotation, a table or a marker may well have a class that is called just "bad".
_BAD = re.compile(r"BAD|[Bb]ad[ _]\w")
_MOST_KINDS = 100
# What --events takes in place of a table.
KINDS = (ANNOTATIONS, STIMULUS)


def is_marker(name: str, named: str | None = None) -> bool:
    """Whether a channel's or a column's name says that it holds events, or the user does."""
    return is_called(name, named) or bool(_MARKER.match(loosely(name).removeprefix("eeg.")))


def is_called(name: str, typed: str | None) -> bool:
    """Whether the user means this name. ``3`` means an unnamed third column."""
    return typed is not None and loosely(name).lstrip("#") == loosely(str(typed)).lstrip("#")


def label_text(value: Any) -> str:
    """A label as text, with ``2.0`` as ``2``."""
    if isinstance(value, float | np.floating):
        return str(int(value)) if float(value).is_integer() else f"{value:g}"
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", _as_text(value).strip())


def _as_text(value: Any) -> str:
    """A value as text. Bytes are decoded, since arrays of text may hold them."""
    return decoded(value) if isinstance(value, bytes) else str(value)


def pulses(codes: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """The sample and the label of each change to a code, the first sample's included.

    Between events a channel is empty or else zero or, without either, nearly always one value.
    """
    empty = codes == "" if codes.dtype.kind in "OU" else np.isnan(codes)
    values, counts = np.unique(codes[~empty], return_counts=True)
    zero = next((value for value in values[:_MOST_KINDS] if value in (0, "0")), None)
    if empty.mean() < 0.5 and len(values):
        idle = values[counts.argmax()] if counts.max() > 0.8 * len(codes) else zero
        empty |= codes == (idle if zero is None else zero)
    samples = np.flatnonzero(~empty & np.r_[True, codes[1:] != codes[:-1]])
    return samples, [label_text(code) for code in codes[samples]]


def class_of(event: str, classes: Mapping[str, str] | Sequence[str]) -> str | None:
    """The class that an event stands for. BrainVision's ``Stimulus/S  1`` is ``S1`` too."""
    wanted = classes if isinstance(classes, Mapping) else {name: name for name in classes}
    spellings = [loosely(label_text(text)) for text in (event, event.rpartition("/")[2])]
    return next(
        (name for key, name in wanted.items() if loosely(label_text(key)) in spellings), None
    )


def table_beside(path: Path) -> Path | None:
    """Find the events table beside a recording, such as ``day1_events.tsv`` for ``day1.edf``."""
    stem = re.sub(r"([_-](eeg|raw))?(\.fif)?$", "", path.stem, flags=re.IGNORECASE).lower()
    names = [f"{stem}_events.{suffix}" for suffix in ("tsv", "csv")]
    beside = {file.name.lower(): file for file in path.parent.iterdir() if file != path}
    return next((beside[name] for name in names if name in beside), None)


def _samples(source: Source, times: np.ndarray, counted: str) -> np.ndarray:
    if counted == "sample":
        return np.round(times).astype(int)
    # Emotiv's latency is in seconds. EEGLAB's counts samples from 1, and so reaches far further.
    if counted == "latency" and source.n_times / 2 < times.max() <= source.n_times:
        source.notes.append(f"{source.path.name}: the events' latency is read as samples, from 1.")
        return np.round(times).astype(int) - 1
    return source.samples_at(times)


def is_bad(label: str) -> bool:
    """Whether an event of this name marks a stretch as bad."""
    return bool(_BAD.match(label))


def add_table(source: Source, table: Path, column: str | None) -> None:
    """Put a table's columns of labels before the source's own events."""
    found = []
    found_columns, counted = event_tables.read_columns(table, column)
    for name, (times, labels) in found_columns.items():
        samples = _samples(source, times, counted)
        if np.mean(samples >= source.n_times) > 0.5:
            raise DataError(
                f"Most events of {table} lie past the end of {source.path} "
                f"({source.n_times / source.sfreq:.0f} s). "
                "Are its onsets in seconds, and is it this recording's table?"
            )
        found.append(Events(TABLE, name, samples, list(map(label_text, labels))))
        if bad := [row for row, label in enumerate(labels) if _BAD.match(label)]:
            lengths = np.round(event_tables.durations(table, times[bad]) * source.sfreq).astype(int)
            ends = samples[bad] + np.maximum(lengths - 1, 0)
            source.marked = [
                *source.marked,
                *zip(samples[bad].tolist(), ends.tolist(), strict=True),
            ]
    source.events[:0] = found
    source.files.append(table)


def _without_bad(source: Source, events: Events) -> Events:
    """Such an event is no cue, but marks the trial in which it lies."""
    bad = np.array([bool(_BAD.match(label)) for label in events.labels], bool)
    source.marked = [*source.marked, *((sample, sample) for sample in events.samples[bad].tolist())]
    labels = [label for label, is_bad in zip(events.labels, bad, strict=True) if not is_bad]
    return events._replace(samples=events.samples[~bad], labels=labels)


def _are_the_same_cues(first: Events, second: Events, sfreq: float) -> bool:
    """Whether either has, within a tenth of a second, an event for each of the other's."""
    fewer, more = sorted((np.sort(first.samples), np.sort(second.samples)), key=len)
    before, after = (np.searchsorted(more, fewer + side * 0.1 * sfreq) for side in (-1, 1))
    return bool((after > before).all())


def _looks_like_cues(events: Events) -> bool:
    """Several kinds that each recur. One comment does not, and nor does a marker's counter."""
    counts = Counter(events.labels)
    return len(counts) <= _MOST_KINDS and sum(count > 1 for count in counts.values()) > 1


def choose(
    source: Source,
    kind: str | None,
    column: str | None,
    classes: Mapping[str, str] | Sequence[str] | None,
) -> Events | None:
    """The events that the user names, or else the likeliest. Rivals at other times are an error."""
    source.events = [_without_bad(source, events) for events in source.events]
    offered = [events for events in source.events if events.labels and kind in (None, events.kind)]
    if column is not None:
        if not (named := [events for events in offered if is_called(events.name, column)]):
            known = ", ".join(events.name for events in offered if events.name) or "none"
            raise DataError(f"{source.path} has no events under {column!r}. It has: {known}.")
        offered = named
    if not offered:
        return None

    def merit(events: Events) -> tuple[int, bool, bool, bool]:
        matched = {class_of(label, classes) for label in set(events.labels)} if classes else set()
        several = len(set(events.labels)) > 1
        return len(matched - {None}), events.kind == TABLE, _looks_like_cues(events), several

    best = max(offered, key=merit)
    for other in offered:
        if other is not best and _looks_like_cues(other) and best.kind != TABLE:
            flag = f"--label-column {other.name!r}" if other.name else f"--events {ANNOTATIONS}"
            if merit(other) == merit(best) and not _are_the_same_cues(best, other, source.sfreq):
                own = f"--label-column {best.name!r}" if best.name else f"--events {ANNOTATIONS}"
                raise DataError(
                    f"{source.path} has {len(best.labels)} events in {best.title}, and "
                    f"{len(other.labels)} at other times in {other.title}. Say which are the cues, "
                    f"with {own} or {flag}."
                )
            source.notes.append(
                f"{source.path.name}: the events come from {best.title}. There are also "
                f"{len(other.labels)} in {other.title}, which {flag} takes."
            )
    order = np.argsort(best.samples, kind="stable")
    return best._replace(samples=best.samples[order], labels=[best.labels[i] for i in order])
