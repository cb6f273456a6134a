"""The flags that say how to read a user's recordings."""

import argparse
from typing import Any

from keras_mi._moved import forwarding
from keras_mi.cli.values import items, pairs, positive, window

__getattr__ = forwarding(__name__)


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
