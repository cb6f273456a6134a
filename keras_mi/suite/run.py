"""One run of a table, from the user's options to its result."""

import os
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from statistics import geometric_mean

from rich.console import Console
from rich.text import Text

from keras_mi import backends, pretrained
from keras_mi._util.files import make_folder
from keras_mi.classifier.weight_folder import WeightFolder
from keras_mi.datasets.moabb_sets import is_moabbs
from keras_mi.datasets.own import Own
from keras_mi.errors import DiskFullError, KerasMIError, MismatchError, SettingError
from keras_mi.papers.checks import Check
from keras_mi.report.numbers import recorded
from keras_mi.report.numbers.findings import Judged, rulings_of
from keras_mi.report.numbers.summary import Summary, summarise
from keras_mi.report.rendering import output, studies, terminal
from keras_mi.report.rendering.plan import Plan
from keras_mi.report.rendering.progress import FirstVerdict, TerminalProgress
from keras_mi.runs import Listing, Table, audit, order, shipped, validation
from keras_mi.runs.executors import workers
from keras_mi.runs.executors.local import usable_cores
from keras_mi.runs.executors.tasks import Executor
from keras_mi.runs.forecast.estimates import Estimate, Estimator
from keras_mi.runs.options import RunOptions, Scope
from keras_mi.runs.plan import OWN_PREFIX, Cell, asked_for, plan
from keras_mi.runs.records import Store
from keras_mi.runs.rescoring import cards_of, rescore
from keras_mi.runs.runner import Runner
from keras_mi.runs.saved_fits import Checkpoints, Classifiers
from keras_mi.suite import claims, layer_counts, other_data, own_models
from keras_mi.suite.own_recordings import Flags
from keras_mi.suite.result import Result


@dataclass(frozen=True)
class Audience:
    """Whom a run tells of its progress.

    Attributes:
        command: What they typed, for the report to quote.
        sees_earlier_results: Show them what is recorded so far, before anything trains.
    """

    console: Console
    errors: Console
    command: str = ""
    sees_earlier_results: bool = False


class Run:
    """Reports on a table, plans it, or trains it. Only its progress is printed.

    ``name`` is the table's script, which names its folder under ``runs``.
    """

    def __init__(self, name: str, flags: Flags, audience: Audience) -> None:
        options = RunOptions.of(flags)
        if not (options.on is None or isinstance(options.on, str) or is_moabbs(options.on)):
            options = replace(options, on=None, recordings=options.on)
        other_data.require_no_idle_flags(options, flags)
        self.name, self.options, self._flags, self._audience = name, options, flags, audience
        self.console, self.errors, self.command = (
            audience.console,
            audience.errors,
            audience.command,
        )
        self.out = options.out or shipped.RUNS / name
        # Tables that share fits share their records, unless the user picks a folder.
        shared = [] if options.out else shipped.own_folders()
        self._store = Store(self.out / "records", shared)
        self._checkpoints = Checkpoints(self.out / "checkpoints")
        self._estimates: Sequence[Estimate] = ()
        self._takes_offers = self._is_as_printed = False

    def result(self, table: Table | Listing) -> Result:
        """Do what the options ask."""
        if isinstance(table, Listing):
            if self.options.recordings is not None or self.options.on:
                raise SettingError("This table lists layers or counts, and takes no recordings.")
            if self.options.audit:
                raise SettingError(
                    "This table lists layers or counts, so --audit applies to no row."
                )
            return self._listing(table)
        validation.require_known_names(table.with_yardstick())
        printed, table = table, self._on_the_data_asked_for(table)
        if self.options.models:
            asked, (table, names) = table, own_models.with_own_models(table, self.options.models)
            if self.options.record and table is not asked:
                raise SettingError("--record ships results with the suite; it takes no own model.")
            self.options = replace(self.options, models=names)
            self._takes_offers = table is not asked and not self.options.retrain
        if self.options.search:
            table = own_models.with_search(table, self.options.search, self.options.models)
        elif self.options.report and not self.options.models:
            table = own_models.with_recorded_rows(table, Store(self.out / "records").records())
        is_shipped = self.name in shipped.script_names()
        self._is_as_printed = table is printed and is_shipped
        table = table.with_yardstick()
        validation.require_searchable(plan(table, self.options.scope))
        if self.options.audit:
            validation.require_applicable(self.options.audit, plan(table, self.options.scope))
        try:
            if self.options.report:
                return self._conclude(self.recorded(table), write=self.options.out is not None)
            if self.options.pretrained:
                return self._rescore(table)
            return self._train(table)
        finally:
            for problem in dict.fromkeys(self._store.problems):
                self.errors.print(Text(f"Skipped: {problem}"), soft_wrap=True)

    def _on_the_data_asked_for(self, table: Table) -> Table:
        options = self.options
        if options.recordings is not None and other_data.private_parts(table):
            table = other_data.beside_private_parts(table, options, self._flags)
            own = [part.label for part in table.parts if part.label.startswith(OWN_PREFIX)]
            self.options = replace(options, datasets=own)
        elif options.recordings is not None or options.on:
            if options.on:
                table = other_data.on_data_set(table, options, self._flags)
            else:
                table = other_data.on_recordings(table, options, self._flags)
            self.options = replace(options, datasets=None)
        return other_data.with_moabb_cleaned(table)

    def recorded(self, table: Table, scope: Scope | None = None) -> Summary:
        """The table from the shipped records and the user's own."""
        return recorded.summary_of(table, scope or self.options.scope, self._store.records())

    def _show_earlier_results(self, table: Table) -> None:
        is_public = not any(isinstance(part.dataset, Own) for part in table.parts)
        if self._audience.sees_earlier_results and is_public and not self.options.demo:
            earlier = self.recorded(
                table, Scope(datasets=self.options.datasets, models=self.options.models)
            )
            if earlier.chance or self._is_as_printed:
                terminal.show(earlier, self.console, "Recorded so far. ")

    def _plan(self, cells: Sequence[Cell]) -> Plan:
        options, shipping = self.options, shipped.records()
        estimator = Estimator(
            [*self._store.records(), *(shipping if options.record else ())],
            shipping,
            self._checkpoints,
            options.data_dir,
            audit.SELECT_ON_TEST in options.audit,
            options.threads,
            shipping if self._takes_offers else (),
        )
        return Plan.of(estimator.estimates(cells), options)

    def _train(self, table: Table) -> Result:
        cells = asked_for(plan(table, self.options.scope), self.options.scope)
        planned = self._plan(cells)
        if self.options.plan:
            return Result(table, plan=planned)
        self._prepare_out()
        self._estimates, check = planned.possible, None
        with closing(self._executor()) as executor:
            is_on_gpu = bool(executor.hardware and executor.hardware.gpu)
            self._open(planned, executor, is_on_gpu)
            expected = () if is_on_gpu else planned.possible  # the estimates are a CPU's
            progress = TerminalProgress(cells, self.console, self.errors, expected)
            with closing(self._runner(cells, progress)) as runner:
                with progress.bars:
                    first = runner.fetch(order.smallest_first(planned.possible, table.proposed))
                if first:
                    if table.check:
                        check = self._check(workers.Call(table.check), executor)
                    self._show_earlier_results(table)
                    planned = replace(planned, out_of_reach=frozenset(runner.results.no_data))
                    self._announce(planned, executor, is_on_gpu)
                    self._fit(table, cells, first, runner, executor, progress)
        if self.options.record:
            shipped.update_the_manual()
        known = [*shipped.records(), *self._store.records()] if self.options.models else []
        unshown = recorded.unshown(table, self.options.scope, known)
        summary = summarise(table, cells, runner.results, self.options.audit, unshown)
        if self._takes_offers:
            summary = recorded.with_offers_named(summary, self._store.records())
        return self._conclude(summary, check=check)

    def _runner(self, cells: Sequence[Cell], progress: TerminalProgress) -> Runner:
        options, recording = self.options, self.options.record
        return Runner(
            *(cells, self._store, progress, options.data_dir, options.offline),
            views=None if recording else self.out / "views",
            weight_folder=WeightFolder(pretrained.FOLDER, shipped.provenance())
            if recording
            else None,
            watch_test=audit.SELECT_ON_TEST in options.audit,
            shipped=Store(shipped.RESULTS, by_model=True) if recording else None,
            checkpoints=self._checkpoints,
            keep_classifiers=not options.no_classifiers,
            offered=Store(shipped.RESULTS) if self._takes_offers else None,
        )

    def _fit(
        self,
        table: Table,
        cells: Sequence[Cell],
        first: str,
        runner: Runner,
        executor: Executor,
        progress: TerminalProgress,
    ) -> None:
        """Train all, beginning with what the verdict on the data set ``first`` needs."""
        costs = {e.cell: geometric_mean([1 + s for s in e.longest]) for e in self._estimates}
        leading = order.for_the_verdict(cells, table.proposed, first)
        fits = order.in_order(cells, table.proposed, costs, leading)
        sizes = workers.pack_sizes(self.options, self._estimates, executor)
        progress.workers, progress.pack = executor.size, max(sizes.values(), default=1)
        if leading:
            progress.after_a_fit = FirstVerdict(table, cells, leading, runner.results, self.console)
        try:
            with progress.bars:
                runner.run(executor, fits, sizes, self.options.budget)
        except KeyboardInterrupt:
            raise KeyboardInterrupt(
                "The same command goes on from each fit's last checkpoint."
            ) from None

    def _open(self, planned: Plan, executor: Executor, is_on_gpu: bool) -> None:
        lines = [self._computing(executor)]
        if is_on_gpu and backends.usable(self.options.backend) != backends.PACKING:
            lines.append("With --backend jax, it would train several fits side by side.")
        if planned.is_long and not is_on_gpu:
            lines.append(planned.total())
            if not self.options.budget:
                lines += [planned.ways_to_shorten(), "--plan shows the time of each row."]
        terminal.say(self.console, "\n".join(filter(None, [*lines, planned.downloads()])))

    def _computing(self, executor: Executor) -> str:
        if self.options.scheduler:
            title = backends.TITLES.get(self.options.backend or backends.name())
            return f"Using {title} on the workers of the cluster."
        return str(executor.hardware or "Using scikit-learn on the CPU.")

    def _announce(self, planned: Plan, executor: Executor, is_on_gpu: bool) -> None:
        lines = ["", "Training. Ctrl-C is safe: the same command goes on from where it stopped."]
        if not is_on_gpu:
            lines += [planned.total()] if planned.is_long else []
            lines += [planned.memory()] if planned.lacks_memory else []
            fits = sum(estimate.to_do for estimate in planned.possible)
            spare = usable_cores() // min(max(fits, 1), executor.size)
            if fits and spare > self.options.threads and not self.options.scheduler:
                lines.append(f"Some cores will idle; --threads {spare} would use them.")
        terminal.say(self.console, "\n".join(lines))

    def _rescore(self, table: Table) -> Result:
        options, weight_folder = self.options, WeightFolder(pretrained.FOLDER)
        cells = asked_for(plan(table, options.scope), options.scope)
        cards = cards_of(cells, weight_folder, options.scope)
        self._prepare_out()
        progress, where = TerminalProgress(cells, self.console, self.errors), options.data_dir
        with closing(self._executor()) as executor, self.console.status("Scoring"):
            terminal.say(self.console, self._computing(executor))
            results, finding = rescore(
                cards, weight_folder, executor, progress, where, options.offline
            )
        shipped.add_yardstick(cells, results)
        summary = summarise(table, cells, results).noting(finding)
        for cell, card in cards:
            summary = summary.noting(card["provenance"], dataset=cell.title)
        return self._conclude(summary)

    def _listing(self, listing: Listing) -> Result:
        if self.options.plan:
            return Result(listing, plan=Plan.of([], self.options))
        if self.options.report:
            result = Result(listing, check=shipped.check_of(self.name), command=self.command)
            if self.options.out is None or result.check is None:
                return result
            self._prepare_out()
            return result.write(self.out)
        self._prepare_out()
        call, status = layer_counts.comparison(listing, self.options, self.errors)
        with closing(self._executor()) as executor:
            check = self._built(call, executor, "" if status == "measured" else f" ({status})")
        return Result(listing, check=check, status=status, command=self.command).write(self.out)

    def _built(self, call: workers.Call, executor: Executor, suffix: str = "") -> Check:
        """The comparison with the paper."""
        with self.console.status("Building"):
            outcome = workers.on_a_worker(call, executor)
        if outcome.error is not None:
            raise KerasMIError(f"The comparison with the paper failed. {outcome.error}")
        return replace(outcome.result, title=outcome.result.title + suffix)

    def _check(self, call: workers.Call, executor: Executor) -> Check:
        check = self._built(call, executor)
        terminal.show_check(check, self.console)
        if not check.passed:
            raise MismatchError("What was built does not match the paper, so the run stops.")
        return check

    def _conclude(self, summary: Summary, write: bool = True, check: Check | None = None) -> Result:
        judged = self._claims() if self._is_as_printed and not summary.simulated else []
        summary = replace(summary, rulings=rulings_of(judged, self.name) or None)
        result = Result(
            summary.table,
            summary=summary,
            check=check or (shipped.check_of(self.name) if summary.table.check else None),
            command=self.command,
            training=recorded.commands(self.name, summary) if self._is_as_printed else (),
            kept=Classifiers(self._store),
            judged=judged,
            shows_details=self.options.details,
            shows_audits=bool(self.options.audit),
        )
        # A run that found no data does not wipe out the table of one that did.
        if write and (
            result.records or self.options.report or not (self.out / "table.csv").exists()
        ):
            self._prepare_out()
            if not (self._is_as_printed or summary.simulated):
                studies.keep(summary, self.command, self.out)
            return result.write(self.out)
        return result

    def _claims(self) -> list[Judged]:
        """By all the records there are. So a narrowed run does not narrow the evidence."""
        return claims.of_script(self.name, self._store.records(), self.options.datasets or ())

    def _prepare_out(self) -> None:
        output.require_own_folder(self.out)
        try:
            usable = os.access(make_folder(self.out), os.W_OK)
        except DiskFullError:
            raise
        except OSError:
            usable = False
        if not usable:
            raise SettingError(f"Cannot write to {self.out}. Choose another folder with --out.")

    def _executor(self) -> Executor:
        log = self.out.absolute() / "workers.log"
        return workers.start(self.options, self._estimates, log)
