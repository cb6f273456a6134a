"""How long a run takes: by recorded fits, scaled to its number of samples, then by its own pace."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean, geometric_mean, median

import numpy as np

from keras_mi import baselines
from keras_mi._util.description import restore
from keras_mi.datasets import Dataset
from keras_mi.errors import KerasMIError
from keras_mi.runs import audit, search
from keras_mi.runs.plan import Cell
from keras_mi.runs.records import Record
from keras_mi.runs.saved_fits import Checkpoints
from keras_mi.runs.settings import Settings
from keras_mi.signal import Step, fit_pipeline
from keras_mi.trials import Trials

# Another computer may be this many times faster or slower than that of the records.
_DOUBT = 2.0
# In bytes: a worker with a compiled network, and what a training step adds for each unit of work.
USUAL_MEMORY, _STEP_MEMORY = 1.5 * 2**30, 2500


@dataclass(frozen=True)
class Workload:
    """What is left to do of one row on one data set.

    Attributes:
        begun: How many of the fits to do have a checkpoint.
        seconds: A low and a high bound for one worker; zeros if no record tells.
        memory: What a worker needs, in bytes.
        fit_memory: What each further fit adds to that, if the worker trains several at once.
    """

    cell: Cell
    done: int
    to_do: int
    begun: int = 0
    seconds: tuple[float, float] = (0.0, 0.0)
    memory: float = USUAL_MEMORY
    fit_memory: float = 0.0

    @property
    def known(self) -> bool:
        """Whether the time that is left is known."""
        return bool(self.seconds[1]) or not self.to_do


def estimates(
    cells: Sequence[Cell],
    done: Iterable[Record],
    recorded: Iterable[Record] = (),
    checkpoints: Checkpoints | None = None,
    data_dir: Path | None = None,
    watch_test: bool = False,
) -> list[Workload]:
    """Estimate the time and the memory on a CPU of each planned cell.

    No backend is loaded, and nothing is downloaded.

    Args:
        done: The records of fits that need not be trained again.
        recorded: The records to estimate times from, where a cell has none that is done.
        watch_test: Whether the run audits each epoch, so that a record without that is not done.
    """
    done = [record for record in done if not record.error]
    recorded, found, trained = list(recorded), [], set[str]()
    for cell in (cell for cell in cells if cell.planned):
        first, experiment = cell.planned[0], cell.planned[0].experiment()
        watched = watch_test and audit.applies(audit.SELECT_ON_TEST, first)
        usable = [r for r in done if r.experiment == experiment and (r.audit or not watched)]
        keys, copies = {r.key for r in usable}, {r.fingerprint for r in usable}
        left = [fit for fit in cell.planned if not any(fit.key(data) in keys for data in copies)]
        begun = sum(checkpoints.epochs_done(fit) is not None for fit in left) if checkpoints else 0
        # A network that several rows start from is trained once. Tuning it takes little.
        networks = {fit.untuned.key("") for fit in left}
        count, trained = max(len(networks - trained), len(left) / 20), trained | networks
        seconds, memory = 0.0, 0.0
        with suppress(KerasMIError):  # the run will name what is wrong with the data or the split
            trials = cell.dataset.sketch(first.subjects, data_dir)
            size = len(first.split.split(trials, first.seed)[0].train)
            windows = example_windows(first.pipeline, trials)
            step = _STEP_MEMORY * first.recipe.batch_size * _work(windows[:1])
            # Augmenting holds the windows twice, and recombining or splitting them twice more.
            held = 4 if first.recipe.segments or audit.of(first.protocol).copies_first else 2
            memory = step + held * size * windows.data.nbytes + 12 * trials.data.size
            each = (_seconds(first, size * _work(windows), timed) for timed in (usable, recorded))
            seconds = count * next(filter(None, each), 0.0)
        bounds = seconds / _DOUBT, seconds * _DOUBT
        memories = USUAL_MEMORY + memory, 0 if baselines.is_classical(first.model) else memory
        found.append(
            Workload(cell, len(cell.planned) - len(left), len(left), begun, bounds, *memories)
        )
    return found


def example_windows(steps: Sequence[Step], trials: Trials) -> Trials:
    """What a pipeline makes of one training trial, tried out on noise."""
    rng, few = np.random.default_rng(0), trials[np.unique(trials.labels, return_index=True)[1]]
    # A user's step may need more trials. If it is faulty, the fit says so.
    with suppress(Exception):
        few = fit_pipeline(steps, few.with_data(rng.normal(size=few.data.shape)), rng)[1]
    return few[few.ids == few.ids[0]]


def _work(windows: Trials) -> float:
    """Their samples. Only a network's first layers see each channel, so those count less."""
    return len(windows) * windows.n_times * len(windows.channel_names) ** 0.5


def _tells_the_time(record: Record) -> bool:
    """Whether a record is of a plain fit on a CPU, with sizes known without the data's files."""
    settings = record.settings
    is_plain = not (
        settings.get("fine_tuning")
        or settings.get("adaptation")
        or settings.get("own_code")
        or record.search
    )
    is_public = settings["dataset"]["type"] not in ("Own", "Moabb", "Simulated")
    return is_plain and is_public and record.seconds > 0 and not record.environment.get("gpus")


def _seconds(fit: Settings, work: float, timed: Sequence[Record]) -> float:
    """Estimate a fit's seconds from records of its cell, or else of the same model in another.

    It is 0 without any such records.
    """
    recipe, experiment = fit.recipe, fit.untuned.experiment()
    alike = [r for r in timed if r.settings["model"] == fit.model and _tells_the_time(r)]
    if not alike:
        return 0.0
    model = max(
        alike,
        key=lambda r: (
            r.experiment == experiment,
            r.settings["recipe"].get("patience") == recipe.patience,
            r.epochs_run,
        ),
    )
    records = [record for record in alike if record.experiment == model.experiment]
    trials = restore(model.settings["dataset"], Dataset).sketch(model.settings["subjects"][:1])
    each = _work(
        example_windows([restore(step, Step) for step in model.settings["pipeline"]], trials)
    )
    # The clock also runs while a process is suspended, so a single fit may seem very slow.
    pace = median(r.seconds / max(r.epochs_run, 1) / r.trials["train"] for r in records) / each
    if baselines.is_classical(fit.model):
        return pace * work
    stops_early = recipe.patience and model.settings["recipe"].get("patience")
    most = fmean(record.epochs_run for record in records) if stops_early else np.inf
    tried = [
        search.with_values(fit, values).recipe for values in search.candidates(fit.search or {})
    ]
    epochs = [min(one.epochs + min(one.second_stage or 0, one.epochs), most) for one in tried]
    return pace * work * (fmean(epochs) + sum(epochs) * bool(fit.search))


def wall_seconds(found: Sequence[Workload], workers: int) -> tuple[float, float]:
    """The least and the most seconds of a whole run.

    More workers do not shorten its longest fit.
    """
    high = sum(estimate.seconds[1] for estimate in found) / workers
    high = max([high, *(e.seconds[1] / e.to_do for e in found if e.to_do)])
    return high / _DOUBT**2, high


class Forecast:
    """The time that a run has left. A cell without an estimate counts as an average one."""

    def __init__(self, cells: Sequence[Cell], found: Sequence[Workload] = ()) -> None:
        self._expected = {
            e.cell: geometric_mean(e.seconds) / e.to_do for e in found if e.seconds[0]
        }
        self._took: dict[Cell, list[float]] = defaultdict(list)
        self._running: dict[int, tuple[Cell, float]] = {}
        self.unfinished = {cell: len(cell.planned) for cell in cells}

    def progress(self, cell: Cell, fit: Settings, share: float) -> None:
        """Note the share of its epochs that a running fit has done."""
        self._running[id(fit)] = cell, share

    def finished(self, cell: Cell, fit: Settings, seconds: float) -> None:
        """Note a finished fit, which has taken no seconds if an earlier run did it."""
        self._running.pop(id(fit), None)
        self.unfinished[cell] = max(self.unfinished[cell] - 1, 0)
        # An audit's fit that takes the stated one's network says nothing of its other folds.
        if seconds and fit.protocol == fit.untuned.protocol:
            self._took[cell].append(seconds)

    def seconds_left(self, at_once: int) -> float | None:
        """The seconds left if ``at_once`` fits run together.

        It is None while there is no estimate, and no fit has finished.
        """
        pace = {cell: fmean(seconds) for cell, seconds in self._took.items()}
        # Longer fits say more about how this computer compares with that of the records.
        known = [cell for cell in pace if cell in self._expected]
        ratio = (60 + sum(map(pace.__getitem__, known))) / (
            60 + sum(map(self._expected.__getitem__, known))
        )
        if not (pace := {cell: ratio * seconds for cell, seconds in self._expected.items()} | pace):
            return None
        pace = dict.fromkeys(self.unfinished, fmean(pace.values())) | pace
        work = sum(pace[cell] * count for cell, count in self.unfinished.items())
        return (work - sum(pace[cell] * share for cell, share in self._running.values())) / at_once
