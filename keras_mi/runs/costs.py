"""What a row's network costs in use: its multiply-adds, and the time that one trial takes."""

import timeit
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from keras_mi import backends, baselines, models
from keras_mi.errors import KerasMIError
from keras_mi.models.own import OwnModel, backend_of
from keras_mi.runs import Record
from keras_mi.runs.executors.workers import WorkerCall
from keras_mi.runs.forecast import example_windows
from keras_mi.runs.plan import Cell
from keras_mi.runs.settings import STATED

_REPEATS = 21


def wanted(
    used: Mapping[Cell, Sequence[Record]], columns: Sequence[str] | None, has_trained: bool
) -> list[Cell]:
    """The networks with results, if ``columns`` asks or a run has trained one of a user's."""
    cells = [
        cell
        for cell, records in used.items()
        if cell.protocol == STATED and not baselines.is_classical(cell.row.model)
        if any(not record.error for record in records)
    ]
    is_study = has_trained and any(isinstance(cell.row.model, OwnModel) for cell in cells)
    return cells if is_study or {"macs", "latency_ms"} & set(columns or ()) else []


def call_of(task: Callable[..., Any], cell: Cell, data_dir: Path | None) -> WorkerCall | None:
    """A worker's task to ``measure`` or ``build`` a row's network.

    It is None if the network's code, or the size of its data, is unknown.
    """
    fit = (cell.planned or cell.full)[0]
    if isinstance(fit.model, OwnModel) and not callable(fit.model.source):
        return None
    try:
        windows = example_windows(fit.pipeline, cell.dataset.sketch(fit.subjects[:1], data_dir))
    except KerasMIError:
        return None
    sizes = len(windows.channel_names), windows.n_times, len(windows.class_names), windows.sfreq
    named = {"channel_names": windows.channel_names} if isinstance(fit.model, OwnModel) else {}
    return WorkerCall(task, (fit.model, sizes, {**fit.options, **named}), backend_of(fit.model))


def build(model: Any, sizes: tuple[int, int, int, float], options: Mapping[str, Any]) -> None:
    """Raise whatever is wrong with a network, for (channels, samples, classes, rate)."""
    models.build(model, *sizes, fast=False, **options)


def measure(
    model: Any, sizes: tuple[int, int, int, float], options: Mapping[str, Any]
) -> dict[str, float]:
    """The metrics ``macs`` and ``latency_ms``, for (channels, samples, classes, rate)."""
    import keras

    from keras_mi.acceleration import accelerate

    plain, backend = models.build(model, *sizes, fast=False, **options), backends.current()
    trial = np.random.default_rng(0).standard_normal((1, *sizes[:2]), "float32")
    quick = accelerate(plain)
    predict = backend.compiled(
        lambda x: quick(x, training=False), True, not isinstance(model, OwnModel)
    )
    # The first call compiles, and the median leaves it out.
    seconds = timeit.repeat(
        lambda: keras.ops.convert_to_numpy(predict(trial)), number=1, repeat=_REPEATS
    )
    macs = backend.multiply_adds(lambda x: plain(x, training=False), trial)
    return {"macs": macs, "latency_ms": 1000 * median(seconds)}
