"""Choosing the workers of a run, so that they fit the machine."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from keras_mi import backends, baselines
from keras_mi.errors import KerasMIError, SettingError
from keras_mi.models.own import backend_of
from keras_mi.runs import packs
from keras_mi.runs.executors import local
from keras_mi.runs.executors.tasks import Executor, Outcome
from keras_mi.runs.forecast import USUAL_MEMORY, Workload
from keras_mi.runs.options import RunOptions
from keras_mi.runs.plan import Cell
from keras_mi.training.devices import Hardware, use_device


@dataclass(frozen=True)
class WorkerCall:
    """A function with its arguments, as a task. It may need a certain backend."""

    function: Callable[..., Any]
    arguments: tuple[object, ...] = ()
    backend: str | None = None

    def __call__(self, progress: Callable[[float], None]) -> Any:
        return self.function(*self.arguments)


def on_a_worker(call: WorkerCall, executor: Executor) -> Outcome:
    """Run it there, which keeps the backend and its log out of this process."""
    (outcome,) = (event for _, event in executor.run([call]) if isinstance(event, Outcome))
    return outcome


def memory_needed(estimates: Sequence[Workload]) -> float:
    """The bytes that one worker needs for the largest row that has fits to do."""
    return max((estimate.memory for estimate in estimates if estimate.to_do), default=USUAL_MEMORY)


def count_workers(
    options: RunOptions, estimates: Sequence[Workload], hardware: Hardware | None = None
) -> int:
    """The number of workers: ``--jobs``, or as many as the GPUs, the cores and the memory allow."""
    return options.jobs or local.default_jobs(options.threads, memory_needed(estimates), hardware)


def pack_sizes(
    options: RunOptions, estimates: Sequence[Workload], executor: Executor
) -> dict[Cell, int]:
    """For the cells that are packed, the most fits that one worker trains side by side."""
    hardware = executor.hardware
    is_worth_it = hardware and hardware.gpu and hardware.backend == backends.PACKING
    if (most := options.pack or (packs.ON_A_GPU if is_worth_it else 1)) == 1:
        return {}
    room = local.usable_memory() / executor.size
    return {
        e.cell: min(most, 1 + max(int((room - e.memory) / e.fit_memory), 0))
        for e in estimates
        # Only a network of known size has that memory.
        if e.fit_memory and not backend_of(e.cell.row.model)
    }


def start(options: RunOptions, estimates: Sequence[Workload], log: Path | None) -> Executor:
    """Worker processes, or a connection to a cluster. The caller closes it."""
    needed = {backend_of(e.cell.row.model) for e in estimates} - {None}
    if options.scheduler:
        from keras_mi.runs.executors.cluster import Cluster

        if needed and needed != {options.backend or backends.name()}:
            raise SettingError(
                "A cluster's workers have one backend, so for a PyTorch model add --backend torch."
            )
        return Cluster(options.scheduler, options.threads, options.device, options.backend)
    backend = backends.usable(options.backend)
    if (options.pack or 1) > 1 and backend != backends.PACKING:
        raise SettingError(f"Only JAX trains fits side by side: add --backend {backends.PACKING}.")
    device = "cpu" if options.device == "cpu" else None
    workers = local.LocalPool(1, options.threads, log, device, backend)
    classical = estimates and all(baselines.is_classical(e.cell.row.model) for e in estimates)
    if device or (classical and not options.device):
        workers.hardware = None if classical else Hardware(backend)
    else:
        try:
            workers.hardware = _hardware(workers, options.device)
        except BaseException:
            workers.close()
            raise
    workers.size = count_workers(options, estimates, workers.hardware)
    workers.device = "gpu" if workers.hardware and workers.hardware.gpu else device
    return workers


def _hardware(workers: Executor, device: str | None) -> Hardware:
    """The first worker looks for GPUs, and takes the first for itself."""
    found = on_a_worker(WorkerCall(use_device, (device, None, 0)), workers)
    if found.error is not None:
        raise (SettingError if device else KerasMIError)(found.error)
    return found.result
