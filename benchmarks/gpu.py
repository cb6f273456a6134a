"""What a GPU gains, under JAX: ``python -m benchmarks --parts gpu``."""

import json
import os
import sys
import tempfile
import time
from functools import partial

import numpy as np

import keras_mi
from benchmarks.probes import noise
from benchmarks.timing import BATCH, CLASSES, SAMPLES, TABLE_9, UPDATES_AN_EPOCH
from keras_mi import backends, models
from keras_mi.papers import msei
from keras_mi.runs import packs
from keras_mi.suite.result import Result
from keras_mi.training import Recipe, devices, packing

_EPOCHS = 8


def table9() -> dict[str, object]:
    """The PhysioNet column's seconds with nothing compiled before, and its accuracies."""
    msei.PHYSIONET.fetch()
    column = partial(
        keras_mi.reproduce, "msei_table9", quiet=True, models=TABLE_9, datasets="physionet"
    )
    with tempfile.TemporaryDirectory() as folder:
        os.environ["XDG_CACHE_HOME"], started = folder, time.perf_counter()
        result = column(backend="jax", device="gpu", out=folder)
        seconds = time.perf_counter() - started
    if result.failed:
        raise RuntimeError("A fit failed, so the time does not count.")
    accuracies = {"gpu": _accuracies(result), "recorded": _accuracies(column(report=True))}
    return {"table9_seconds": seconds, "accuracies": accuracies}


def _accuracies(result: Result) -> dict[str, float]:
    rows = result.frame.query("subject == 'all' and metric == 'accuracy' and protocol == 'stated'")
    return rows.set_index("model").measured[list(TABLE_9)].to_dict()


def update(name: str, channels: str, device: str = "gpu") -> dict[str, object]:
    """The milliseconds of one update of one fit, in a full pack."""
    hardware = devices.use_device(device, backends.PACKING)
    from keras_mi.training.compiled import CompiledModel
    from keras_mi.training.loop import train

    trials, ends = noise(UPDATES_AN_EPOCH * BATCH, int(channels)), []
    width = packs.ON_A_GPU if hardware.gpu else 2

    def fit() -> None:
        network = CompiledModel(models.build(name, int(channels), SAMPLES, CLASSES))
        recipe, times = Recipe(batch_size=BATCH, epochs=_EPOCHS), []

        def note(share: float) -> None:
            if np.isclose(share * _EPOCHS, round(share * _EPOCHS)):
                times.append(time.perf_counter())

        train(network, recipe, trials, None, np.random.default_rng(0), note)
        ends.append(times)

    packing.together([fit] * width)
    epoch = float(np.median(np.diff(ends[0])))
    return {"ours": 1000 * epoch / UPDATES_AN_EPOCH / width, "card": hardware.gpu or "CPU"}


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
