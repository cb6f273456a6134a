"""Which windows make up the batches of an epoch, as row numbers that any device can follow."""

from itertools import pairwise

import numpy as np

from keras_mi.training.recipe import Recipe
from keras_mi.trials import Trials


def shuffled(windows: Trials, recipe: Recipe, rng: np.random.Generator) -> np.ndarray:
    """An epoch as (batch, window, segment): the row from which each segment is taken."""
    rows = np.arange(len(windows))[:, None]
    if recipe.segments:
        whole = np.repeat(rows, recipe.segments, axis=1)
        rows = np.concatenate([whole, _recombined(windows, recipe.segments, rng)])
    return rows[batches(len(rows), recipe.batch_size, rng)].astype("int32")


def batches(count: int, size: int, rng: np.random.Generator) -> np.ndarray:
    """A shuffled epoch as (batch, index), with every batch full.

    The last is filled up from the first, since a shorter batch would need its own compilation.
    """
    size = min(size, count)
    return np.resize(rng.permutation(count), (-(-count // size), size))


def _recombined(windows: Trials, segments: int, rng: np.random.Generator) -> np.ndarray:
    """Segment recombination (Lotte 2015): as many new windows, pieced together from real ones.

    A segment keeps its place in time, and comes from the same subject and class.
    """
    donors = np.empty((len(windows), segments), int)
    groups = windows.subjects * len(windows.class_names) + windows.labels
    for group in np.unique(groups):
        rows = np.flatnonzero(groups == group)
        for segment in range(segments):
            donors[rows, segment] = rng.choice(rows, len(rows))
    return donors


def segments_of(n_times: int, segments: int) -> list[slice]:
    """The slices that cut ``n_times`` samples into segments of about equal length."""
    return [slice(*pair) for pair in pairwise(np.linspace(0, n_times, segments + 1, dtype=int))]


def pieced(data: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The windows of one batch of :func:`shuffled`."""
    if rows.shape[1] == 1:
        return data[rows[:, 0]]
    spans = enumerate(segments_of(data.shape[2], rows.shape[1]))
    return np.concatenate([data[rows[:, i], :, span] for i, span in spans], axis=2)
