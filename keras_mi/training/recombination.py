"""Segment recombination (Lotte 2015): new training trials, pieced together from real ones."""

from itertools import pairwise

import numpy as np

from keras_mi.trials import Trials


def with_recombined(windows: Trials, segments: int, rng: np.random.Generator) -> Trials:
    """The windows, and as many again, in which each segment comes from a random window.

    A segment keeps its place in time, and comes from the same subject and class.
    """
    pieced = np.empty_like(windows.data)
    edges = np.linspace(0, windows.n_times, segments + 1).astype(int)
    groups = windows.subjects * len(windows.class_names) + windows.labels
    for group in np.unique(groups):
        rows = np.flatnonzero(groups == group)
        for start, stop in pairwise(edges):
            pieced[rows, :, start:stop] = windows.data[rng.choice(rows, len(rows)), :, start:stop]
    return Trials.concatenate([windows, windows.with_data(pieced)])
