"""The ``keras-mi`` command, and the entry point of the reproduction scripts."""

import argparse
import signal
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import keras_mi
from keras_mi.cli import shipped
from keras_mi.cli.flags import Parser, parse_flags
from keras_mi.errors import KerasMIError, SettingError

if TYPE_CHECKING:
    from keras_mi.runs import Listing, Table

__all__ = ["main", "reproduce"]


def reproduce(
    table: "Table | Listing", script: str | Path, argv: Sequence[str] | None = None
) -> int:
    """Run a table with the shared flags, as the file ``script`` does; returns the exit code."""

    def run() -> int:
        from keras_mi.cli.reproduction import Reproduction

        name = Path(script).stem
        return Reproduction(name, parse_flags(name, table.title, argv)).run(table)

    return _as_command(run)


def main(argv: Sequence[str] | None = None) -> int:
    """The ``keras-mi`` command; returns the exit code."""
    return _as_command(lambda: _dispatch(argv))


def _dispatch(argv: Sequence[str] | None) -> int:
    parser = Parser(prog="keras-mi", description="Motor-imagery EEG networks and their papers.")
    parser.add_argument("--version", action="version", version=f"keras-mi {keras_mi.__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    command = commands.add_parser("reproduce", help="run a paper's table or figure")
    command.add_argument("name", help="a script that keras-mi list shows")
    command.add_argument("flags", nargs=argparse.REMAINDER, help="see: reproduce NAME --help")
    command = commands.add_parser("list", help="show the tables, models and data sets")
    command.add_argument(
        "--data-dir", type=Path, metavar="DIR", help="where to look for recordings"
    )
    arguments = parser.parse_args(argv)
    if arguments.command is None:
        parser.print_help()
        return 0
    if arguments.command == "list":
        from keras_mi.cli.catalogue import show_catalogue

        show_catalogue(arguments.data_dir)
        return 0

    name = arguments.name.removesuffix(".py")
    if name not in shipped.script_names():
        raise SettingError(f"No script {name!r}. keras-mi list shows them all.")
    return reproduce(shipped.table_of(name), name, arguments.flags)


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
    except KeyboardInterrupt:
        print("\nStopped. Finished folds are kept; the same command goes on.", file=sys.stderr)
        return 128 + signal.SIGINT
    except OSError as error:
        print(f"Error: {error}. Finished folds are kept.", file=sys.stderr)
        return 2
