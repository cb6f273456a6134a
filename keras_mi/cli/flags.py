"""The flags that all reproduction scripts share."""

import argparse
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NoReturn

from keras_mi.errors import SettingError
from keras_mi.ranges import parse_ranges
from keras_mi.runs import audit

_EXCLUSIONS = {"record": ("demo",), "pretrained": ("demo", "quick", "audit", "epochs", "seed")}


class Parser(argparse.ArgumentParser):
    """Reports a mistake in one line, without the usage text."""

    def error(self, message: str) -> NoReturn:
        raise SettingError(f"{message}. See {self.prog} --help.")


def _names(text: str) -> list[str]:
    names = [name.strip().lower().replace("-", "_") for name in text.split(",") if name.strip()]
    if not names:
        raise argparse.ArgumentTypeError("needs at least one name")
    return names


def _protocols(text: str) -> list[str]:
    protocols = [name.replace("_", "-") for name in _names(text)]
    if unknown := set(protocols) - set(audit.PROTOCOLS):
        raise argparse.ArgumentTypeError(f"there is no protocol {min(unknown)!r}")
    return protocols


def _whole_number(least: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not text.strip().isdecimal() or not least <= int(text) < 2**32:
            raise argparse.ArgumentTypeError(f"needs a whole number from {least}, not {text!r}")
        return int(text)

    return parse


def _subjects(text: str) -> tuple[int, ...]:
    try:
        return parse_ranges(text)
    except SettingError as error:
        raise argparse.ArgumentTypeError(str(error).rstrip(".")) from error


def _folder(text: str) -> Path:
    path = Path(text).expanduser()
    if path.exists() and not path.is_dir():
        raise argparse.ArgumentTypeError(f"{path} is a file, not a folder")
    return path


def parse_flags(name: str, description: str, argv: Sequence[str] | None) -> argparse.Namespace:
    """The flags of the script called ``name``."""
    parser = Parser(prog=name, description=description, allow_abbrev=False)

    mode = parser.add_argument_group("what to do (default: the paper's full protocol)")
    add = mode.add_mutually_exclusive_group().add_argument
    add("--report", action="store_true", help="only show published and recorded numbers")
    add("--pretrained", action="store_true", help="score the shipped weights instead of training")
    add("--record", action="store_true", help="add the records and weights to those that ship")
    mode.add_argument(
        "--audit",
        nargs="?",
        type=_protocols,
        const=audit.PROTOCOLS,
        default=(),
        metavar="A,B",
        help=f"also run the optimistic protocols: all, or some of {', '.join(audit.PROTOCOLS)}",
    )
    size = mode.add_mutually_exclusive_group()
    size.add_argument("--demo", action="store_true", help="simulated EEG, offline, in minutes")
    size.add_argument("--quick", action="store_true", help="real EEG, one fold, few epochs")

    add = parser.add_argument_group("narrowing the run").add_argument
    add("--datasets", type=_names, metavar="A,B", help="only these data sets")
    add("--models", type=_names, metavar="A,B", help="only these rows")
    add("--subjects", type=_subjects, metavar="1-18,42", help="these subjects")
    add("--folds", type=_whole_number(1), metavar="N", help="only the first N folds")
    add("--epochs", type=_whole_number(1), metavar="N", help="at most N epochs")
    add("--seed", type=_whole_number(0), metavar="N", help="for splits and training (default: 0)")

    add = parser.add_argument_group("files").add_argument
    add("--data-dir", type=_folder, metavar="DIR", help="the recordings (default: MNE's folder)")
    add("--offline", action="store_true", help="never download")
    add("--out", type=_folder, metavar="DIR", help=f"records and outputs (default: runs/{name})")

    workers = parser.add_argument_group("workers")
    where = workers.add_mutually_exclusive_group()
    where.add_argument(
        "--jobs",
        type=_whole_number(1),
        metavar="N",
        help="folds at once (default: as cores and memory allow)",
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="run the folds on a Dask cluster")
    workers.add_argument(
        "--threads",
        type=_whole_number(1),
        default=1,
        metavar="N",
        help="threads per fold (default: 1, which gives equal results for any --jobs)",
    )
    flags = parser.parse_args(argv)
    for chosen, excluded in _EXCLUSIONS.items():
        for other in excluded:
            if getattr(flags, chosen) and getattr(flags, other):
                parser.error(f"--{chosen} does not go with --{other}")
    return flags
