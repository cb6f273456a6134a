"""Choosing the workers of a run, so that they fit the machine."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from keras_mi import baselines
from keras_mi.errors import KerasMIError, SettingError
from keras_mi.runs.executors import local
from keras_mi.runs.executors.tasks import Executor, Outcome
from keras_mi.runs.forecast.estimates import Estimate
from keras_mi.runs.options import RunOptions
from keras_mi.training.devices import use_device

# For a row whose size is not known, and for scoring shipped weights.
_USUAL_MEMORY = 2 * 2**30


@dataclass(frozen=True)
class Call:
    """A function with its arguments, as a task."""

    function: Callable[..., Any]
    arguments: tuple[object, ...] = ()

    def __call__(self, progress: Callable[[float], None]) -> Any:
        return self.function(*self.arguments)


def on_a_worker(call: Call, executor: Executor) -> Outcome:
    """Run it there, which keeps TensorFlow and its log out of this process."""
    outcomes = [event for _, event in executor.run([call]) if isinstance(event, Outcome)]
    return outcomes[0] if outcomes else Outcome(paused=True)


def memory_needed(estimates: Sequence[Estimate]) -> float:
    """By one worker, for the largest row that has fits to do."""
    needs = [e.memory if e.known else _USUAL_MEMORY for e in estimates if e.to_do]
    return max(needs, default=_USUAL_MEMORY)


def count_workers(options: RunOptions, estimates: Sequence[Estimate], gpus: int = 0) -> int:
    """``--jobs``, or else as many as the GPUs, the cores and the memory allow."""
    return options.jobs or local.default_jobs(options.threads, memory_needed(estimates), gpus)


def start(
    options: RunOptions, estimates: Sequence[Estimate], log: Path, deadline: float | None = None
) -> Executor:
    """Worker processes, or a connection to a cluster. The caller closes it."""
    if options.scheduler:
        from keras_mi.runs.executors.cluster import Cluster

        return Cluster(options.scheduler, options.threads, options.device, deadline)
    device = "cpu" if options.device == "cpu" else None
    workers = local.LocalPool(1, options.threads, log, device, deadline)
    classical = estimates and all(baselines.is_classical(e.cell.row.model) for e in estimates)
    try:
        gpus = 0 if device or (classical and not options.device) else _gpus(workers, options.device)
    except BaseException:
        workers.close()
        raise
    workers.size, workers.device = (
        count_workers(options, estimates, gpus),
        "gpu" if gpus else device,
    )
    return workers


def _gpus(workers: Executor, device: str | None) -> int:
    """The first worker counts them, and takes the first for itself."""
    found = on_a_worker(Call(use_device, (device, 0)), workers)
    if found.error is not None:
        raise (SettingError if device else KerasMIError)(found.error)
    return found.result or 0
