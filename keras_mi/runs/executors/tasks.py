"""What the local pool and the Dask cluster have in common: running tasks and telling of them."""

import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

from keras_mi.errors import DiskFullError, KerasMIError, OutOfTimeError
from keras_mi.training.devices import Hardware

# Takes a function to which it reports the share of its work that is done.
Task = Callable[[Callable[[float], None]], Any]

_SECONDS_BETWEEN_REPORTS = 0.5
# After a deadline, tasks get this long to pause. One that is still compiling is then ended.
GRACE_SECONDS = 30


@dataclass(frozen=True)
class Outcome:
    """A task's result, or else why it has none.

    Attributes:
        paused: Whether the task ran out of time, which is no failure.
        disk_full: The error is no fault of the task, and would strike the others too.
    """

    result: Any = None
    error: str | None = None
    paused: bool = False
    disk_full: bool = False


# A task with its progress so far, with its outcome, or with either of a pack's numbered member.
Event = tuple[Any, float | Outcome | tuple[int, float | Outcome]]


class Executor(Protocol):
    """Runs tasks somewhere.

    Attributes:
        deadline: The ``time.time()`` soon after which :meth:`run` returns, finished or not.
        hardware: What its workers compute with, if that is known.
    """

    deadline: float | None
    hardware: Hardware | None

    @property
    def size(self) -> int:
        """How many it runs at once."""

    def run(self, tasks: Iterable[Task | None]) -> Iterator[Event]:
        """Run the tasks, drawing them only as workers come free.

        A None among them means that the next one must wait until a running one has ended.
        """

    def close(self) -> None:
        """Stop whatever still runs."""


def attempt(task: Task, report: Callable[[Any], None]) -> Outcome:
    """Run a task on a worker. An exception becomes its outcome; the traceback goes to the log."""
    last = 0.0

    def now_and_then(share: Any) -> None:
        nonlocal last
        if isinstance(share, tuple):  # the news of a pack's member, which has been sifted
            report(share)
        elif time.monotonic() - last >= _SECONDS_BETWEEN_REPORTS:
            last = time.monotonic()
            report(share)

    try:
        report(0.0)
        return Outcome(task(now_and_then))
    except OutOfTimeError:
        return Outcome(paused=True)
    except KerasMIError as error:
        return Outcome(error=str(error), disk_full=isinstance(error, DiskFullError))
    except Exception as error:
        traceback.print_exc()
        return Outcome(error=f"{type(error).__name__}: {' '.join(str(error).split())[:300]}")
