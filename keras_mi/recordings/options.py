"""What a user says about their files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from keras_mi._util import units, values
from keras_mi._util.options import Options, option


def _unit(value: str) -> str:
    if units.microvolts_in(value) is None:
        raise ValueError("needs V, mV, uV or nV")
    return value


def _one_or_several(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


@dataclass(frozen=True, kw_only=True)
class FileOptions(Options):
    """Options for opening a recording, if only to replay it."""

    heading = "what a file does not say"

    sfreq: float | None = option(values.positive, "the file's rate", "HZ")
    unit: str | None = option(
        _unit, "V, mV, uV, nV or a step like 0.1uV, in place of what the file says", "UNIT"
    )
    rename: Mapping[str, str] | None = option(
        values.pairs, "new names for its channels", '"EEG 1=C3,..."'
    )
    label_column: str | None = option(str, "the column, channel or array with the events", "NAME")
    axes: str | Sequence[str] | None = option(
        values.as_given,
        "the order of an array's axes; trial,time for a trial in each row",
        "channel,time,trial",
    )
    signal: str | None = option(str, "the array or XDF stream with the EEG", "NAME")
    events: Sequence[Any] = option(
        _one_or_several,
        "an events table, once for each recording; or annotations, or stim (default: as found)",
        "TABLE",
        default=(),
        action="append",
    )
    highpass: float | None = option(values.positive, "remove what is slower than this", "HZ")
    notch: float | None = option(values.positive, "remove this frequency and its multiples", "HZ")


@dataclass(frozen=True, kw_only=True)
class ReadingOptions(FileOptions):
    """Options for cutting recordings into trials.

    Attributes:
        known_classes: Events that differ from these only in spelling are given their names.
        model_chose_channels: ``channels`` are those that a model needs, and not the user's word.
        n_labels: How many a file of labels has for this recording, which tells the trials' axis.
    """

    heading = "cutting the recordings into trials"

    classes: Mapping[str, str] | None = option(
        values.pairs, "the events to use, and what to call them (default: all)", "T1=left_hand,T2"
    )
    labels: Sequence[Path] = option(
        values.paths,
        "a label for each trial or event, once for each recording",
        "FILE",
        default=(),
        action="append",
    )
    class_from: str | None = option(
        values.OneOf(("file", "folder")), "take the class from this name"
    )
    channels: Sequence[str] | None = option(
        values.items, "the channels to take (default: the model's, or all EEG)", "C3,Cz,C4"
    )
    window: tuple[float, float] | None = option(
        values.window,
        "the seconds after each event (default: 0,4, or all of a ready-cut trial)",
        "0,4",
    )
    every: float | None = option(
        values.positive, "cut a window every S seconds, not at events", "S"
    )
    reject_bad: bool = option(
        values.switch,
        "leave out trials that are annotated as bad (default: yes, but predict marks them)",
        default=True,
    )
    folders: str | None = option(
        values.OneOf(("subjects", "sessions", "ignore")),
        "what the recordings' different folders are",
    )
    subject_per_file: bool = option(values.switch, "each file is another person's", default=False)

    known_classes: Sequence[str] = ()
    model_chose_channels: bool = False
    n_labels: int = 0
