"""The ``keras-mi`` command, and the entry point of the reproduction scripts."""

import argparse
import os
import shlex
import signal
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import keras_mi
from keras_mi.cli import classifiers, download, inspection, live, own_tables, prediction, simulation
from keras_mi.cli.catalogue import show_catalogue
from keras_mi.cli.flags import parse_flags
from keras_mi.cli.reproduction import Reproduction
from keras_mi.cli.terminal import without_library_logs
from keras_mi.cli.values import Parser, folder
from keras_mi.errors import KerasMIError
from keras_mi.runs import Listing, Table
from keras_mi.suite import shipped
from keras_mi.suite.scorecard import write_report

__all__ = ["main", "reproduce"]


# What each command on users' data takes, and what it does.
_ON_OWN_DATA = {
    "inspect": (inspection.configure, inspection.inspect),
    "predict": (prediction.configure, prediction.predict),
    "train": (classifiers.configure_train, classifiers.train),
    "finetune": (classifiers.configure_finetune, classifiers.finetune),
    "evaluate": (own_tables.configure, own_tables.evaluate),
    "export": (classifiers.configure_export, classifiers.export),
    "online": (live.configure, live.go_live),
    "download": (download.configure, download.download),
    "simulate": (simulation.configure, simulation.simulate),
}


def reproduce(table: Table | Listing, script: str | Path, argv: Sequence[str] | None = None) -> int:
    """Run a table with the shared flags, as the file ``script`` does; returns the exit code."""

    def run() -> int:
        name = Path(script).stem
        flags = parse_flags(name, table.title, argv, isinstance(table, Table))
        program = ["keras-mi", "reproduce", name] if script == name else ["python", str(script)]
        flags.typed = shlex.join([*program, *(sys.argv[1:] if argv is None else argv)])
        return Reproduction(name, flags).run(table)

    return _as_command(run)


def main(argv: Sequence[str] | None = None) -> int:
    """The ``keras-mi`` command; returns the exit code."""
    return _as_command(lambda: _dispatch(argv))


def _parser() -> Parser:
    parser = Parser(prog="keras-mi", description="Motor-imagery EEG networks and their papers.")
    parser.add_argument("--version", action="version", version=f"keras-mi {keras_mi.__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    command = commands.add_parser("list", help="Show the tables, models, weights and data sets.")
    command.add_argument("--data-dir", type=folder, metavar="DIR", help="where recordings are")
    command = commands.add_parser("reproduce", help="Run a paper's table or figure.")
    command.add_argument("name", help="a script that keras-mi list shows")
    command.add_argument("flags", nargs=argparse.REMAINDER, help="see: reproduce NAME --help")
    command = commands.add_parser("report", help="Write a web page on all five papers' results.")
    command.add_argument(
        "--out", type=folder, default=Path("runs"), metavar="DIR", help="default: runs"
    )
    for name, (configure, run) in _ON_OWN_DATA.items():
        text = run.__doc__
        configure(commands.add_parser(name, help=text, description=text, allow_abbrev=False))
    return parser


def _dispatch(argv: Sequence[str] | None) -> int:
    parser = _parser()
    arguments = parser.parse_args(argv)
    arguments.typed = shlex.join(["keras-mi", *(sys.argv[1:] if argv is None else argv)])
    if arguments.command in _ON_OWN_DATA:
        with without_library_logs():
            return _ON_OWN_DATA[arguments.command][1](arguments)
    if arguments.command == "reproduce":
        name = arguments.name.removesuffix(".py")
        return reproduce(shipped.table_of(name), name, arguments.flags)
    if arguments.command == "list":
        show_catalogue(arguments.data_dir)
    elif arguments.command == "report":
        print(f"Wrote {write_report(arguments.out)}. Open it in a browser.")
    else:
        parser.print_help()
    return 0


def _as_command(run: Callable[[], int]) -> int:
    """Turn a user's mistake, or Ctrl-C, into a short message and an exit code."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a terminal may lack the plus-minus sign
    try:
        return run()
    except KerasMIError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt as stop:
        print(f"\nStopped. {stop}".rstrip(), file=sys.stderr)
        return 128 + signal.SIGINT
    except MemoryError:
        remedy = "Take fewer files, or fewer channels with --channels."
        print(f"Error: There is not enough memory for this. {remedy}", file=sys.stderr)
        return 2
    except BrokenPipeError:  # as under | head
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2
