"""A run as a command: its result in the terminal, and its exit code."""

import argparse
from dataclasses import fields

from rich.console import Console

from keras_mi.datasets.own import Own
from keras_mi.errors import MismatchError
from keras_mi.report import terminal
from keras_mi.runs import Listing, Table
from keras_mi.runs.plan import Scope
from keras_mi.suite.options import Options
from keras_mi.suite.reproduction import Run


class Reproduction(Run):
    """One invocation of a script."""

    def __init__(self, name: str, flags: argparse.Namespace) -> None:
        """Flags that the caller does not offer have a script's defaults."""
        options = Options.of(**{f.name: getattr(flags, f.name, None) for f in fields(Options)})
        consoles = Console(highlight=False), Console(stderr=True, highlight=False)
        super().__init__(name, options, *consoles, getattr(flags, "typed", ""))

    def run(self, table: Table | Listing) -> int:
        """Report on the table or run it; returns the exit code."""
        try:
            result = self.result(table)
        except MismatchError as error:
            terminal.say(self.errors, str(error))
            return 1
        if result.lacks_data:  # the run has said what is missing
            return 2
        result.show(self.console)
        if result.out:
            terminal.say(self.console, f"\nThe report is {result.out / 'report.html'}")
        if result.summary and not self.options.report:
            for reason in dict.fromkeys(result.summary.results.no_data.values()):
                terminal.say(self.console, f"\nA data set was left out. {reason.splitlines()[0]}")
        return int(result.failed and not self.options.report)

    def before_training(self, table: Table) -> None:
        if not self.options.demo and not any(isinstance(p.dataset, Own) for p in table.parts):
            recorded = self.recorded(table, Scope(datasets=self.options.datasets))
            terminal.show(recorded, self.console, "Recorded so far. ", details=False)
