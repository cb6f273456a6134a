"""``keras-mi inspect``."""

import argparse

from rich.console import Console
from rich.text import Text

from keras_mi.cli import classifiers, own_data, values
from keras_mi.report import terminal
from keras_mi.suite import inspection
from keras_mi.suite.own_recordings import reading_options


def configure(parser: argparse.ArgumentParser) -> None:
    """The flags of :func:`inspect`."""
    classifiers.add_recordings(parser)
    classifiers.add_output(parser, "also write a web page with figures", required=False)
    add = own_data.add_event_flags(parser)
    add("--window", type=values.window, metavar="0,4", help="seconds after each event")


def inspect(flags: argparse.Namespace) -> int:
    """Show what is in your recordings, and what to run next."""
    if flags.out:
        classifiers.free_output(flags)
    console = Console(highlight=False)
    found = inspection.inspect(flags.recordings, figures=bool(flags.out), **reading_options(flags))
    for one in found:
        terminal.say(console, f"\n{one.path}", "bold")
        for name, text in one.facts:
            terminal.say(console, f"{name + ':':<18}{text}", indent=18)
        for note in one.notes:
            terminal.say(console, note)
        if one.command:
            console.print(Text(f"\nNext, run:\n  {one.command}"), soft_wrap=True)
    if flags.out:
        inspection.write_page(found, flags.out, flags.overwrite)
        terminal.say(console, f"\nWrote {flags.out}. Open it in a browser.")
    return 0 if all(one.command for one in found) else 2
