"""The stopwatch that every contender is timed with. It needs only the standard library."""

import time
from collections.abc import Callable, Sequence
from statistics import median

BATCH, SAMPLES, CLASSES, SFREQ = 64, 1000, 4, 250
# On a GPU, results are read back only after so many.
UPDATES_AN_EPOCH = 10
TABLE_9 = "eegnet", "eeg_inception", "mmcnn", "smtransformer", "conformer", "deformer", "msei_enet"


def seconds_per_call(call: Callable[[], object], budget: float = 3.0) -> float:
    """The median of at least three calls, made for ``budget`` seconds after a warm-up."""
    call()
    times: list[float] = []
    while len(times) < 3 or sum(times) < budget:
        started = time.perf_counter()
        call()
        times.append(time.perf_counter() - started)
    return median(times)


def in_turns(timers: Sequence[Callable[[], float]], budget: float = 6.0) -> list[float]:
    """The seconds of each timer. They take turns, since a machine's speed changes."""
    turns: list[list[float]] = []
    while len(turns) < 5 or sum(map(sum, turns)) < budget:
        turns.append([timer() for timer in timers])
    first = median(turn[0] for turn in turns)
    return [first * median(turn[i] / turn[0] for turn in turns) for i in range(len(timers))]


def milliseconds_per_trial(step: Callable[[], object]) -> float:
    """The time of a training step, divided by its batch."""
    return 1000 * seconds_per_call(step) / BATCH
