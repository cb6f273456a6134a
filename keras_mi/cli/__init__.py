"""The ``keras-mi`` command, and the entry point of the reproduction scripts."""

import argparse
import os
import shlex
import signal
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import keras_mi
from keras_mi import backends, suite
from keras_mi.cli.commands import COMMANDS, shown
from keras_mi.cli.parser import Parser
from keras_mi.cli.terminal import without_library_logs
from keras_mi.errors import KerasMIError
from keras_mi.runs import Listing, Table
from keras_mi.suite import claims, scripts
from keras_mi.suite.other_data import TableOptions
from keras_mi.suite.run import run

__all__ = ["main", "reproduce"]

_USUAL_FLAGS = (
    "report",
    "plan",
    "budget",
    "demo",
    "datasets",
    "models",
    "seed",
    "data_dir",
    "out",
    "backend",
)


def reproduce(table: Table | Listing, script: str | Path, argv: Sequence[str] | None = None) -> int:
    """Run a table from its script, with the flags that all scripts share.

    Args:
        table: A ``Table`` or a ``Listing``.
        script: The script's ``__file__``, which names the run's folder.
        argv: The flags; by default those of the command line.

    Returns:
        The exit code.
    """

    is_name = script == Path(script).stem
    program = [*(["keras-mi", "reproduce"] if is_name else ["python"]), str(script)]
    return _as_command(lambda: _reproduce(table, script, program, argv))


def _reproduce(
    table: Table | Listing | None,
    script: str | Path,
    program: list[str],
    argv: Sequence[str] | None,
) -> int:
    name, words = Path(script).stem, sys.argv[1:] if argv is None else argv
    parser = Parser(prog=name, description=table.title if table else claims.TITLE)
    parser.add_argument("--help-all", action="help", help="show every flag")
    usual = _USUAL_FLAGS if table else ("report", "plan", "budget", "record", "data_dir")
    parser.add_flags_of(suite.reproduce, shown=None if "--help-all" in words else usual)
    flags = vars(parser.parse_args(argv))
    _prefer(flags.get("backend"))
    options = TableOptions.of(flags)
    return shown(lambda config: run(name, table, options, config), flags, _typed(program, argv))


def main(argv: Sequence[str] | None = None) -> int:
    """Run the ``keras-mi`` command.

    Args:
        argv: The command's words; by default those of the command line.

    Returns:
        The exit code.
    """
    return _as_command(lambda: _dispatch(argv))


def _prefer(backend: str | None) -> None:
    """A user's model is built in this process too, so it gets the backend of the workers."""
    if "keras" not in sys.modules:
        os.environ["KERAS_BACKEND"] = backend or backends.name()


def _typed(program: list[str], argv: Sequence[str] | None) -> str:
    return shlex.join([*program, *(sys.argv[1:] if argv is None else argv)])


def _parser() -> Parser:
    parser = Parser(prog="keras-mi", description="Motor-imagery EEG networks and their papers.")
    parser.add_argument("--version", action="version", version=f"keras-mi {keras_mi.__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    own = commands.add_parser("reproduce", help="Run a paper's table or figure.")
    own.add_argument("name", help="a script that keras-mi list shows, your own file, or claims")
    own.add_argument("flags", nargs=argparse.REMAINDER, help="see: reproduce NAME --help")
    for name, command in COMMANDS.items():
        text = str(command.function.__doc__).splitlines()[0]
        own = commands.add_parser(name, help=text, description=text)
        for argument, settings in command.arguments:
            own.add_argument(argument, **settings)
        own.add_flags_of(command.function, command.required)
    return parser


def _dispatch(argv: Sequence[str] | None) -> int:
    parser = _parser()
    flags = vars(parser.parse_args(argv))
    if (name := flags.pop("command", None)) is None:
        parser.print_help()
        return 0
    if name == "reproduce":
        script, rest = flags["name"], flags.get("flags", [])
        table = None if script == claims.NAME else scripts.table_of(script)
        return _reproduce(table, script, ["keras-mi", name, script], rest)
    command = COMMANDS[name]
    arguments = [flags.pop(argument) for argument, _ in command.arguments]
    _prefer("tensorflow" if name == "export" else flags.get("backend"))
    with without_library_logs():
        if command.run:
            return command.run(arguments, flags, _typed(["keras-mi"], argv))
        command.function(*arguments, **flags)
    return 0


def _as_command(command: Callable[[], int]) -> int:
    """Turn a user's mistake, or Ctrl-C, into a short message and an exit code."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a terminal may lack the plus-minus sign
    try:
        return command()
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
