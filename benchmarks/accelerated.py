"""Plain Keras networks under ``accelerate``: ``python -m benchmarks.accelerated NAME``."""

import json
import os
import sys
from collections.abc import Callable
from functools import partial
from timeit import timeit
from typing import Any

import numpy as np

from benchmarks.probes import noise
from benchmarks.timing import BATCH, CLASSES, SAMPLES, in_turns
from keras_mi import models
from keras_mi.training import Recipe, runtime

CHANNELS = 22
Step = Callable[[], object]


def _in_a_table(model: Any) -> Step:
    from keras_mi.training.compiled import CompiledModel
    from keras_mi.training.trainer import Trainer

    trainer = Trainer(CompiledModel(model), Recipe(batch_size=BATCH), np.random.default_rng(0))
    trials = noise(BATCH, CHANNELS)
    return partial(trainer.step, trials.data, trials.labels)


def _under_keras(model: Any) -> Step:
    model.compile("adam", "sparse_categorical_crossentropy")
    x = np.random.default_rng(0).standard_normal((BATCH, *model.input_shape[1:]), np.float32)
    return partial(model.train_on_batch, x, np.arange(BATCH) % CLASSES)


def measure(name: str) -> dict[str, float]:
    """Milliseconds for each trial of a step, by who trains and by how the network is written."""
    import keras

    from benchmarks import published
    from keras_mi import accelerate

    def written(orientation: str) -> Any:
        builder = (published.LIKE_THE_ZOO | published.OTHERS)[name]
        return builder(published.Oriented(orientation, CHANNELS, SAMPLES))

    def as_a_row(orientation: str) -> Any:
        def builder(n_channels: int, n_times: int, n_classes: int) -> Any:
            network, eeg = written(orientation), keras.Input((n_channels, n_times))
            x = keras.layers.Permute((2, 1))(eeg) if orientation[0] == "t" else eeg
            return keras.Model(eeg, network(keras.layers.Reshape(network.input_shape[1:])(x)))

        return models.build(builder, CHANNELS, SAMPLES, CLASSES)  # type: ignore[arg-type]

    orientations, steps = list(published.ORIENTATIONS), dict[str, Step]()
    if name in published.LIKE_THE_ZOO:
        zoo = partial(models.build, name, CHANNELS, SAMPLES, CLASSES)
        steps |= {"table: zoo": _in_a_table(zoo()), "keras: zoo": _under_keras(zoo())}
        steps |= {f"table: {one}": _in_a_table(as_a_row(one)) for one in orientations}
    else:
        orientations = orientations[:1]
    steps |= {f"keras: {one}": _under_keras(accelerate(written(one))) for one in orientations}
    steps["keras: plain"] = _under_keras(written(orientations[0]))
    for step in 2 * [*steps.values()]:
        step()
    # A step is slower after another network's, whose data fill the cache.
    timers = [partial(_second_of_two, step) for step in steps.values()]
    seconds = in_turns(timers, budget=15)
    return {key: 1000 * taken / BATCH for key, taken in zip(steps, seconds, strict=True)}


def _second_of_two(step: Step) -> float:
    step()
    return timeit(step, number=1)


if __name__ == "__main__":
    os.environ["TF_ENABLE_ONEDNN_OPTS"] = "0"  # with it, the plain networks are slower still
    runtime.prefer_thrifty_memory()
    print(json.dumps(measure(sys.argv[1])))
