"""The flags that say how to read a user's recordings."""

import argparse
from typing import Any

from keras_mi._moved import forwarding
from keras_mi.cli.values import items, pairs, path, positive, window
from keras_mi.recordings.owners import FOLDERS
from keras_mi.recordings.reader import CLASS_FROM

__getattr__ = forwarding(__name__)


def add_file_flags(parser: argparse.ArgumentParser) -> None:
    """For whatever opens a recording, if only to replay it."""
    add = parser.add_argument_group("what a file does not say").add_argument
    add("--sfreq", type=positive, metavar="HZ", help="its rate")
    add("--unit", metavar="UNIT", help="V, mV, uV or nV, in place of what it says or suggests")
    add("--rename", type=pairs, metavar='"EEG 1=C3,..."', help="new names for its channels")
    add("--label-column", metavar="NAME", help="the column, channel or array with the events")
    add("--axes", metavar="channel,time,trial", help="the order of an array's axes")
    add("--signal", metavar="NAME", help="the array or XDF stream with the EEG")
    add = parser.add_argument_group("filters of the continuous recording").add_argument
    add("--highpass", type=positive, metavar="HZ", help="remove what is slower than this")
    add("--notch", type=positive, metavar="HZ", help="remove this frequency and its multiples")


def add_cleaning_flag(parser: argparse.ArgumentParser) -> None:
    """``--clean`` and ``--no-clean``; without either, ``clean`` is None."""
    text = "take offset, drift and mains hum out of each trial (default: yes)"
    parser.add_argument("--clean", action=argparse.BooleanOptionalAction, help=text)


def add_event_flags(parser: argparse.ArgumentParser) -> Any:
    """For every command that cuts recordings into trials; returns the group's ``add_argument``."""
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
    text = "a label for each trial or event, once per recording"
    add("--labels", action="append", type=path, metavar="FILE", help=text)
    add("--class-from", choices=CLASS_FROM, help="take the class from this name")
    add("--channels", type=items, metavar="C3,Cz,C4", help="default: the model's, or all EEG")
    text = "leave out trials that are annotated as bad (default: yes, but predict marks them)"
    add("--reject-bad", action=argparse.BooleanOptionalAction, help=text)
    add("--folders", choices=FOLDERS, help="what the recordings' different folders are")
    add_file_flags(parser)
    return add


def add_training_flags(parser: argparse.ArgumentParser) -> None:
    """For the commands in which no model dictates the window and the rate."""
    add = add_event_flags(parser)
    add("--window", type=window, metavar="0,4", help="seconds after each event (default: 0,4)")
    add("--resample", type=positive, metavar="HZ", help="default: to 250 Hz from above 256")
    add("--subject-per-file", action="store_true", help="each file is another person")
    add_cleaning_flag(parser)
