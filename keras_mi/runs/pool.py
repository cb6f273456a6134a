"""Worker processes on this computer.

``concurrent.futures`` would not do: there, one crashed worker fails every pending task.
"""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from multiprocessing.connection import Connection, wait
from pathlib import Path

import psutil

from keras_mi.runs.tasks import Event, Outcome, Task, attempt
from keras_mi.training import runtime

_GIGABYTE = 2**30
_MEMORY_PER_WORKER = 4 * _GIGABYTE
# TensorFlow never frees compiled code, so a worker that has grown this large is replaced.
_RETIRE_ABOVE = 2.5 * _GIGABYTE


def usable_cores() -> int:
    """Physical cores, less any that a container or a batch system withholds."""
    from joblib import cpu_count

    return cpu_count(only_physical_cores=True)


def default_jobs(threads: int = 1) -> int:
    """As many workers as the cores and the memory allow."""
    by_memory = round(psutil.virtual_memory().total / _MEMORY_PER_WORKER)
    return max(1, min(usable_cores() // threads, by_memory))


def _serve(connection: Connection, threads: int, log: Path | None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C for everyone
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    # TensorFlow's C++ writes to the descriptors directly.
    output = os.open(log or os.devnull, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o666)
    os.dup2(output, 1)
    os.dup2(output, 2)
    runtime.prepare_worker(threads)
    while True:
        connection.send(attempt(connection.recv(), connection.send))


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


class _Worker:
    def __init__(self, threads: int, log: Path | None) -> None:
        context = multiprocessing.get_context("spawn")
        self.connection, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs, threads, log), daemon=True)
        with _ignoring_ctrl_c():
            self.process.start()
        theirs.close()

    def is_spent(self) -> bool:
        try:
            size = psutil.Process(self.process.pid).memory_info().rss
        except psutil.Error:
            return True
        return size > _RETIRE_ABOVE or not self.process.is_alive()

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.connection.close()


class LocalPool:
    """Up to ``size`` processes of ``threads`` threads each, started as tasks need them."""

    def __init__(self, size: int, threads: int = 1, log: Path | None = None) -> None:
        self.size, self._threads, self._log = size, threads, log
        self._workers: dict[_Worker, Task | None] = {}

    def run(self, tasks: Iterable[Task]) -> Iterator[Event]:
        """Run the tasks. One that takes its process down fails alone."""
        waiting = iter(tasks)
        while True:
            while len(self._busy()) < self.size and (task := next(waiting, None)) is not None:
                self._start(task)
            busy = self._busy()
            if not busy:
                return
            ready = wait([worker.connection for worker in busy])
            yield from (self._receive(worker) for worker in busy if worker.connection in ready)

    def _busy(self) -> list[_Worker]:
        return [worker for worker, task in self._workers.items() if task is not None]

    def _start(self, task: Task) -> None:
        for worker in [w for w, t in self._workers.items() if t is None and w.is_spent()]:
            self._remove(worker)
        idle = next((w for w, t in self._workers.items() if t is None), None)
        worker = idle or _Worker(self._threads, self._log)
        self._workers[worker] = task
        try:
            worker.connection.send(task)
        except OSError:
            worker.process.kill()  # _receive reports it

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
