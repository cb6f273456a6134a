"""What a reproduction script does with its table."""

import argparse
import os
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, fields
from pathlib import Path

from rich.console import Console
from rich.text import Text

from keras_mi.cli import shipped
from keras_mi.cli.progress import TerminalProgress
from keras_mi.errors import KerasMIError, SettingError
from keras_mi.papers.checks import Check
from keras_mi.report import output
from keras_mi.report.summary import Summary, summarise
from keras_mi.runs import Table
from keras_mi.runs.plan import Cell, Scope, plan
from keras_mi.runs.pool import LocalPool, default_jobs, usable_cores
from keras_mi.runs.recorded import recorded_results
from keras_mi.runs.records import Store
from keras_mi.runs.runner import Runner
from keras_mi.runs.tasks import Executor, Outcome, Task

_RUNS = Path("runs")


@dataclass(frozen=True)
class _CheckTask:
    check: Callable[[], Check]

    def __call__(self, progress: Callable[[float], None]) -> Check:
        return self.check()


class Reproduction:
    """One invocation of a script."""

    def __init__(self, name: str, flags: argparse.Namespace) -> None:
        self.flags = flags
        self.scope = Scope(**{field.name: getattr(flags, field.name) for field in fields(Scope)})
        self.out: Path = flags.out or _RUNS / name
        # Tables that share fits share their records, unless the user picks a folder.
        self._shared = [] if flags.out else sorted(_RUNS.glob("*/records"))
        self.console = Console(highlight=False)
        self.errors = Console(stderr=True, highlight=False)

    def run(self, table: Table) -> int:
        """Report on the table or run it; returns the exit code."""
        cells = plan(table, self.scope)
        if self.flags.report:
            summary = self._recorded(table, cells)
            output.show(summary, self.console)
            if self.flags.out:
                self._prepare_out()
                output.write(summary, self.out)
            return 0

        self._prepare_out()
        store = Store(self.out / "records", self._shared)
        progress = TerminalProgress(cells, self.console, self.errors)
        runner = Runner(cells, store, progress, self.flags.data_dir, self.flags.offline)
        any_data = runner.fetch()
        if any_data:
            with closing(self._executor()) as executor:
                if table.check and not self.check(table.check, executor):
                    return 1
                if not self.scope.demo:
                    output.show(self._recorded(table, cells), self.console, "Recorded so far. ")
                self._announce(cells, executor)
                progress.workers = executor.size
                with progress.bars:
                    runner.run(executor)
        self._warn(store)

        records = [record for found in runner.results.records.values() for record in found]
        summary = summarise(table, cells, runner.results)
        if records or not (self.out / "table.csv").exists():
            output.write(summary, self.out)
        if not records:
            return 2
        output.show(summary, self.console)
        self.console.print(Text(f"\nTables, figures and fold records are in {self.out}"))
        return 1 if any(record.error for record in records) else 0

    def check(self, check: Callable[[], Check], executor: Executor) -> bool:
        """Build the network on a worker, which keeps TensorFlow's log off the terminal."""
        with self.console.status("Building the network"):
            result: Check = call(_CheckTask(check), executor)
        output.show_check(result, self.console)
        if not result.passed:
            self.errors.print("The built network does not match the paper, so nothing was trained.")
        return result.passed

    def _recorded(self, table: Table, cells: Sequence[Cell]) -> Summary:
        store = Store(self.out / "records", [*self._shared, shipped.RESULTS])
        results = recorded_results(cells, store.records(), self.scope)
        self._warn(store)
        return summarise(table, cells, results)

    def _warn(self, store: Store) -> None:
        for problem in store.problems:
            self.errors.print(Text(f"Skipped: {problem}"), soft_wrap=True)

    def _prepare_out(self) -> None:
        try:
            self.out.mkdir(parents=True, exist_ok=True)
            usable = os.access(self.out, os.W_OK)
        except OSError:
            usable = False
        if not usable:
            raise SettingError(f"Cannot write to {self.out}. Choose another folder with --out.")

    def _executor(self) -> Executor:
        if self.flags.scheduler:
            from keras_mi.runs.cluster import Cluster

            return Cluster(self.flags.scheduler, self.flags.threads)
        jobs = self.flags.jobs or default_jobs(self.flags.threads)
        return LocalPool(jobs, self.flags.threads, self.out.absolute() / "workers.log")

    def _announce(self, cells: Sequence[Cell], executor: Executor) -> None:
        fits = sum(len(cell.planned) for cell in cells)
        text = "\nTraining. Ctrl-C is safe: the same command goes on from the finished folds."
        spare = usable_cores() // min(fits, executor.size)
        if spare > self.flags.threads and not self.flags.scheduler:
            text += f"\nSome cores will idle; --threads {spare} would use them."
        self.console.print(Text(text))


def call(task: Task, executor: Executor) -> Check:
    """The result of one task."""
    outcome = [event for _, event in executor.run([task]) if isinstance(event, Outcome)][0]
    if outcome.error is not None:
        raise KerasMIError(f"The network could not be built. {outcome.error}")
    return outcome.result
