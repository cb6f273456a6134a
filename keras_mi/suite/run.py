"""One run of a table, from the user's request to its result."""

import os
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.text import Text

from keras_mi import backends, pretrained
from keras_mi._util.files import make_folder
from keras_mi.classifier.weight_folder import WeightFolder
from keras_mi.datasets.own import Own
from keras_mi.errors import DiskFullError, KerasMIError, MismatchError, SettingError
from keras_mi.papers.checks import Check
from keras_mi.papers.claims import EFFECTS
from keras_mi.report.numbers import judge, recorded
from keras_mi.report.numbers.notes import Note
from keras_mi.report.numbers.protocols import count
from keras_mi.report.numbers.summary import Summary, summarise
from keras_mi.report.rendering import output, studies, terminal
from keras_mi.report.rendering.plan import Plan
from keras_mi.report.rendering.progress import FirstVerdict, TerminalProgress
from keras_mi.runs import Listing, Table, audit, costs, forecast, order, shipped
from keras_mi.runs.executors import workers
from keras_mi.runs.executors.tasks import Executor
from keras_mi.runs.options import Scope
from keras_mi.runs.plan import Cell, asked_for, plan
from keras_mi.runs.records import Store
from keras_mi.runs.rescoring import cards_of, rescore
from keras_mi.runs.runner import Results, Runner
from keras_mi.runs.saved_fits import Checkpoints, Classifiers
from keras_mi.suite import claims, layer_counts, own_models, scripts
from keras_mi.suite.other_data import TableOptions
from keras_mi.suite.request import RunRequest, request_of
from keras_mi.suite.result import Result

_AFTER_A_REPORT = (
    "Without --report, the script repeats the table on your computer, and --plan says how long "
    "that takes. --datasets picks a data set, and --out DIR writes a web page."
)


@dataclass(frozen=True)
class OutputConfig:
    """Where a run tells of its progress.

    Attributes:
        command: What the user typed, for the report to quote.
        shows_recorded: Whether to show what is recorded so far, before anything trains.
    """

    console: Console
    errors: Console
    command: str = ""
    shows_recorded: bool = False


def run(
    name: str, table: Table | Listing | None, options: TableOptions, config: OutputConfig
) -> Result:
    """Report on a table, plan it, or train it. Only its progress is printed."""
    request = request_of(name, table, options)
    try:
        return _Run(request, config).result()
    finally:
        for problem in dict.fromkeys(request.store.problems):
            config.errors.print(Text(f"Skipped: {problem}"), soft_wrap=True)


class _Run:
    def __init__(self, request: RunRequest, config: OutputConfig) -> None:
        self.request, self.config, self.console = request, config, config.console
        self.options, self.out, self.store = request.options, request.out, request.store
        self.checkpoints = Checkpoints(self.out / "checkpoints")
        self.is_for_claims = request.claims is not None

    @property
    def log(self) -> Path | None:
        """The path of the workers' log; None if the run has no folder to keep it in."""
        return self.out.absolute() / "workers.log" if self.out.is_dir() else None

    def result(self) -> Result:
        table, options = self.request.table, self.options
        if isinstance(table, Listing):
            return self._listing(table)
        if table is None or (options.report and self.is_for_claims):
            advice = "" if table else "The claims await no run on the data that is on disk."
            result = self._claims(self.request.claims, advice)
            return self._written(result, options.report and options.out is not None)
        if options.report:
            summary = recorded.summary_of(table, options.scope, self.store.records())
            advice = f"{recorded.origin_of(summary)} {_AFTER_A_REPORT * self.request.is_as_printed}"
            return self._written(self._result(summary, advice.strip()), options.out is not None)
        cells = asked_for(plan(table, options.scope), options.scope)
        if options.pretrained:
            return self._rescore(table, cells)
        own, shipping = self.store.records(), shipped.records()
        done = [*own, *shipping] if options.record or self.request.takes_shipped else own
        watch_test = audit.SELECT_ON_TEST in options.audit
        estimates = forecast.estimates(
            cells, done, [*own, *shipping], self.checkpoints, options.data_dir, watch_test
        )
        if self.is_for_claims:
            estimates.sort(key=order.by_time)
        planned = Plan.of(estimates, options, can_be_narrowed=not self.is_for_claims)
        if options.plan:
            return Result(table, plan=planned, advice=self.request.advice)
        return self._train(table, cells, planned)

    def _train(self, table: Table, cells: Sequence[Cell], planned: Plan) -> Result:
        self._prepare_out()
        before = set(shipped.files()) if self.options.record else set()
        with closing(self._executor(planned.possible)) as executor:
            check = self._built(workers.WorkerCall(table.check), executor) if table.check else None
            if check and not check.passed:
                terminal.show_check(check, self.console)
                raise MismatchError("What was built does not match the paper, so the run stops.")
            for cell in (estimate.cell for estimate in planned.possible if estimate.to_do):
                if own_models.is_added_network(cell.row) and (
                    call := costs.call_of(costs.build, cell, self.options.data_dir)
                ):
                    self._built(call, executor)
            self._announce(table, check, planned, executor)
            results = self._fit(table, cells, planned, executor)
            known = [*shipped.records(), *self.store.records()]
            unshown = recorded.unshown(table, self.options.scope, known)
            summary = summarise(table, cells, results, self.options.audit, unshown)
            advice = _recording(set(shipped.files()) - before) if self.options.record else ""
            if self.is_for_claims:
                judged = claims.judged(claims.CLAIMS, self.store.records())
                return replace(self._claims(judged, advice), summary=summary, shows_tables=False)
            if self.request.takes_shipped:
                recorded.note_the_shipped_rows(summary, self.store.records())
            result = self._result(summary, advice, check, executor)
        # A run that found no data does not wipe out the table of one that did.
        return self._written(result, bool(result.records) or not (self.out / "table.csv").exists())

    def _announce(
        self, table: Table, check: Check | None, planned: Plan, executor: Executor
    ) -> None:
        """Show what is recorded, and say what this run adds to it."""
        options, sentences = self.options, []
        if self.config.shows_recorded and not options.demo and not self.is_for_claims:
            scope = Scope(datasets=options.datasets, models=options.models)
            summary = recorded.summary_of(table, scope, self.store.records())
            is_public = not any(isinstance(part.dataset, Own) for part in table.parts)
            if is_public and (summary.chance or self.request.is_as_printed):
                self._result(summary, check=check, measures=False).show(self.console)
                sentences = [
                    f"\n{recorded.origin_of(summary)}",
                    "This run repeats the table on your computer.",
                ]
        is_on_gpu = bool(executor.hardware and executor.hardware.gpu)
        sentences += [
            self._computing(executor),
            "" if is_on_gpu else planned.total(),
            planned.downloads(),
        ]
        if is_on_gpu and backends.usable(options.backend) != backends.PACKING:
            sentences.append("With --backend jax, it would train several fits side by side.")
        sentences.append(planned.memory() if planned.lacks_memory and not is_on_gpu else "")
        sentences.append("After Ctrl-C, the same command goes on.")
        sentences.append(
            "--plan shows how to shorten it." * (planned.is_long and not options.budget)
        )
        terminal.say(self.console, " ".join(filter(None, sentences)))

    def _computing(self, executor: Executor) -> str:
        if self.options.scheduler:
            title = backends.TITLES.get(self.options.backend or backends.name())
            return f"Using {title} on the workers of the cluster."
        return str(executor.hardware or "Using scikit-learn on the CPU.")

    def _fit(
        self, table: Table, cells: Sequence[Cell], planned: Plan, executor: Executor
    ) -> Results:
        """Train all, beginning with what the verdict on the quickest data set needs."""
        options, estimates = self.options, planned.possible
        is_on_gpu = executor.hardware and executor.hardware.gpu  # the estimates are a CPU's
        progress = TerminalProgress(
            cells, self.console, self.config.errors, () if is_on_gpu else estimates
        )
        sizes = workers.pack_sizes(options, estimates, executor)
        progress.at_once = executor.size * max(sizes.values(), default=1)
        runner = Runner(
            *(cells, self.store, progress, options.data_dir, options.offline),
            views=None if options.record else self.out / "views",
            weight_folder=WeightFolder(pretrained.FOLDER, shipped.provenance())
            if options.record
            else None,
            watch_test=audit.SELECT_ON_TEST in options.audit,
            shipped=Store(shipped.RESULTS, by_model=True) if options.record else None,
            checkpoints=self.checkpoints,
            keep_classifiers=not options.no_classifiers,
            offered=Store(shipped.RESULTS) if self.request.takes_shipped else None,
        )
        try:
            with progress.bars:
                leading = order.first_cells(estimates, table.proposed)
                fits = order.in_order(
                    cells, table.proposed, {e.cell: order.by_time(e) for e in estimates}, leading
                )
                if self.is_for_claims:  # only a whole row tests a claim
                    fits = [(e.cell, fit) for e in estimates for fit in e.cell.planned]
                if leading:
                    progress.after_a_fit = FirstVerdict(
                        table, cells, leading, runner.results, self.console
                    )
                return runner.run(executor, fits, sizes, options.budget)
        except KeyboardInterrupt:
            raise KeyboardInterrupt(
                "The same command goes on from each fit's last checkpoint."
            ) from None

    def _rescore(self, table: Table, cells: Sequence[Cell]) -> Result:
        options, weight_folder = self.options, WeightFolder(pretrained.FOLDER)
        cards = cards_of(cells, weight_folder, options.scope)
        self._prepare_out()
        progress = TerminalProgress(cells, self.console, self.config.errors)
        with closing(self._executor()) as executor, self.console.status("Scoring"):
            terminal.say(self.console, self._computing(executor))
            results, finding = rescore(
                cards, weight_folder, executor, progress, options.data_dir, options.offline
            )
        shipped.add_baseline(cells, results)
        summary = summarise(table, cells, results)
        summary.notes.append(Note(finding))
        result = self._result(summary)
        return self._written(result, bool(result.records))

    def _listing(self, listing: Listing) -> Result:
        if self.options.plan:
            return Result(listing, plan=Plan.of([], self.options))
        result = Result(
            listing, check=shipped.check_of(self.request.name), command=self.config.command
        )
        if self.options.report:
            return self._written(result, bool(self.options.out and result.check))
        self._prepare_out()
        call, status = layer_counts.comparison(listing, self.options, self.config.errors)
        with closing(self._executor()) as executor:
            check = self._built(call, executor)
        check = replace(check, title=check.title + f" ({status})" * (status != "measured"))
        return self._written(replace(result, check=check, status=status))

    def _built(self, call: workers.WorkerCall, executor: Executor) -> Any:
        """What needs a network comes from a worker, which keeps the backend out of this process."""
        with self.console.status("Building"):
            outcome = workers.on_a_worker(call, executor)
        if outcome.error is not None:
            raise KerasMIError(outcome.error)
        return outcome.result

    def _claims(self, judged: Any, advice: str) -> Result:
        advice = f"{advice} {self.request.advice}".strip()
        return Result(claims.LISTING, judged=judged, command=self.config.command, advice=advice)

    def _result(
        self,
        summary: Summary,
        advice: str = "",
        check: Check | None = None,
        executor: Executor | None = None,
        measures: bool = True,
    ) -> Result:
        name, options, own = self.request.name, self.options, self.store.records()
        is_as_printed = self.request.is_as_printed and not summary.simulated
        asked = claims.of_script(name, options.datasets or ()) if is_as_printed else {}
        effects = {paper: EFFECTS.get(paper, ()) for paper in asked}
        if name not in scripts.script_names():
            judge.add_verdicts(summary)
        summary.columns = options.columns or ()
        if measures and (
            cells := costs.wanted(summary.used, options.columns, has_trained=bool(executor))
        ):
            summary.add(self._costs(cells, executor))
        return Result(
            summary.table,
            summary=summary,
            check=check or (shipped.check_of(name) if summary.table.check else None),
            command=self.config.command,
            training=recorded.commands(name, summary) if is_as_printed else (),
            kept=Classifiers(self.store),
            judged=claims.judged(asked, own),
            shows_details=options.details,
            shows_audits=bool(options.audit),
            effects=claims.judged(effects, own),
            advice=advice,
            data_dir=options.data_dir,
        )

    def _costs(self, cells: Sequence[Cell], used: Executor | None) -> dict[Cell, dict[str, float]]:
        """Measure each network's costs on one core of this computer, whatever it trained on."""
        options = replace(self.options, device="cpu", threads=1, scheduler=None)
        calls = {cell: costs.call_of(costs.measure, cell, options.data_dir) for cell in cells}
        will_do = used and used.hardware and not used.hardware.gpu and self.options.threads == 1
        with closing(used if used and will_do else workers.start(options, (), self.log)) as idle:
            idle.deadline = None  # a budget is for training
            return {cell: self._built(call, idle) for cell, call in calls.items() if call}

    def _written(self, result: Result, is_wanted: bool = True) -> Result:
        if not is_wanted:
            return result
        self._prepare_out()
        if result.summary and not (self.request.is_as_printed or result.summary.simulated):
            studies.keep(result.summary, self.config.command, self.out)
        return result.write(self.out)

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

    def _executor(self, estimates: Sequence[forecast.Workload] = ()) -> Executor:
        return workers.start(self.options, estimates, self.log)


def _recording(written: set[Any]) -> str:
    """What ``--record`` has added to the shipped files, which are given with their dates."""
    folders = sorted({str(path.parent) for path, _ in written})
    if not written:
        return "--record wrote nothing, since these fits are recorded already."
    text = f"--record wrote {count(len(written), 'file')} into {', '.join(folders)}."
    return f"{text} In a clone, make docs puts the results into the manual."
