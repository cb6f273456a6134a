"""Runs the planned fits that the store does not have yet."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from keras_mi.errors import DataError, MissingDataError
from keras_mi.files import write_atomically
from keras_mi.runs import audit
from keras_mi.runs.job import Finished, Job
from keras_mi.runs.plan import Cell
from keras_mi.runs.records import Record, Store
from keras_mi.runs.settings import Settings
from keras_mi.runs.table import View
from keras_mi.runs.tasks import Executor, Outcome
from keras_mi.runs.weights import Shelf


class Observer:
    """Is told how a run goes. This one does nothing with it."""

    def note(self, text: str) -> None:
        """Something about the data that the user should know."""

    def unavailable(self, cells: Sequence[Cell], reason: str) -> None:
        """These cells' data set cannot be read, so what is left of them will not run."""

    def progress(self, cell: Cell, fit: Settings, share: float) -> None:
        """A fit has done this share of its epochs."""

    def finished(self, cell: Cell, fit: Settings, record: Record, reused: bool) -> None:
        """A fit has a record: a new one, or one from an earlier run."""


@dataclass
class Results:
    """Each cell's records, and for each data set that could not be read, why."""

    records: dict[Cell, list[Record]] = field(default_factory=lambda: defaultdict(list))
    no_data: dict[str, str] = field(default_factory=dict)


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
        shelf: Shelf | None = None,
        watch_test: bool = False,
    ) -> None:
        """Figures of trained models go into ``views`` and weights onto ``shelf``, where given.

        ``watch_test`` scores the test trials after each epoch, for the audit.
        """
        self._views, self._shelf, self._watch_test = views, shelf, watch_test
        self._store, self._observer = store, observer or Observer()
        self._data_dir, self._offline = data_dir, offline
        self._by_label: dict[str, list[Cell]] = defaultdict(list)
        for cell in cells:
            if cell.planned:
                self._by_label[cell.label].append(cell)
        self._cells_of: dict[str, list[tuple[Cell, Settings]]] = defaultdict(list)
        self.results = Results()

    def fetch(self) -> bool:
        """Find or download all files before anything trains; returns whether any set is there."""
        for label, cells in self._by_label.items():
            subjects = {subject for fit in cells[0].planned for subject in fit.subjects}
            try:
                cells[0].dataset.fetch(subjects, self._data_dir, self._offline)
            except (MissingDataError, DataError) as error:
                self._give_up(label, error)
        return len(self.results.no_data) < len(self._by_label)

    def run(self, executor: Executor) -> Results:
        """Train. Each record is stored the moment it arrives."""
        for job, event in executor.run(self._jobs()):
            if not isinstance(event, Outcome):
                self._observer.progress(*self._cells_of[job.key][0], event)
                continue
            finished = event.result
            if event.error is not None:
                # A fit that was repeated for a view or its weights keeps the result that it had.
                finished = Finished(self._store.finished(job.key) or job.failed(event.error))
            self._store.put(finished.record)
            if self._shelf and finished.classifier:
                self._shelf.put(job.weights, job, finished.record, finished.classifier)
            for name, drawn in finished.views.items():
                self._keep_view(
                    self._view_path(self._cells_of[job.key][0][0], name, job.key), drawn
                )
            for cell, fit in self._cells_of.pop(job.key):
                self._finish(cell, fit, finished.record, reused=False)
        return self.results

    def _jobs(self) -> Iterator[Job]:
        for label, cells in self._by_label.items():
            for group in dict.fromkeys(fit.subjects for fit in cells[0].planned):
                try:
                    if label not in self.results.no_data:
                        yield from self._jobs_of_group(cells, group)
                except (MissingDataError, DataError) as error:
                    self._give_up(label, error)

    def _jobs_of_group(self, cells: list[Cell], group: tuple[int, ...]) -> Iterator[Job]:
        """The group's trials are read once, and let go before the next group's."""
        trials = cells[0].dataset.load(group, self._data_dir, offline=True)
        for note in trials.notes:
            self._observer.note(note)
        fingerprint, first = trials.fingerprint(), cells[0].planned[0]
        folds = first.split.split(trials, first.seed)
        for cell in cells:
            for fit in (fit for fit in cell.planned if fit.subjects == group):
                key = fit.key(fingerprint)
                record = self._store.finished(key)
                watch = self._watch_test and audit.applies(audit.SELECT_ON_TEST, fit)
                name = cell.weights_of(fit) if self._shelf else ""
                shelved = self._shelf.record_of(name) if self._shelf and name else None
                job = Job(
                    *(fit, trials, folds[fit.fold - 1], fingerprint),
                    views=self._undrawn(cell, fit, key),
                    caption=_caption(cell, fit),
                    watch_test=watch or bool(record and record.audit),
                    weights=name if shelved in (None, key) else "",  # never another fit's
                )
                # Records keep no weights, so a fit is repeated for whatever else is missing.
                missing = job.views or (name and not shelved)
                if record and not (missing or (watch and not record.audit)):
                    self._finish(cell, fit, record, reused=True)
                    continue
                self._cells_of[job.key].append((cell, fit))
                if len(self._cells_of[job.key]) == 1:  # two rows can be one and the same fit
                    yield job

    def _view_path(self, cell: Cell, name: str, key: str) -> Path:
        return Path(self._views or "", f"{name}-{cell.label}-{key[:8]}.png")

    def _undrawn(self, cell: Cell, fit: Settings, key: str) -> list[View]:
        views = cell.views_of(fit) if self._views else []
        return [view for view in views if not self._view_path(cell, view.name, key).exists()]

    def _keep_view(self, path: Path, drawn: Outcome) -> None:
        if drawn.error is not None:
            self._observer.note(f"{path.name} could not be drawn. {drawn.error}")
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        # The PNG, which marks the view as drawn, comes last.
        for suffix, content in sorted(drawn.result.items()):
            write_atomically(path.with_suffix(f".{suffix}"), content)

    def _finish(self, cell: Cell, fit: Settings, record: Record, reused: bool) -> None:
        self.results.records[cell].append(record)
        self._observer.finished(cell, fit, record, reused)

    def _give_up(self, label: str, error: Exception) -> None:
        self.results.no_data[label] = str(error)
        self._observer.unavailable(self._by_label[label], str(error))


def _caption(cell: Cell, fit: Settings) -> str:
    """Names a fit, and says so if it is less than the paper's."""
    paper = next((f for f in cell.full if f.subjects == fit.subjects), None)
    whole = cell.label == "simulated" or (paper is not None and paper.recipe == fit.recipe)
    return cell.name_of(fit) + ("" if whole else " (reduced)")
