"""Worker processes on this computer.

``concurrent.futures`` would not do: there, one crashed worker fails every pending task.
"""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from multiprocessing.connection import Connection, wait
from pathlib import Path
from types import ModuleType

import cloudpickle
import psutil

from keras_mi import backends
from keras_mi.runs.executors.tasks import GRACE_SECONDS, Event, Outcome, Task, attempt
from keras_mi.training import runtime
from keras_mi.training.devices import Hardware, use_device

_GIGABYTE = 2**30
# Of the available memory, some is left for the main process and the user's other programs.
_USABLE_SHARE = 0.9
# Compiled code is never freed, so a worker that has grown this large is replaced. CUDA's
# libraries may take more at the start, so on a GPU only a worker's share of the memory counts.
_RETIRE_ABOVE = 2.5 * _GIGABYTE
# A GPU idles while its worker compiles or prepares trials, so a large card is shared.
_GPU_MEMORY_A_WORKER, _MOST_WORKERS_A_GPU = 16 * _GIGABYTE, 4


def usable_cores() -> int:
    """Physical cores, less any that a container or a batch system withholds."""
    from joblib import cpu_count

    return cpu_count(only_physical_cores=True)


def available_memory() -> int:
    """The bytes that new processes can take without swapping, within a container's limit."""
    return min(psutil.virtual_memory().available, *_room_in_control_groups(), sys.maxsize)


def _room_in_control_groups(
    root: Path = Path("/sys/fs/cgroup"), membership: Path = Path("/proc/self/cgroup")
) -> Iterator[int]:
    """Linux limits a container's or a batch job's memory by a group, or by one above it."""
    lines = membership.read_text().splitlines() if membership.exists() else []
    own = Path(next((line[4:] for line in lines if line.startswith("0::/")), ""))
    for group in (own, *own.parents):
        try:
            limit = int((root / group / "memory.max").read_text())
            # Cached files count as used, but give way when the memory is needed.
            figures = (root / group / "memory.stat").read_text().split()
            yield limit - int(figures[figures.index("anon") + 1])
        except (OSError, ValueError):
            continue  # no such group, or no limit


def usable_memory() -> float:
    """The bytes that all workers together may take."""
    return _USABLE_SHARE * available_memory()


def default_jobs(
    threads: int = 1, memory: float = 4 * _GIGABYTE, hardware: Hardware | None = None
) -> int:
    """One worker for each core, but only as many as fit into the memory and onto the GPUs.

    ``memory`` is what one worker needs, in bytes.
    """
    most = usable_cores() // threads
    if hardware and hardware.gpu:
        room = (card.memory // _GPU_MEMORY_A_WORKER for card in hardware.cards)
        on_cards = sum(min(max(count, 1), _MOST_WORKERS_A_GPU) for count in room)
        most = min(on_cards, max(most, len(hardware.cards)))
    return max(1, min(most, int(usable_memory() / memory)))


def _serve(
    connection: Connection,
    number: int,
    backend: str,
    threads: int,
    log: Path | None,
    device: str | None,
) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C for everyone
    # TensorFlow's C++ writes to the descriptors directly.
    output = os.open(log or os.devnull, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o666)
    os.dup2(output, 1)
    os.dup2(output, 2)
    # On Windows, the old streams would go on writing to a console, which these no longer are.
    sys.stdout = sys.stderr = os.fdopen(
        output, "w", buffering=1, encoding="utf-8", errors="replace"
    )
    runtime.prepare_worker(threads, backend)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    if device:
        # A second backend may not see the GPU that the first one has found.
        use_device(None if device == "gpu" else device, worker=number)
    while True:
        connection.send(attempt(partial(_unpacked, connection.recv_bytes()), connection.send))


def _unpacked(task: bytes, report: Callable[[float], None]) -> object:
    return cloudpickle.loads(task)(report)


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent is not None:
        parent.join()
        os._exit(1)


@contextmanager
def _ignoring_ctrl_c() -> Iterator[None]:
    """A child inherits this, so Ctrl-C cannot make it print a traceback while it starts."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


@contextmanager
def _hiding_the_script() -> Iterator[None]:
    """A child would run the user's script again. Tasks bring along what they need of it."""
    script = sys.modules["__main__"]
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = script


class _Worker:
    def __init__(self, number: int, backend: str, *settings: object) -> None:
        self.number, self.backend = number, backend
        context = multiprocessing.get_context("spawn")
        self.connection, theirs = context.Pipe()
        arguments = theirs, number, backend, *settings
        self.process = context.Process(target=_serve, args=arguments, daemon=True)
        with _ignoring_ctrl_c(), _hiding_the_script():
            self.process.start()
        theirs.close()

    def is_spent(self, most_bytes: float) -> bool:
        try:
            size = psutil.Process(self.process.pid).memory_info().rss
        except psutil.Error:
            return True
        return size > most_bytes or not self.process.is_alive()

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.connection.close()


class LocalPool:
    """Up to ``size`` processes of ``threads`` threads each, started as tasks need them.

    Attributes:
        device: ``"cpu"`` or ``"gpu"`` for the workers that start from now on. None leaves
            the backend unloaded until a task needs it.
    """

    def __init__(
        self,
        size: int,
        threads: int = 1,
        log: Path | None = None,
        device: str | None = None,
        backend: str | None = None,
    ) -> None:
        self.size, self._threads, self._log = size, threads, log
        self.device, self._backend = device, backends.usable(backend)
        self.deadline: float | None = None
        self.hardware: Hardware | None = None
        self._memory = usable_memory()
        self._workers: dict[_Worker, Task | None] = {}

    def run(self, tasks: Iterable[Task | None]) -> Iterator[Event]:
        """Run the tasks. One that takes its process down fails alone."""
        waiting = iter(tasks)
        while True:
            while len(self._busy()) < self.size and (task := next(waiting, None)) is not None:
                self._start(task)
            busy = self._busy()
            if not busy:
                return
            left = None if self.deadline is None else self.deadline + GRACE_SECONDS - time.time()
            ready = wait([worker.connection for worker in busy], left and max(left, 0))
            yield from (self._receive(worker) for worker in busy if worker.connection in ready)
            if left is not None and left <= 0:
                self.close()
                return

    def _busy(self) -> list[_Worker]:
        return [worker for worker, task in self._workers.items() if task is not None]

    def _start(self, task: Task) -> None:
        share = self._memory / self.size
        most = share if self.device == "gpu" else min(_RETIRE_ABOVE, share)
        for worker in [w for w, t in self._workers.items() if t is None and w.is_spent(most)]:
            self._remove(worker)
        backend = getattr(task, "backend", None) or self._backend
        idle = [worker for worker, running in self._workers.items() if running is None]
        worker = next((w for w in idle if w.backend == backend), None) or self._new(backend, idle)
        self._workers[worker] = task
        try:
            worker.connection.send_bytes(cloudpickle.dumps(task))
        except OSError:
            worker.process.kill()  # _receive reports it

    def _new(self, backend: str, idle: list[_Worker]) -> _Worker:
        """Keras cannot change its backend. An idle worker of another stays if memory allows."""
        if idle and available_memory() < 2 * _RETIRE_ABOVE:
            self._remove(idle[0])
        # A replacement takes over the number, and so the GPU, of the worker that it replaces.
        taken = {worker.number for worker in self._workers if worker.backend == backend}
        number = min(set(range(len(taken) + 1)) - taken)
        return _Worker(number, backend, self._threads, self._log, self.device)

    def _receive(self, worker: _Worker) -> Event:
        task = self._workers[worker]
        try:
            message = worker.connection.recv()
        except (EOFError, OSError):
            self._remove(worker)
            code = worker.process.exitcode
            return task, Outcome(error=f"Its process died (exit code {code}); out of memory?")
        if isinstance(message, Outcome):
            self._workers[worker] = None
        return task, message

    def _remove(self, worker: _Worker) -> None:
        worker.stop()
        del self._workers[worker]

    def close(self) -> None:
        """End every worker, busy or not."""
        for worker in list(self._workers):
            self._remove(worker)
