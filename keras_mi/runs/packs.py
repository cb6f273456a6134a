"""Several jobs as one task, so that a GPU trains their networks side by side."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from keras_mi.runs.executors.tasks import attempt
from keras_mi.runs.job import Job
from keras_mi.training import packing

# Beyond this, a GPU is expected to be busy anyway, and a stopped run has more unfinished fits.
ON_A_GPU = 16


@dataclass(frozen=True, eq=False)
class Pack:
    """Jobs that one worker trains side by side.

    It reports ``(number, news)`` for each job: its progress, and then its outcome as soon as it has
    one.
    """

    jobs: Sequence[Job]

    def __call__(self, report: Callable[[Any], None]) -> None:
        def run(number: int) -> None:
            report((number, attempt(self.jobs[number], lambda share: report((number, share)))))

        packing.together([partial(run, number) for number in range(len(self.jobs))])


def size_of_next(fits: int, most: int) -> int:
    """Packs of equal size share one compiled program: 20 fits are 10 and 10, not 16 and 4."""
    return -(-fits // -(-fits // most))
