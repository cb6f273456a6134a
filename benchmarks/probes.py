"""Keras measurements, each made in a fresh process: ``python -m benchmarks.probes NAME ...``."""

import json
import os
import sys
import time
from contextlib import closing
from dataclasses import replace
from functools import partial
from timeit import timeit
from typing import Any

import numpy as np
import psutil

from benchmarks.timing import (
    BATCH,
    CLASSES,
    SAMPLES,
    SFREQ,
    milliseconds_per_trial,
    seconds_per_call,
)
from keras_mi import Trials, backends, datasets, models
from keras_mi.signal import fit_pipeline
from keras_mi.training import Recipe, presets, runtime


def noise(count: int, channels: int) -> Trials:
    """Trials of the size that all steps are timed on."""
    data = np.random.default_rng(0).standard_normal((count, channels, SAMPLES), np.float32)
    kind = datasets.BCIIV2a
    names = datasets.MOTOR if channels == 3 else kind.all_channels[:channels]
    return Trials.from_arrays(data, np.arange(count) % CLASSES, SFREQ, kind.all_classes, names)


def _trainer(name: str, channels: int) -> Any:
    from keras_mi.training.compiled import CompiledModel
    from keras_mi.training.trainer import Trainer

    network = CompiledModel(models.build(name, channels, SAMPLES, CLASSES))
    return Trainer(network, Recipe(batch_size=BATCH), np.random.default_rng(0))


def ours(name: str, channels: str) -> dict[str, float]:
    """The suite's training step, and one trial through ``MIClassifier.predict``."""
    from keras_mi import MIClassifier

    trainer, trials = _trainer(name, int(channels)), noise(BATCH, int(channels))
    started = time.perf_counter()
    trainer.step(trials.data, trials.labels)
    compiling = time.perf_counter() - started
    step = milliseconds_per_trial(lambda: trainer.step(trials.data, trials.labels))

    # Augmentation multiplies the windows, so a few trials fill the batch that is compiled already.
    steps = presets.default_pipeline(name)
    per_trial = len(fit_pipeline(steps, trials[:2], np.random.default_rng(0))[1]) // 2
    classifier = MIClassifier(name, recipe=Recipe(batch_size=BATCH, epochs=1))
    classifier.fit(trials[: max(-(-BATCH // per_trial), CLASSES)])
    latency = seconds_per_call(lambda: classifier.predict(trials.data[:1]), budget=0.5)
    return {"ours": step, "compile_seconds": compiling, "latency_ms": 1000 * latency}


def on_jax(name: str, channels: str) -> dict[str, float]:
    """The same step under JAX."""
    backends.use("jax")
    runtime.keep_freed_memory()
    trainer, trials = _trainer(name, int(channels)), noise(BATCH, int(channels))
    return {"jax": milliseconds_per_trial(lambda: trainer.step(trials.data, trials.labels))}


def in_table9(name: str, cache: str = "") -> dict[str, float]:
    """The step as a worker of Table 9 runs it on PhysioNet, perhaps with a compilation cache."""
    runtime.prepare_worker(threads=1)
    if cache:
        os.environ["TF_XLA_FLAGS"] = f"--tf_xla_persistent_cache_directory={cache}"
    from keras_mi.training.compiled import CompiledModel
    from keras_mi.training.trainer import Trainer

    recipe, rng = presets.MSEI_FOUR_CLASS, np.random.default_rng(0)
    trainer = Trainer(CompiledModel(models.build(name, 3, 640, CLASSES, 160)), recipe, rng)
    x = rng.standard_normal((recipe.batch_size, 3, 640), np.float32)
    step = partial(trainer.step, x, np.arange(len(x)) % CLASSES)
    first, seconds = timeit(step, number=1), seconds_per_call(step, budget=0 if cache else 3)
    return {"step_seconds": seconds, "compile_seconds": first - seconds}


def stock(name: str, channels: str, onednn: str = "1") -> dict[str, float]:
    """Stock layers under Keras's own training step, with or without the library oneDNN."""
    os.environ["TF_ENABLE_ONEDNN_OPTS"] = onednn
    model, trials = (
        models.build(name, int(channels), SAMPLES, CLASSES, fast=False),
        noise(BATCH, int(channels)),
    )
    model.compile("adam", "sparse_categorical_crossentropy")
    return {
        "stock": milliseconds_per_trial(lambda: model.train_on_batch(trials.data, trials.labels))
    }


def machine() -> dict[str, Any]:
    """The rate of a large float32 matrix product, and the library versions."""
    import keras
    import tensorflow as tf

    size = 2048
    matrix, product = tf.random.normal((size, size)), tf.function(tf.matmul, jit_compile=True)
    rate = 2 * size**3 / seconds_per_call(lambda: product(matrix, matrix)) / 1e9
    return {"gflops": rate, "versions": {"tensorflow": tf.__version__, "keras": keras.__version__}}


def whole_fit() -> dict[str, float]:
    """EEGNet for 300 epochs on 400 trials, from a cold start, against its steps alone."""
    import keras  # noqa: F401  (loading the library is no part of a fit)

    from keras_mi import MIClassifier
    from keras_mi.training.compiled import CompiledModel
    from keras_mi.training.trainer import Trainer

    inside: dict[str, list[float]] = {"step": [], "logits": []}

    def timed(owner: type, method: str) -> None:
        original = getattr(owner, method)

        def wrapper(*arguments: Any) -> Any:
            started = time.perf_counter()
            result = original(*arguments)
            inside[method].append(time.perf_counter() - started)
            return result

        setattr(owner, method, wrapper)

    timed(Trainer, "step")
    timed(CompiledModel, "logits")
    trials, recipe = noise(400, 22), Recipe(batch_size=BATCH, epochs=300, patience=300)
    started = time.perf_counter()
    MIClassifier("eegnet", pipeline=[], recipe=recipe, random_state=0).fit(trials)
    total = time.perf_counter() - started
    # The first call of each kind compiles, which counts as overhead.
    steps = sum(len(times) * float(np.mean(times[1:])) for times in inside.values())
    return {"fit_seconds": total, "step_seconds": steps}


def scaling() -> dict[str, list[float]]:
    """An epoch of EEGNet, and the memory that its windows take, at 200 and at 2,000 trials."""
    import tracemalloc

    trainer, epochs, megabytes = _trainer("eegnet", 3), [], []
    for count in (8, 200, 2000):  # the first loads the libraries
        tracemalloc.start()
        windows = fit_pipeline(presets.MSEI_PIPELINE, noise(count, 3), np.random.default_rng(0))[1]
        megabytes.append(tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()
        epochs.append(partial(trainer.run_epoch, windows, lambda share: None))
    _, small, large = epochs
    small()  # compiles
    # The machine's speed drifts by more than is looked for, so the sizes take equal turns.
    turns = [(timeit(small, number=10) / 10, timeit(large, number=1)) for _ in range(5)]
    return {"epoch_seconds": np.mean(turns, axis=0).tolist(), "peak_megabytes": megabytes[1:]}


def memory() -> dict[str, list[float]]:
    """One worker's resident memory after each of 45 one-epoch folds of EEGNet on 22 channels."""
    from keras_mi.evaluation import PooledKFold
    from keras_mi.runs import Table
    from keras_mi.runs.executors.local import LocalPool
    from keras_mi.runs.executors.tasks import Outcome
    from keras_mi.runs.job import Job
    from keras_mi.runs.options import Scope
    from keras_mi.runs.plan import plan

    trials, split = noise(400, 22), PooledKFold(folds=45)
    recipe = replace(presets.MSEI_FOUR_CLASS, batch_size=BATCH, epochs=1)
    (cell,) = plan(Table("", [datasets.Simulated()], split, [], recipe, ["eegnet"]), Scope())
    folds = zip(cell.planned, split.split(trials), strict=True)
    sizes = []
    with closing(LocalPool(1)) as pool:
        for _, event in pool.run(Job(fit, trials, fold, "") for fit, fold in folds):
            if isinstance(event, Outcome):
                if event.error:
                    raise RuntimeError(event.error)
                sizes.append(max(p.memory_info().rss for p in psutil.Process().children()) / 1e6)
    return {"worker_megabytes": sizes}


if __name__ == "__main__":
    if sys.argv[1] != "stock":
        runtime.prefer_thrifty_memory()
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
