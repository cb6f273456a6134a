"""``keras-mi simulate``."""

import argparse

from keras_mi import datasets
from keras_mi.cli import classifiers, values
from keras_mi.cli.terminal import say
from keras_mi.files import require_free


def configure(parser: argparse.ArgumentParser) -> None:
    """The flags of :func:`simulate`."""
    classifiers.add_output(parser, "the EDF file, such as day1.edf")
    number, add = values.whole_number(1), parser.add_argument
    add("--subject", type=number, default=1, metavar="N", help="which person (default: 1)")
    add("--session", type=number, default=1, metavar="N", help="which day (default: 1)")
    add("--trials", type=number, default=20, metavar="N", help="for each hand (default: 20)")


def simulate(flags: argparse.Namespace) -> int:
    """Write a simulated recording with cues, to try the other commands on."""
    require_free(flags.out, flags.overwrite)
    which = {"subject": flags.subject, "session": flags.session, "trials_per_class": flags.trials}
    datasets.simulate(flags.out, **which, overwrite=flags.overwrite)
    say(f"Wrote {flags.out}: SIMULATED EEG with {flags.trials} cues for each hand.")
    return 0
