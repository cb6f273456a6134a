"""What a reproduction script does with its table."""

import argparse
import os
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, fields, replace
from pathlib import Path

from rich.console import Console
from rich.text import Text

from keras_mi.cli import shipped
from keras_mi.cli.progress import TerminalProgress
from keras_mi.errors import DataError, KerasMIError, MissingDataError, SettingError
from keras_mi.papers.checks import Check
from keras_mi.report import output
from keras_mi.report.summary import Summary, summarise
from keras_mi.runs import Demo, Listing, Table
from keras_mi.runs.plan import Cell, Scope, plan, require_known, simulated_like
from keras_mi.runs.pool import LocalPool, default_jobs, usable_cores
from keras_mi.runs.recorded import recorded_results
from keras_mi.runs.records import Store
from keras_mi.runs.runner import Runner
from keras_mi.runs.tasks import Executor, Outcome
from keras_mi.trials import Trials

_RUNS = Path("runs")


@dataclass(frozen=True)
class _CheckTask:
    check: Callable[..., Check]
    arguments: tuple[object, ...] = ()

    def __call__(self, progress: Callable[[float], None]) -> Check:
        return self.check(*self.arguments)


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

    def run(self, table: Table | Listing) -> int:
        """Report on the table or run it; returns the exit code."""
        if isinstance(table, Listing):
            return self._compare(table)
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
        where = self.flags.data_dir, self.flags.offline, self.out / "views"
        runner = Runner(cells, store, progress, *where)
        if runner.fetch():
            with closing(self._executor()) as executor:
                if table.check and not self._check(_CheckTask(table.check), executor).passed:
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

    def _check(self, task: _CheckTask, executor: Executor, suffix: str = "") -> Check:
        """Build the network on a worker, which keeps TensorFlow's log off the terminal."""
        with self.console.status("Building"):
            (outcome,) = (event for _, event in executor.run([task]) if isinstance(event, Outcome))
        if outcome.error is not None:
            raise KerasMIError(f"The comparison with the paper failed. {outcome.error}")
        check = replace(outcome.result, title=outcome.result.title + suffix)
        output.show_check(check, self.console)
        if not check.passed:
            self.errors.print("What was built does not match the paper, so the run stops here.")
        return check

    def _compare(self, listing: Listing) -> int:
        if self.flags.report:
            output.show_published(listing, self.console)
            return 0
        self._prepare_out()
        task, status = _CheckTask(listing.check), "measured"
        if listing.data:
            if not (trials := self._load(listing)):
                return 2
            task = _CheckTask(listing.check, (trials,))
            status = (
                "simulated" if self.scope.demo else "reduced" if self.scope.subjects else status
            )
        with closing(self._executor()) as executor:
            suffix = "" if status == "measured" else f" ({status})"
            check = self._check(task, executor, suffix)
        output.write_check(check, listing.model, status, self.out)
        return 0 if check.passed else 1

    def _load(self, listing: Listing) -> dict[str, Trials]:
        names = [dataset.name for dataset in listing.data]
        require_known("data set", self.scope.datasets, names)
        wanted = [d for d in listing.data if d.name in (self.scope.datasets or names)]
        found = {}
        for dataset in [simulated_like(wanted[0], Demo())] if self.scope.demo else wanted:
            try:
                where = self.flags.data_dir, self.flags.offline
                found[dataset.name] = dataset.load(self.scope.subjects, *where)
            except (MissingDataError, DataError) as error:
                self.errors.print(Text(str(error)), soft_wrap=True)
        return found

    def _recorded(self, table: Table, cells: Sequence[Cell]) -> Summary:
        store = Store(self.out / "records", self._shared)
        recorded = Store(shipped.RESULTS).records()
        results = recorded_results(cells, [*recorded, *store.records()], self.scope)
        self._warn(store)
        summary, provenance = summarise(table, cells, results), shipped.provenance()
        notes = [
            f"{cell.title}: {provenance[cell.dataset.name]}"
            for cell, records in results.records.items()
            if any(record in recorded for record in records)
        ]
        return replace(summary, notes=[*summary.notes, *dict.fromkeys(notes)])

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
