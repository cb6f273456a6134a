"""Measures what ``--plan`` rests on, and rewrites ``keras_mi/runs/costs.json``.

It needs Linux and an idle machine. Like a run, it keeps every core busy with one worker.
"""

import json
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from functools import partial
from multiprocessing import get_context

import numpy as np

from benchmarks.timing import seconds_per_call
from keras_mi import models
from keras_mi._util.files import json_by_line
from keras_mi.runs.executors.local import usable_cores
from keras_mi.runs.forecast import costs
from keras_mi.training import Recipe, presets, runtime


def measure(name: str, size: tuple[int, int]) -> dict[str, float]:
    """One network at one size, in a fresh process, with the batches of its paper."""
    runtime.prepare_worker(threads=1)
    import tensorflow as tf

    import keras_mi.classifier  # noqa: F401  (a worker has loaded it too)
    from keras_mi.training.compiled import CompiledModel
    from keras_mi.training.trainer import Trainer

    # The papers with batches of 256 use three channels.
    batch = min(presets.default_recipe(name, 4).batch_size, 256 if size[0] == 3 else 64)
    rng, before = np.random.default_rng(0), costs.yardstick()
    x, labels = rng.standard_normal((batch, *size), "float32"), np.arange(batch) % 4
    started = time.perf_counter()
    network = CompiledModel(models.build(name, *size, 4))
    trainer = Trainer(network, Recipe(batch_size=batch, learning_rate=1e-5), rng)
    step = partial(trainer.step, x, labels)
    step()
    network.logits(x[:2])
    start = time.perf_counter() - started
    seconds = seconds_per_call(step, budget=1.5)
    unit = (before + costs.yardstick()) / 2
    in_steps = tf.config.experimental.get_memory_info("CPU:0")["peak"]
    in_all = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    cost = costs.Cost(
        (start - seconds) / unit, seconds / batch / unit, in_all - in_steps, in_steps / batch
    )
    return {key: float(f"{value:.3g}") for key, value in asdict(cost).items()}


def main() -> None:
    """Measure the networks that are named, or else all, and write the file."""
    names = sys.argv[1:] or [*models.names(), "recommended"]
    found = json.loads(costs.FILE.read_text()) if sys.argv[1:] and costs.FILE.exists() else {}
    with ProcessPoolExecutor(usable_cores(), get_context("spawn"), max_tasks_per_child=1) as pool:
        work = {name: [pool.submit(measure, name, size) for size in costs.SIZES] for name in names}
        for name, sizes in work.items():
            found[name] = [size.result() for size in sizes]
            print(name, found[name], flush=True)
    costs.FILE.write_bytes(json_by_line(found))


if __name__ == "__main__":
    main()
