"""What a user's builder or estimator makes of fixed input. It goes into the model's digest."""

import json
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from keras_mi._util.own_code import rounded
from keras_mi.models._calling import call, is_torch, seeded

# Channels, samples, classes and rate. Some networks can be built for only one data set's.
_SIZES = (3, 1000, 2, 250), (22, 1000, 4, 250), (64, 640, 2, 160), (8, 256, 2, 128)
_TRIALS = 40
_ADDRESS = r" at 0x[0-9a-f]+"


def probes(
    source: Any, is_estimator: bool, options: Mapping[str, Any]
) -> Iterator[Callable[[], Any]]:
    """One for each size."""
    for size in _SIZES:
        yield (
            partial(_fitted, source, *size[:3])
            if is_estimator
            else partial(_built, source, size, options)
        )


def returns_torch(builder: Any, options: Mapping[str, Any]) -> bool:
    """Whether the network is PyTorch's, at the first size that it can be built for."""
    for size in _SIZES:
        with suppress(Exception), seeded(0), warnings.catch_warnings(action="ignore"):
            return is_torch(call(builder, *size, options))
    return False


def _of_torch(module: Any, size: tuple[int, int]) -> list[Any]:
    import torch

    for shape in (size, (1, *size), (*size, 1)):
        with suppress(RuntimeError, ValueError, IndexError), torch.no_grad():
            noise = torch.randn(4, *shape)
            outputs = [module.train(training)(noise) for training in (False, True)]
            frozen = [weight.requires_grad for weight in module.parameters()]
            return [re.sub(_ADDRESS, "", repr(module)), frozen, *map(rounded, outputs)]
    raise ValueError("It takes no trials of this size.")


def _built(builder: Any, size: tuple[int, int, int, int], options: Mapping[str, Any]) -> list[Any]:
    with seeded(0):
        if is_torch(network := call(builder, *size, options)):
            return _of_torch(network, size[:2])
        import keras

        shape = getattr(network, "input_shape", (None, *size[:2]))[1:]
        noise = np.random.default_rng(0).normal(size=(4, *shape)).astype("float32")
        outputs = [network(noise, training=training) for training in (False, True)]
    limited = [w.constraint(100 * w) for w in network.trainable_weights if w.constraint]
    numbers = [*keras.tree.flatten(outputs), *network.losses, *limited]
    frozen = [weight.trainable for weight in network.weights]
    return [_layers(network), frozen, *map(rounded, numbers)]


def _layers(network: Any) -> str:
    """Without the numbers by which Keras tells one network's layers from another's."""
    try:
        text = json.dumps(network.get_config(), default=lambda value: type(value).__name__)
    except NotImplementedError:  # a layer does not describe itself, but the outputs still count
        return ""
    return re.sub(r'_\d+(?=")|, "shared_object_id": \d+', "", text)


def _fitted(estimator: Any, n_channels: int, n_times: int, n_classes: int) -> list[Any]:
    from mne import use_log_level
    from sklearn.base import clone

    settings = estimator.get_params()
    unset = [
        key for key, value in settings.items() if key.endswith("random_state") and value is None
    ]
    estimator = clone(estimator).set_params(**dict.fromkeys(unset, 0))
    training, test = np.random.default_rng(0).normal(0, 10, (2, _TRIALS, n_channels, n_times))
    with use_log_level("error"):
        estimator.fit(training, np.arange(_TRIALS) % n_classes)
        method = next(
            m for m in ("decision_function", "predict_proba", "predict") if hasattr(estimator, m)
        )
        scores = getattr(estimator, method)(test)
    return [re.sub(_ADDRESS, "", repr(sorted(settings.items()))), rounded(scores)]
