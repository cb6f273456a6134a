"""Workers of a Dask cluster. Tasks carry their data and results come back, so no disk is shared."""

import logging
import queue
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import cloudpickle

import keras_mi
from keras_mi import backends
from keras_mi.errors import SettingError
from keras_mi.runs.executors.tasks import GRACE_SECONDS, Event, Outcome, Task, attempt
from keras_mi.training import runtime
from keras_mi.training.devices import Hardware, use_device

_CONNECT_SECONDS = 10
_starting = threading.Lock()


class _Abandoned(BaseException):
    """Ends a fit whose client has gone; Dask cannot interrupt a running task itself."""


def _on_worker(
    packed: bytes,
    name: str,
    topic: str,
    version: str,
    threads: int,
    device: str | None,
    backend: str,
) -> Outcome:
    from distributed import get_worker

    if version != keras_mi.__version__:
        return Outcome(error=f"A worker has keras_mi {keras_mi.__version__}, not {version}.")
    worker = get_worker()

    def report(share: float) -> None:
        if getattr(worker.state.tasks.get(name), "state", "cancelled") == "cancelled":
            raise _Abandoned
        worker.log_event(topic, (name, share))

    def on_its_device(progress: Callable[[float], None]) -> Any:
        # Unpacking a user's model imports the backend, which two threads cannot do at once.
        with _starting:
            runtime.prepare_worker(threads, backend)
            use_device(device)
            task = cloudpickle.loads(packed)
        return task(progress)

    try:
        return attempt(on_its_device, report)
    except _Abandoned:
        return Outcome(error="The run was stopped.")


class Cluster:
    """A connection to a running scheduler. Dask gives a lost worker's task to another."""

    def __init__(
        self,
        address: str,
        threads: int = 1,
        device: str | None = None,
        backend: str | None = None,
    ) -> None:
        self._computing = threads, device, backend or backends.name()
        self.deadline: float | None = None
        self.hardware: Hardware | None = None
        try:
            from distributed import Client
        except ImportError as error:
            raise SettingError(
                '--scheduler needs Dask: run pip install ".[cluster]" in the keras_mi folder.'
            ) from error
        logging.getLogger("distributed").setLevel(logging.ERROR)
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise SettingError(
                f"No Dask scheduler answers at {address}. Start one with: dask scheduler"
            ) from error
        self._topic = f"keras_mi-{uuid.uuid4().hex}"
        self._messages: queue.Queue[tuple[str, float | None]] = queue.Queue()
        self._client.subscribe_topic(self._topic, lambda event: self._messages.put(event[1]))
        self.size = self._slots()

    def _slots(self) -> int:
        try:
            return max(1, sum(self._client.nthreads().values()))
        except (OSError, RuntimeError) as error:
            raise SettingError(
                "The Dask scheduler is gone. Finished folds are kept: restart it and run again."
            ) from error

    def run(self, tasks: Iterable[Task | None]) -> Iterator[Event]:
        """Run the tasks, with a few queued so that an adaptive cluster sees the demand."""
        waiting = iter(tasks)
        running: dict[str, tuple[Task, Any]] = {}
        while self.deadline is None or time.time() < self.deadline + GRACE_SECONDS:
            self.size = self._slots()
            while len(running) < 2 * self.size and (task := next(waiting, None)) is not None:
                name = f"fold-{uuid.uuid4().hex}"
                running[name] = task, self._submit(task, name)
            if not running:
                return
            try:
                name, share = self._messages.get(timeout=1)
            except queue.Empty:
                continue
            if name in running and share is not None:
                yield running[name][0], share
            elif name in running:
                task, future = running.pop(name)
                yield task, self._outcome(future)

    def _submit(self, task: Task, name: str) -> Any:
        settings = self._topic, keras_mi.__version__, *self._computing
        arguments = cloudpickle.dumps(task), name, *settings
        with warnings.catch_warnings():
            # Scattered data would die with its worker; data inside the task survives it.
            warnings.filterwarnings("ignore", "Sending large graph")
            future = self._client.submit(_on_worker, *arguments, key=name)
        future.add_done_callback(lambda _: self._messages.put((name, None)))
        return future

    def _outcome(self, future: Any) -> Outcome:
        try:
            return future.result()
        except Exception as error:
            self._slots()  # a lost scheduler is no fault of this fold
            return Outcome(error=f"{type(error).__name__}: {str(error)[:200]}")

    def close(self) -> None:
        """Disconnect, which cancels the tasks that are left."""
        self._client.close()
