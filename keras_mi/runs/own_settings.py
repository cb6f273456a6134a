"""The digest of a user's own steps and split, which their settings alone would not give."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from keras_mi._util import own_code
from keras_mi.datasets import MOTOR, SENSORIMOTOR, Dataset, Simulated
from keras_mi.evaluation import Split
from keras_mi.signal import Step, fit_pipeline
from keras_mi.trials import Trials


def code_of(steps: Sequence[Step], split: Split, dataset: Dataset) -> str:
    """A digest of the user's own steps and split; ``""`` if all of them are the suite's."""
    if not (own := [setting for setting in (*steps, split) if own_code.is_own(setting)]):
        return ""
    values = [*own, *(value for setting in own for value in vars(setting).values())]
    montages = filter(None, (dataset.channels, MOTOR, SENSORIMOTOR))
    probes = (partial(_probe, steps, split, dataset, channels) for channels in montages)
    return own_code.digest_of(set().union(*map(own_code.files_of, values)), probes)


def _probe(
    steps: Sequence[Step], split: Split, dataset: Dataset, channels: tuple[str, ...]
) -> list[Any]:
    classes = Simulated.all_classes[: dataset.n_classes]
    trials = Simulated(channels=channels, classes=classes, window=dataset.window).load()
    trials = replace(trials, class_names=dataset.class_names[: len(classes)])
    found: list[Any] = []
    if own_code.is_own(split):
        groups = split.groups((1, 2, 3))
        folds = split.split(trials[np.isin(trials.subjects, groups[0])], 0)
        found += [groups, [ids.tolist() for fold in folds for ids in vars(fold).values()]]
    if any(map(own_code.is_own, steps)):
        trials = trials[::4]
        pipeline, windows = fit_pipeline(steps, trials, np.random.default_rng(0))

        def network(prepared: Trials) -> np.ndarray:
            return np.abs(prepared.data[:, 0, : len(classes)])

        outputs = pipeline.transform(trials).data, pipeline.predict(trials, network)
        found += map(own_code.rounded, (windows.data, windows.labels, *outputs))
    return found
