"""What a reproduction script does with its table."""

import argparse
import os
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, fields, replace
from pathlib import Path

from rich.console import Console
from rich.text import Text

from keras_mi import pretrained
from keras_mi.cli import manual, shipped
from keras_mi.cli.flags import parse_flags
from keras_mi.cli.progress import TerminalProgress
from keras_mi.datasets.own import Own
from keras_mi.errors import DataError, KerasMIError, MissingDataError, SettingError
from keras_mi.papers.checks import Check
from keras_mi.report import output
from keras_mi.report.summary import Summary, summarise
from keras_mi.runs import Demo, Listing, Table, audit
from keras_mi.runs.plan import Cell, Scope, plan, require_known, simulated_like
from keras_mi.runs.pool import LocalPool, default_jobs, usable_cores
from keras_mi.runs.records import Store
from keras_mi.runs.rescoring import cards_of, rescore
from keras_mi.runs.runner import Runner
from keras_mi.runs.tasks import Executor, Outcome
from keras_mi.runs.weights import Shelf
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
        """Flags that the caller does not offer have a script's defaults."""
        self.flags = flags = argparse.Namespace(**vars(parse_flags(name, "", [])) | vars(flags))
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
        if self.flags.report:
            summary = self._recorded(table)
            output.show(summary, self.console)
            if self.flags.out:
                self._prepare_out()
                output.write(summary, self.out)
            return 0

        cells = plan(table, self.scope)
        self._prepare_out()
        progress = TerminalProgress(cells, self.console, self.errors)
        if self.flags.pretrained:
            shelf, where = Shelf(pretrained.FOLDER), (self.flags.data_dir, self.flags.offline)
            cards = cards_of(cells, shelf, self.scope)
            with closing(self._executor()) as executor, self.console.status("Scoring"):
                results, verdict = rescore(cards, shelf, executor, progress, *where)
            notes = [
                f"{cell.title}: {card['provenance']}" for cell, card in cards if card["provenance"]
            ]
            return self._conclude(summarise(table, cells, results).noting(*notes, verdict))

        store = self._store()
        runner = self._runner(cells, store, progress)
        if runner.fetch():
            with closing(self._executor()) as executor:
                if table.check and not self._check(_CheckTask(table.check), executor).passed:
                    return 1
                if not self.scope.demo and not any(isinstance(c.dataset, Own) for c in cells):
                    output.show(self._recorded(table), self.console, "Recorded so far. ")
                self._announce(cells, executor)
                progress.workers = executor.size
                try:
                    with progress.bars:
                        runner.run(executor)
                except KeyboardInterrupt:
                    raise KeyboardInterrupt(
                        "Finished folds are kept; the same command goes on."
                    ) from None
        self._warn(store)
        if self.flags.record:
            manual.rewrite()
        return self._conclude(summarise(table, cells, runner.results, self.scope.audit))

    def _store(self) -> Store:
        return (
            Store(shipped.RESULTS)
            if self.flags.record
            else Store(self.out / "records", self._shared)
        )

    def _runner(self, cells: Sequence[Cell], store: Store, progress: TerminalProgress) -> Runner:
        recording = self.flags.record
        return Runner(
            *(cells, store, progress, self.flags.data_dir, self.flags.offline),
            views=None if recording else self.out / "views",
            shelf=Shelf(pretrained.FOLDER, shipped.provenance()) if recording else None,
            watch_test=audit.SELECT_ON_TEST in self.scope.audit,
        )

    def _conclude(self, summary: Summary) -> int:
        records = [record for found in summary.results.records.values() for record in found]
        if records or not (self.out / "table.csv").exists():
            output.write(summary, self.out)
        if not records:
            return 2
        output.show(summary, self.console)
        self.console.print(Text(f"\nThe tables and figures are in {self.out}"))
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

    def _recorded(self, table: Table) -> Summary:
        store = Store(self.out / "records", self._shared)
        summary = shipped.recorded(table, self.scope, store.records())
        self._warn(store)
        return summary

    def _warn(self, store: Store) -> None:
        for problem in store.problems:
            self.errors.print(Text(f"Skipped: {problem}"), soft_wrap=True)

    def _prepare_out(self) -> None:
        output.require_own_folder(self.out)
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
