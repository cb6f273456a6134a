"""What the local pool and the Dask cluster have in common: running tasks and telling of them."""

import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

from keras_mi.errors import KerasMIError

# Takes a function to which it reports the share of its work that is done.
Task = Callable[[Callable[[float], None]], Any]

_SECONDS_BETWEEN_REPORTS = 0.5


@dataclass(frozen=True)
class Outcome:
    """A task's result, or else why it has none."""

    result: Any = None
    error: str | None = None


# A task with its progress so far, or with its outcome.
Event = tuple[Any, float | Outcome]


class Executor(Protocol):
    """Runs tasks somewhere."""

    @property
    def size(self) -> int:
        """How many it runs at once."""

    def run(self, tasks: Iterable[Task]) -> Iterator[Event]:
        """Run the tasks, drawing them only as workers come free."""

    def close(self) -> None:
        """Stop whatever still runs."""


def attempt(task: Task, report: Callable[[float], None]) -> Outcome:
    """Run a task on a worker. An exception becomes its outcome; the traceback goes to the log."""
    last = 0.0

    def now_and_then(share: float) -> None:
        nonlocal last
        if time.monotonic() - last >= _SECONDS_BETWEEN_REPORTS:
            last = time.monotonic()
            report(share)

    try:
        report(0.0)
        return Outcome(task(now_and_then))
    except KerasMIError as error:
        return Outcome(error=str(error))
    except Exception as error:
        traceback.print_exc()
        return Outcome(error=f"{type(error).__name__}: {' '.join(str(error).split())[:300]}")
