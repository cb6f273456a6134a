"""The flags that say how to read a user's recordings, and the reading."""

import argparse
from collections import Counter
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

from keras_mi.cli.terminal import say
from keras_mi.cli.values import items, pairs, positive, window
from keras_mi.datasets.epoched import UNLABELLED
from keras_mi.datasets.own import FileTrials, Reader, join
from keras_mi.errors import SettingError
from keras_mi.trials import Trials

# The networks' kernels are counted in samples, and were made for about this rate.
_USUAL_RATE, _HIGHEST_KEPT_RATE = 250.0, 256.0
_MOST_UNNAMED_CLASSES = 20


def add_event_flags(parser: argparse.ArgumentParser) -> Any:
    """For every command that reads recordings; returns the group's ``add_argument``."""
    add = parser.add_argument_group("reading the recordings").add_argument
    add(
        "--classes",
        type=pairs,
        metavar="T1=left_hand,T2",
        help="the events to use, and what to call them (default: all)",
    )
    add(
        "--events",
        action="append",
        metavar="TABLE",
        help="an events table, once per recording; or annotations, or stim (default: as found)",
    )
    add("--sfreq", type=positive, metavar="HZ", help="the rate of an .npz that has none")
    return add


def add_training_flags(parser: argparse.ArgumentParser) -> None:
    """For the commands in which no model dictates the channels, the window and the rate."""
    add = add_event_flags(parser)
    add("--channels", type=items, metavar="C3,Cz,C4", help="default: all EEG channels")
    add("--window", type=window, metavar="0,4", help="seconds after each event (default: 0,4)")
    add("--resample", type=positive, metavar="HZ", help="default: to 250 Hz from above 256")
    add("--subject-per-file", action="store_true", help="each file is another person")


def read_files(flags: argparse.Namespace, **defaults: Any) -> list[FileTrials]:
    """The trials of ``flags.recordings``. ``defaults`` stand in for flags that are not given."""
    given = {field.name: getattr(flags, field.name, None) for field in fields(Reader)}
    reader = Reader(**defaults | {key: value for key, value in given.items() if value})
    files = reader.files(flags.recordings)
    for note in dict.fromkeys(note for file in files for note in file.trials.notes):
        say(note)
    return files


def labelled_trials(
    flags: argparse.Namespace, rate: float | None = None, **defaults: Any
) -> Trials:
    """The recordings as trials to train on, which are described to the user."""
    files = read_files(flags, **defaults)
    for file in files:
        if UNLABELLED in file.trials.class_names:
            raise SettingError(
                f"{file.path} has no labels. Add an array y with one for each trial."
            )
    if getattr(flags, "subject_per_file", False):
        files = [replace(f, subjects=[str(n)] * len(f.trials)) for n, f in enumerate(files, 1)]
    own = files[0].trials.sfreq
    rate = getattr(flags, "resample", None) or rate
    rate = rate or (own if own <= _HIGHEST_KEPT_RATE else _USUAL_RATE)
    trials = join(files, getattr(flags, "window", None) or defaults.get("window"), rate)
    _require_classes(trials.class_names, named=bool(flags.classes))

    counts = Counter(trials.class_names[label] for label in trials.labels)
    say(f"Read {len(trials)} trials: {', '.join(f'{n} {c}' for c, n in sorted(counts.items()))}.")
    cut = "{:g} to {:g} s at {:g} Hz".format(*trials.window, rate)
    say(f"Taking {cut} of {' '.join(trials.channel_names)}.")
    return trials


def _require_classes(names: Sequence[str], named: bool) -> None:
    if len(names) < 2:
        raise SettingError(f"Training needs at least two classes; all trials are {names[0]!r}.")
    if len(names) > _MOST_UNNAMED_CLASSES and not named:
        raise SettingError(
            f"There are {len(names)} kinds of event: {', '.join(names[:8])} and more. "
            "Choose with --classes."
        )
