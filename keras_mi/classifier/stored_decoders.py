"""A fitted classical decoder as plain arrays, and back.

scikit-learn stores its objects only as pickles. So this keeps what the first steps learned from the
signals, and the few features of each training trial, on which the last steps are fitted again.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from keras_mi import baselines

_LEARNED = "filters_", "reference_"
_LINEAR = "coef_", "intercept_"


def _learned_by(step: Any) -> Iterator[tuple[Any, str]]:
    """Each spatial filter and reference matrix within a step, as its owner and its name."""
    for _, inner in getattr(step, "steps", None) or getattr(step, "transformer_list", ()):
        yield from _learned_by(inner)
    yield from ((step, name) for name in _LEARNED if name in vars(step))


def _attributes(decoder: Any) -> list[tuple[Any, str]]:
    linear = _LINEAR if "coef_" in vars(decoder[-1]) else ()
    return [*_learned_by(decoder), *((decoder[-1], name) for name in linear)]


def arrays_of(decoder: Any) -> dict[str, np.ndarray]:
    """The arrays from which :func:`restored` builds a decoder again. They hold no signal."""
    features, labels = decoder[-1].seen_
    learned = {str(i): getattr(*where) for i, where in enumerate(_attributes(decoder))}
    settings = {"seed": np.array(decoder[0].seed_), "sfreq": np.array(decoder[0].sfreq_)}
    return learned | settings | {"features": features, "labels": labels}


def restored(name: str, shape: tuple[int, int], arrays: Mapping[str, np.ndarray]) -> Any:
    """Build a fitted decoder from its arrays. ``shape`` is that of a trial after the pipeline."""
    classes, sfreq = np.unique(arrays["labels"]), float(arrays["sfreq"])
    decoder = baselines.build(name, shape[0], len(classes), sfreq, int(arrays["seed"]))
    # Fitting on noise sets up the first steps, whose results are then replaced.
    noise = np.random.default_rng(0).normal(size=(4 * len(classes), *shape))
    baselines.fit_first_steps(decoder, noise, np.tile(classes, 4))
    baselines.fit_last_steps(decoder, arrays["features"], arrays["labels"])
    for i, (owner, attribute) in enumerate(_attributes(decoder)):
        setattr(owner, attribute, arrays[str(i)])
    return decoder
