"""What a training step costs, from times that were recorded once and a short timing here.

``costs.json`` gives each network's times as multiples of :func:`yardstick`, so they carry over
to a faster or slower computer. ``python -m benchmarks.costs`` measures them again.
"""

import json
import math
import time
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from statistics import median

import numpy as np

from keras_mi import models
from keras_mi.models.own import OwnModel

FILE = Path(__file__).with_name("costs.json")
# The (channels, samples) at which each network is measured.
SHORT, LONG, WIDE = SIZES = (3, 640), (3, 1000), (22, 1000)


def yardstick(seconds: float = 0.6) -> float:
    """How long one core takes, just now, for some matrix products and passes over memory."""
    from threadpoolctl import threadpool_limits

    rng, times = np.random.default_rng(0), list[float]()
    signals, kernel = rng.random((2**15, 128), "float32"), rng.random((128, 128), "float32")
    result = np.zeros_like(signals)
    with threadpool_limits(1):
        while len(times) < 3 or sum(times) < seconds:
            started = time.perf_counter()
            for _ in range(4):
                np.matmul(signals, kernel, out=result)
                np.tanh(result, out=result)
                np.multiply(result, signals, out=result)
            times.append(time.perf_counter() - started)
    return median(times)


@dataclass(frozen=True)
class Cost:
    """Of one network at one size. Times are in yardsticks, and memory is in bytes.

    Attributes:
        start: Building and compiling.
        window: A training step, for each window in its batch.
        process_memory: A worker with the compiled network, before any step.
        window_memory: What a step adds, for each window in its batch.
    """

    start: float
    window: float
    process_memory: float
    window_memory: float


@cache
def _measured() -> dict[str, list[Cost]]:
    networks = json.loads(FILE.read_text("utf-8"))
    return {name: [Cost(**size) for size in sizes] for name, sizes in networks.items()}


def cost_of(model: str, n_channels: int, n_times: int) -> Cost:
    """With the builder's default options, scaled from the measured sizes."""
    like = "eegnet" if isinstance(model, OwnModel) else models.architecture(model)
    short, long, wide = _measured()[like]

    def scaled(name: str) -> float:
        at_short, at_long, at_wide = (getattr(cost, name) for cost in (short, long, wide))
        # Convolutions grow with the length and attention faster; the rest is noise.
        power = math.log(at_long / at_short) / math.log(LONG[1] / SHORT[1])
        power, middle = min(max(power, 0.8), 1.6), math.sqrt(SHORT[1] * LONG[1])
        narrow = math.sqrt(at_short * at_long) * (n_times / middle) ** power
        per_channel = max(at_wide * (n_times / WIDE[1]) ** power - narrow, 0) / (WIDE[0] - LONG[0])
        return narrow + per_channel * max(n_channels - LONG[0], 0)

    nearest = wide if n_channels > 12 else long
    return Cost(nearest.start, scaled("window"), nearest.process_memory, scaled("window_memory"))
