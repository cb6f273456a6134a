"""Runs the planned fits that the store does not have yet."""

import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from keras_mi.classifier.weight_folder import WeightFolder
from keras_mi.errors import DataError, DiskFullError, MissingDataError
from keras_mi.runs import audit, weights
from keras_mi.runs.executors.tasks import Executor, Outcome
from keras_mi.runs.job import Finished, Job
from keras_mi.runs.loading import Loader
from keras_mi.runs.order import download_groups, in_order
from keras_mi.runs.packs import Pack, size_of_next
from keras_mi.runs.plan import Cell
from keras_mi.runs.records import Record, Store
from keras_mi.runs.saved_fits import Checkpoints, Classifiers, name_of
from keras_mi.runs.settings import Settings
from keras_mi.runs.view_folder import ViewFolder, caption_of

Work = tuple[Cell, Settings]


class Observer:
    """Receives the events of a run. This base class ignores them."""

    def note(self, text: str) -> None:
        """Something about the data that the user should know."""

    def unavailable(self, cells: Sequence[Cell], reason: str) -> None:
        """These cells' data set cannot be read, so what is left of them will not run."""

    def fetching(self) -> None:
        """No fit runs now, and a download may show its own progress."""

    def progress(self, cell: Cell, fit: Settings, share: float) -> None:
        """A fit has done this share of its epochs."""

    def finished(self, cell: Cell, fit: Settings, record: Record, reused: bool) -> None:
        """A fit has a record: a new one, or one from an earlier run."""


@dataclass
class Results:
    """Each cell's records, and for each data set that could not be read, why.

    ``unfinished`` counts the fits that the deadline left to do.
    """

    records: dict[Cell, list[Record]] = field(default_factory=lambda: defaultdict(list))
    no_data: dict[str, str] = field(default_factory=dict)
    unfinished: int = 0


class Runner:
    """One run of a table's cells."""

    def __init__(
        self,
        cells: Sequence[Cell],
        store: Store,
        observer: Observer | None = None,
        data_dir: Path | None = None,
        offline: bool = False,
        views: Path | None = None,
        weight_folder: WeightFolder | None = None,
        watch_test: bool = False,
        *,
        shipped: Store | None = None,
        checkpoints: Checkpoints | None = None,
        keep_classifiers: bool = True,
        offered: Store | None = None,
    ) -> None:
        """Figures of trained models go into ``views`` and weights into ``weight_folder``.

        Args:
            watch_test: Score the test trials after each epoch, for the audit.
            shipped: A second store, which is searched too and gets a copy of every record.
            keep_classifiers: Put each fit's classifier beside its record in ``store``.
            offered: A store whose records save their fits, and that is never written.
        """
        self._views, self._weight_folder = ViewFolder(views), weight_folder
        self._watch_test = watch_test
        self._stores = [store, shipped] if shipped else [store]
        self._offered = [offered] if offered else []
        self._observer = observer or Observer()
        self._classifiers, self._keep_classifiers = Classifiers(store), keep_classifiers
        self._checkpoints, self._where = checkpoints, (data_dir, offline)
        self._loader = Loader(data_dir, self._observer.note)
        self._cells = [cell for cell in cells if cell.planned]
        self._deadline: float | None = None
        self._starts_others = any(
            c.row.fine_tuning or c.row.adaptation or audit.of(c.protocol).carries_weights
            for c in cells
        )
        self._running: dict[str, tuple[Cell, Job]] = {}
        self._failed: dict[str, Record] = {}
        # Classifiers that are not kept on disk, but that tuned or adapted rows start from.
        self._untuned: dict[str, bytes] = {}
        self.results = Results()

    def run(
        self,
        executor: Executor,
        order: Sequence[Work] | None = None,
        pack_sizes: Mapping[Cell, int] | None = None,
        budget: float | None = None,
    ) -> Results:
        """Train the fits in this order, but first all those whose data is on disk.

        Each record is stored the moment it arrives.

        Args:
            pack_sizes: The most fits of a cell that one worker trains side by side.
            budget: The seconds after which the fits pause. Downloading is free.
        """
        self._pack_sizes = dict(pack_sizes or {})
        fits = list(in_order(self._cells) if order is None else order)
        self._deadline = time.time() + budget if budget else None
        groups = download_groups([cell for cell, _ in fits], *self._where)
        for labels in groups:
            waiting = [work for work in fits if work[0].label in labels]
            if labels is groups[0] or not self._is_late():
                began = time.time()
                waiting = self._still_to_do(waiting)
                executor.deadline = self._deadline = (
                    self._deadline and self._deadline + time.time() - began
                )
            while waiting and not self._is_late() and self._train(executor, waiting):
                pass
            self.results.unfinished += sum(c.label not in self.results.no_data for c, _ in waiting)
        self.results.unfinished += len(self._running)
        return self.results

    def _train(self, executor: Executor, waiting: list[Work]) -> bool:
        """Run what can run now. Returns whether any fits came back to wait again."""
        came_back = False
        for task, event in executor.run(self._tasks(waiting)):
            if not isinstance(task, Pack):
                self._handle(task, event)
            elif isinstance(event, tuple):
                self._handle(task.jobs[event[0]], event[1])
            elif isinstance(event, Outcome) and event.error:
                waiting[:0], came_back = self._requeued(task), True
        return came_back

    def _is_late(self) -> bool:
        return self._deadline is not None and time.time() >= self._deadline

    def _handle(self, job: Job, news: Any) -> None:
        cell = self._running[job.key][0]
        if not isinstance(news, Outcome):
            self._observer.progress(cell, job.settings, news)
        elif news.disk_full:
            raise DiskFullError(news.error)
        elif not news.paused:
            self._accept(cell, job, news)
            del self._running[job.key]

    def _requeued(self, pack: Pack) -> list[Work]:
        """A pack has taken its process down. Its fits go on from their checkpoints, in halves."""
        left = [self._running.pop(job.key) for job in pack.jobs if job.key in self._running]
        for cell in {cell for cell, _ in left}:
            self._pack_sizes[cell] = size = len(pack.jobs) // 2
            self._observer.note(
                f"{cell.row.title}: a worker died with {len(pack.jobs)} fits, perhaps for want "
                f"of memory. They go on, {size} at a time."
            )
        return [(cell, job.settings) for cell, job in left]

    def _still_to_do(self, order: Sequence[Work]) -> list[Work]:
        """Fetch the data, and take in earlier records, so that a run that ends early shows them."""
        self._observer.fetching()
        for cell in {cell.label: cell for cell, _ in order}.values():
            try:
                cell.dataset.fetch(cell.subjects_planned, *self._where)
            except (MissingDataError, DataError) as error:
                self._skip_dataset(cell.label, error)
        records = [record for store in self._stores + self._offered for record in store.records()]
        begun = {(record.experiment, *record.settings["subjects"]) for record in records}
        experiments = {cell: cell.planned[0].experiment() for cell in self._cells}
        by_trials = sorted(order, key=lambda work: (work[0].label, work[1].subjects, work[1].fold))
        done = {
            id(fit)
            for cell, fit in by_trials
            if (experiments[cell], *fit.subjects) in begun and self._job(cell, fit) is None
        }
        return [work for work in order if id(work[1]) not in done]

    def _tasks(self, waiting: list[Work]) -> Iterator[Job | Pack | None]:
        while waiting and not self._is_late():
            if first := self._next(waiting):
                cell, jobs = first[0], [first[1]]
                left = 1 + sum(other is cell for other, _ in waiting)
                size = size_of_next(left, self._pack_sizes.get(cell, 1))
                while len(jobs) < size and (companion := self._next(waiting, cell)):
                    jobs.append(companion[1])
                yield Pack(jobs) if len(jobs) > 1 else jobs[0]
            elif self._running:
                yield None
            else:
                return

    def _next(self, waiting: list[Work], only: Cell | None = None) -> tuple[Cell, Job] | None:
        """Take the first fit that can begin now, and that needs any work."""
        for work in [work for work in waiting if only is None or work[0] is only]:
            cell, fit = work
            if not self._is_blocked(fit):
                waiting[:] = [other for other in waiting if other is not work]
                if job := self._job(cell, fit):
                    self._running[job.key] = cell, self._with_earlier_work(cell, job)
                    return self._running[job.key]
        return None

    def _is_blocked(self, fit: Settings) -> bool:
        """Whether a running job is training this very fit, or the one that it starts from."""
        return any(
            job.settings == fit
            or audit.depends_on(fit, job.settings)
            or (job.settings.untuned == fit.untuned and job.untuned_key not in job.kept)
            for _, job in self._running.values()
        )

    def _job(self, cell: Cell, fit: Settings) -> Job | None:
        """The work that a fit needs. If it needs none, its record goes into the results."""
        if cell.label in self.results.no_data:
            return None
        try:
            trials, fingerprint, folds, files = self._loader.load(cell, fit)
        except (MissingDataError, DataError) as error:
            self._skip_dataset(cell.label, error)
            return None
        key = fit.key(fingerprint)
        if key in self._failed:  # two rows can be one and the same fit
            self._finish(cell, fit, self._failed[key], reused=False)
            return None
        record = next(filter(None, (store.finished(key) for store in self._stores)), None)
        audited = bool(record and record.audit)
        watch = self._watch_test and audit.applies(audit.SELECT_ON_TEST, fit) and not audited
        name = cell.weights_of(fit) if self._weight_folder else ""
        shipped_key = self._weight_folder.record_of(name) if self._weight_folder and name else None
        views = self._views.undrawn(cell, fit, key)
        for store in self._offered if record is None else ():
            if (offer := store.finished(key)) and (offer.audit or not watch):
                self._conclude(
                    cell, fit, offer, reused=True
                )  # without views, for want of a network
                return None
        if record and not (views or watch or (name and not shipped_key)):
            for store in self._stores[1:]:
                if not store.finished(key):
                    store.put(record)
            self._conclude(cell, fit, record, reused=True)
            return None
        return Job(
            *(fit, trials, folds[fit.fold - 1], fingerprint),
            views=views,
            caption=caption_of(cell, fit),
            watch_test=watch,
            weights=name if shipped_key in (None, key) else "",  # never another fit's
            record=record,
            deadline=self._deadline,
            files=files,
        )

    def _with_earlier_work(self, cell: Cell, job: Job) -> Job:
        """Give a job the kept classifiers and the checkpoint that it can start from."""
        fit, note = job.settings, self._observer.note
        tuned = [name_of(job.key, subject) for subject in fit.subjects if fit.fine_tuning]
        earlier = [before.key(job.fingerprint)] if (before := audit.fold_before(fit)) else []
        kept = {
            name: content
            for name in (job.untuned_key, *tuned, *earlier)
            if (content := self._untuned.get(name) or self._classifiers.content(name, note))
        }
        # A fit that must be trained again has to gather its audit again, or that would be lost.
        lost = bool(job.record and job.record.audit) and job.untuned_key not in kept
        job = replace(job, watch_test=job.watch_test or lost)
        job = replace(job, kept={} if job.watch_test else kept)
        if self._checkpoints is None:
            return job
        folder = self._checkpoints.open(fit, job.fingerprint, note)
        if (epochs := self._checkpoints.epochs_done(fit)) is not None:
            note(f"{cell.name_of(fit)}: going on from its checkpoint in epoch {epochs + 1}.")
        return replace(job, checkpoints=folder)

    def _accept(self, cell: Cell, job: Job, outcome: Outcome) -> None:
        finished = outcome.result
        if outcome.error is not None:
            # A fit that was repeated for a view or its weights keeps the result that it had.
            finished = Finished(job.record or job.failed(outcome.error))
            self._failed[job.key] = finished.record
        for note in finished.notes:
            self._observer.note(f"{cell.name_of(job.settings)}: {note}")
        # The record, which marks the fit as done, comes after its classifiers.
        for name, content in finished.classifiers.items():
            if self._keep_classifiers:
                self._classifiers.put(name, content)
            elif name == job.untuned_key and self._starts_others:
                self._untuned[name] = content
        for store in self._stores:
            store.put(finished.record)
        if self._weight_folder and finished.classifier:
            weights.ship(
                self._weight_folder, job.weights, job, finished.record, finished.classifier
            )
        self._views.keep(cell, job.key, finished.views, self._observer.note)
        self._conclude(cell, job.settings, finished.record, finished.record == job.record)

    def _conclude(self, cell: Cell, fit: Settings, record: Record, reused: bool) -> None:
        # A failed fit keeps its checkpoint, since its worker may only have run out of memory.
        if self._checkpoints and record.error is None and record.key not in self._failed:
            self._checkpoints.remove(fit, record.fingerprint)
        self._finish(cell, fit, record, reused)

    def _finish(self, cell: Cell, fit: Settings, record: Record, reused: bool) -> None:
        self.results.records[cell].append(record)
        self._observer.finished(cell, fit, record, reused)

    def _skip_dataset(self, label: str, error: Exception) -> None:
        self.results.no_data[label] = str(error)
        self._observer.unavailable([c for c in self._cells if c.label == label], str(error))
