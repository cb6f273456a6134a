"""What is left to do of a run, how long that will take here, and how much memory it needs."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from keras_mi import baselines
from keras_mi.errors import KerasMIError
from keras_mi.runs import audit, search
from keras_mi.runs.forecast import costs
from keras_mi.runs.plan import Cell
from keras_mi.runs.records import Record
from keras_mi.runs.saved_fits import Checkpoints
from keras_mi.runs.settings import STATED, Settings
from keras_mi.signal import fit_pipeline
from keras_mi.training import Recipe
from keras_mi.trials import Trials

# How far a pace may be off: one that is scaled from costs.json, and one measured in this folder.
_SCALED, _MEASURED = np.array([0.6, 1.7]), np.array([0.8, 1.3])
# A prediction takes about a third of a training step.
_PREDICTION = 1 / 3
# Building a network that is compiled already takes this share of its first start.
_BUILDING = 0.1
_CLASSICAL_MEMORY = 2**29


@dataclass(frozen=True)
class Estimate:
    """Of one cell. Times are a low and a high bound, in seconds of one worker.

    Attributes:
        begun: How many of the fits to do have a checkpoint.
        longest: The time of the longest fit, which more workers do not shorten.
        memory: What a worker needs, in bytes.
        fit_memory: What each further fit adds to that, if the worker trains several at once.
        known: False if the data's size is not known, and so neither time nor memory.
    """

    cell: Cell
    done: int
    to_do: int
    begun: int = 0
    seconds: tuple[float, float] = (0.0, 0.0)
    longest: tuple[float, float] = (0.0, 0.0)
    memory: float = 0.0
    known: bool = True
    fit_memory: float = 0.0


@dataclass(frozen=True)
class _Size:
    """Of a fit: the counts of its parts, a window's shape, and the bytes of its group's trials."""

    trials: int
    windows: float
    validation: float
    test: float
    calibration: float
    shape: tuple[int, int]
    data_bytes: int


@cache
def _yardstick() -> float:
    return costs.yardstick()


class Estimator:
    """Reads no recording and loads no backend. Its times are those of a CPU.

    Args:
        own: The user's records. They say what is done, and how fast this computer is.
        recorded: More records, which say after how many epochs such fits stop.
        watch_test: Whether the run audits each epoch, so that a record without that is not done.
        offered: Records from another computer that count as done.
    """

    def __init__(
        self,
        own: Iterable[Record],
        recorded: Iterable[Record] = (),
        checkpoints: Checkpoints | None = None,
        data_dir: Path | None = None,
        watch_test: bool = False,
        threads: int = 1,
        offered: Iterable[Record] = (),
    ) -> None:
        self._offered = _by_experiment(offered)
        self._own, self._all = _by_experiment(own), _by_experiment(recorded)
        for experiment, records in self._own.items():
            self._all[experiment] += records
        self._checkpoints, self._data_dir = checkpoints, data_dir
        self._watch_test, self._threads = watch_test, threads
        self._sketches: dict[tuple[object, ...], Trials] = {}

    def estimates(self, cells: Sequence[Cell]) -> list[Estimate]:
        """Of each cell that is planned. A fit that several rows start from counts once."""
        cells, counted = [cell for cell in cells if cell.planned], set()
        left = {cell: self._not_done(cell) for cell in cells}
        for cell in cells:
            counted |= {fit.untuned.key("") for fit in cell.planned if fit not in left[cell]}
        return [self._estimate(cell, left[cell], counted) for cell in cells]

    def _not_done(self, cell: Cell) -> list[Settings]:
        first = cell.planned[0]
        watched = self._watch_test and audit.applies(audit.SELECT_ON_TEST, first)
        found = self._own[first.experiment()] + self._offered[first.experiment()]
        records = [record for record in found if record.audit or not watched]
        keys, copies = {r.key for r in records}, {r.fingerprint for r in records}
        return [fit for fit in cell.planned if not any(fit.key(data) in keys for data in copies)]

    def _estimate(self, cell: Cell, left: list[Settings], counted: set[str]) -> Estimate:
        found = Estimate(cell, len(cell.planned) - len(left), len(left))
        first = cell.planned[0]
        try:
            size = self._size(cell, first)
        except KerasMIError:  # the run will name what is wrong with the data or the split
            return replace(found, known=False)
        if baselines.is_classical(first.model):
            each = (50 + size.data_bytes / 2e5) * _yardstick() * np.array([0.1, 2])
            memory = _CLASSICAL_MEMORY + 8 * size.data_bytes
            return replace(found, seconds=_pair(len(left) * each), memory=memory)

        cost = costs.cost_of(first.model, *size.shape)
        start, pace = cost.start * _yardstick() * _SCALED, self._pace(first, size, cost)
        epochs, times, begun = self._all_epochs(first), [], 0
        for fit in left:
            done = self._checkpoints.epochs_done(fit) if self._checkpoints else None
            begun += done is not None
            shared, work = fit.untuned.key(""), self._tuning(fit, size)
            if shared not in counted:
                counted.add(shared)
                work = work + np.maximum(epochs - (done or 0), 0) * self._epoch(fit, size)
            # Each tuned copy of the network is built anew.
            times.append(work * pace + _BUILDING * start * self._copies(fit, size))
        # A worker compiles a network once, but the rows' turns can make it do so for every fit.
        starts = start * [min(len(left), 1), len(left)]
        return replace(
            found,
            begun=begun,
            seconds=_pair(starts + np.sum(times, axis=0)),
            longest=_pair(start + np.max(times, axis=0)) if times else found.longest,
            memory=cost.process_memory + _fit_memory(first, size, cost),
            fit_memory=_fit_memory(first, size, cost),
        )

    def _size(self, cell: Cell, fit: Settings) -> _Size:
        group = cell.label, fit.subjects
        if group not in self._sketches:
            self._sketches[group] = cell.dataset.sketch(fit.subjects, self._data_dir)
        trials = self._sketches[group]
        fold, (copies, shape) = fit.split.split(trials, fit.seed)[0], _through(fit, trials)
        # Where windows are made before the split, the held-out parts are multiplied too.
        held_out = copies if fit.protocol in audit.REFITTED else 1
        return _Size(
            trials=len(fold.train),
            windows=copies * len(fold.train),
            validation=held_out * len(fold.validation),
            test=held_out * len(fold.test),
            calibration=copies * (len(fold.calibration) or len(fold.train)),
            shape=shape,
            data_bytes=4 * trials.data.size,
        )

    def _epoch(self, fit: Settings, size: _Size) -> float:
        """An epoch's work, in windows that are trained on."""
        scored = size.validation + (size.test if self._watch_test else 0)
        return _in_full_batches(size.windows, fit.recipe) + _PREDICTION * scored

    def _tuning(self, fit: Settings, size: _Size) -> np.ndarray:
        if (tuning := fit.fine_tuning) is None:
            return np.zeros(2)
        recipe, people = tuning.recipe or fit.recipe, len(fit.split.scored(fit.subjects, fit.fold))
        people = 1 if fit.tested else people
        windows = size.calibration / people
        if tuning.groups:
            windows = tuning.groups * fit.dataset.n_classes * size.windows / size.trials
        fewest = min(recipe.patience or recipe.epochs, recipe.epochs)
        return people * _in_full_batches(windows, recipe) * np.array([fewest, recipe.epochs])

    def _copies(self, fit: Settings, size: _Size) -> float:
        if (tuning := fit.fine_tuning) is None:
            return 0
        people = 1 if fit.tested else len(fit.split.scored(fit.subjects, fit.fold))
        each = size.test / people
        spare = max(each - (tuning.groups or 0) * fit.dataset.n_classes, 1)
        return people * (np.ceil(each / spare) if tuning.rotates else 1)

    def _all_epochs(self, fit: Settings) -> np.ndarray:
        """A search trains each candidate, and then the chosen one again."""
        if not fit.search:
            return self._epochs(fit)
        each = [self._epochs(search.with_values(fit, one)) for one in search.candidates(fit.search)]
        return np.sum(each, axis=0) + [np.min(each), np.max(each)]

    def _epochs(self, fit: Settings) -> np.ndarray:
        """The fewest and the most that a fit is expected to run."""
        recipe = fit.recipe
        most = recipe.epochs + min(recipe.second_stage or 0, recipe.epochs)
        fewest = min(recipe.patience + 1, recipe.epochs) if recipe.patience else most
        stopping = fit.model, fit.protocol, recipe.patience, recipe.second_stage
        elsewhere = [r for records in self._all.values() for r in records if _stops(r) == stopping]
        # The same network on other data says less, and so do few records.
        for records, doubt in ((self._all[fit.untuned.experiment()], 1), (elsewhere, 1.6)):
            if run := [r.epochs_run for r in records if _most_epochs(r) >= recipe.epochs]:
                margin = doubt * (1 + 1 / len(run) ** 0.5)
                return np.clip([np.mean(run) / margin, np.mean(run) * margin], fewest, most)
        return np.array([fewest, most])

    def _pace(self, fit: Settings, size: _Size, cost: costs.Cost) -> np.ndarray:
        """Seconds for each window that is trained on."""
        alike = [
            record
            for record in self._own[fit.experiment()]
            if len(record.settings["subjects"]) == len(fit.subjects)
            and record.environment.get("threads") == self._threads
            and not (record.environment.get("gpus") or record.environment.get("packed"))
            and record.seconds > 10 * cost.start * _yardstick()  # so not mostly compiling
        ]
        if alike and not (fit.fine_tuning or fit.search):
            epoch = sum(r.seconds for r in alike) / sum(r.epochs_run for r in alike)
            return epoch / self._epoch(fit, size) * _MEASURED
        # Options change a network's size, and further threads may or may not help.
        doubt = np.array([0.5, 1.3]) if fit.options else np.ones(2)
        return cost.window * _yardstick() * _SCALED * doubt / [self._threads, 1]


def _by_experiment(records: Iterable[Record]) -> dict[str, list[Record]]:
    grouped = defaultdict(list)
    for record in records:
        if record.error is None:
            grouped[record.experiment].append(record)
    return grouped


def _stops(record: Record) -> tuple[object, ...]:
    settings, recipe = record.settings, record.settings["recipe"]
    protocol = settings.get("protocol", STATED)
    return settings["model"], protocol, recipe.get("patience"), recipe.get("second_stage")


def _most_epochs(record: Record) -> int:
    return record.settings["recipe"]["epochs"]


def _pair(bounds: np.ndarray) -> tuple[float, float]:
    return float(bounds[0]), float(bounds[1])


def _through(fit: Settings, trials: Trials) -> tuple[float, tuple[int, int]]:
    """The windows that the pipeline makes of each trial, and their shape, tried out on noise."""
    rng, few = np.random.default_rng(0), trials[np.unique(trials.labels, return_index=True)[1]]
    try:
        windows = fit_pipeline(fit.pipeline, few.with_data(rng.normal(size=few.data.shape)), rng)[1]
    except Exception:  # a user's step may need more trials; if it is faulty, the fit says so
        windows = few
    return len(windows) / len(few), (len(windows.channel_names), windows.n_times)


def _in_full_batches(windows: float, recipe: Recipe) -> float:
    windows *= 2 if recipe.segments else 1
    size = min(recipe.batch_size, windows)
    return size * np.ceil(windows / size)


def _fit_memory(fit: Settings, size: _Size, cost: costs.Cost) -> float:
    # Augmenting holds the windows twice, and recombining or splitting them twice more.
    copies = 4 if fit.recipe.segments or fit.protocol in audit.REFITTED else 2
    windows = 4 * size.shape[0] * size.shape[1] * (size.windows + size.validation + size.test)
    step = cost.window_memory * min(fit.recipe.batch_size, size.windows)
    return float(step + copies * windows + 3 * size.data_bytes)
