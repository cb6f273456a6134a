"""The flags of whatever runs a table: the reproduction scripts, and ``keras-mi evaluate``."""

import argparse
from collections.abc import Sequence
from typing import Any

from keras_mi.cli import own_data, values
from keras_mi.cli.values import Parser, folder, names, subjects, whole_number
from keras_mi.runs import audit
from keras_mi.suite.options import OTHER_DATA
from keras_mi.training import devices


def _protocols(text: str) -> list[str]:
    protocols = [name.replace("_", "-") for name in names(text)]
    if unknown := set(protocols) - set(audit.KNOWN):
        raise argparse.ArgumentTypeError(f"there is no protocol {min(unknown)!r}")
    return protocols


def parse_flags(
    name: str, description: str, argv: Sequence[str] | None, takes_recordings: bool = False
) -> argparse.Namespace:
    """The flags of the script called ``name``."""
    parser = Parser(prog=name, description=description, allow_abbrev=False)

    mode = parser.add_argument_group("what to do (default: the paper's full protocol)")
    add = mode.add_mutually_exclusive_group().add_argument
    add("--report", action="store_true", help="only show published and recorded numbers")
    add("--pretrained", action="store_true", help="score the shipped weights instead of training")
    add("--record", action="store_true", help="add the records and weights to those that ship")
    add = mode.add_mutually_exclusive_group().add_argument
    add("--demo", action="store_true", help="simulated EEG, offline, in minutes")
    add("--quick", action="store_true", help="real EEG, one fold, few epochs")
    add_audit_flag(mode)

    add = parser.add_argument_group("what to run on").add_argument
    add("--datasets", type=names, metavar="A,B", help="only these data sets")
    add("--models", type=names, metavar="A,B", help="only these rows; mine.py:MyNet adds your own")
    add("--data-dir", type=folder, metavar="DIR", help="the recordings (default: MNE's folder)")
    add("--offline", action="store_true", help="never download")
    if takes_recordings:
        add("--on", choices=OTHER_DATA, help="this data set, in place of the paper's")
        text = "your own files or folders, in place of the paper's data"
        add("--recordings", nargs="+", type=values.path, metavar="FILE", help=text)
        own_data.add_training_flags(parser)
    add_run_flags(parser, name)

    return parser.parse_args(argv, argparse.Namespace(recordings=None))


def add_audit_flag(parser: Any) -> None:
    """``--audit``, for a parser or one of its groups."""
    text = (
        f"also run the optimistic protocols: all, or some of {', '.join(audit.PROTOCOLS)}. "
        f"Name {' or '.join(audit.BANDS)} to train anew above or below 5 Hz"
    )
    optional = {"nargs": "?", "const": audit.PROTOCOLS, "default": ()}
    parser.add_argument("--audit", type=_protocols, metavar="A,B", help=text, **optional)


def add_run_flags(parser: argparse.ArgumentParser, name: str) -> None:
    """How much to run, where, and into which folder."""
    add = parser.add_argument_group("the run").add_argument
    add("--subjects", type=subjects, metavar="1-18,42", help="these subjects")
    add("--folds", type=whole_number(1), metavar="N", help="only the first N folds")
    add("--epochs", type=whole_number(1), metavar="N", help="at most N epochs")
    add("--seed", type=whole_number(0), metavar="N", help="for splits and training (default: 0)")
    add("--out", type=folder, metavar="DIR", help=f"records and outputs (default: runs/{name})")
    add("--plan", action="store_true", help="train nothing; say what the run would cost")
    add("--budget", metavar="TIME", help="stop after this time, such as 30m or 2h; go on later")
    add("--no-classifiers", action="store_true", help="do not keep each fold's trained classifier")

    workers = parser.add_argument_group("workers")
    where = workers.add_mutually_exclusive_group()
    where.add_argument(
        "--jobs",
        type=whole_number(1),
        metavar="N",
        help="folds at once (default: one for each GPU, or as cores and memory allow)",
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="run the folds on a Dask cluster")
    workers.add_argument(
        "--threads",
        type=whole_number(1),
        default=1,
        metavar="N",
        help="threads per fold (default: 1, which gives equal results for any --jobs)",
    )
    workers.add_argument("--device", choices=devices.CHOICES, help="default: a GPU if there is one")
