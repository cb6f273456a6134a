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
from keras_mi.models.own.calling import (
    LAYOUTS,
    Sizes,
    arguments,
    call,
    is_torch,
    seeded,
    seeded_clone,
)

# Channels, samples, classes and rate. Some networks can be built for only one data set's.
_SIZES = [Sizes(3, 1000, 2, 250), Sizes(22, 1000, 4, 250), Sizes(22, 1125, 4, 250)]
_SIZES += [Sizes(64, 640, 2, 160), Sizes(8, 256, 2, 128)]
_TRIALS = 40
_ADDRESS = r" at 0x[0-9a-f]+"


def of(source: Any, is_estimator: bool, options: Mapping[str, Any]) -> Iterator[Callable[[], Any]]:
    """Yield a probe for each size of trials and, for a network, for each order of the axes."""
    for sizes in _SIZES:
        if is_estimator:
            yield partial(_fitted, source, *sizes[:3])
        else:
            yield from (partial(_built, source, sizes, layout, options) for layout in LAYOUTS)


def returns_torch(label: str, builder: Any, options: Mapping[str, Any]) -> bool:
    """Whether the network is PyTorch's. Arguments that cannot be filled are refused here."""
    for keywords in (arguments(label, builder, sizes, options) for sizes in _SIZES):
        with suppress(Exception), seeded(0), warnings.catch_warnings(action="ignore"):
            return is_torch(call(builder, keywords))
    return False


def _of_torch(module: Any, shape: tuple[int, ...]) -> list[Any]:
    import torch
    from torch.utils._pytree import tree_leaves

    noise, outputs = torch.randn(4, *shape), []
    for training in (False, True):
        module.train(training)
        outputs += [o.detach() for o in tree_leaves(module(noise)) if isinstance(o, torch.Tensor)]
    frozen = [weight.requires_grad for weight in module.parameters()]
    return [re.sub(_ADDRESS, "", repr(module)), frozen, *map(rounded, outputs)]


def _built(builder: Any, sizes: Sizes, layout: str, options: Mapping[str, Any]) -> list[Any]:
    with seeded(0):
        if is_torch(network := call(builder, arguments("", builder, sizes, options))):
            return _of_torch(network, sizes.shape(layout))
        import keras

        declared = getattr(network, "input_shape", [None] * 2)[1:]
        shape = declared if all(declared) else sizes.shape(layout)
        noise = np.random.default_rng(0).normal(size=(4, *shape)).astype("float32")
        outputs = [network(noise, training=training) for training in (False, True)]
    limited = [w.constraint(100 * w) for w in network.trainable_weights if w.constraint]
    numbers = [*keras.tree.flatten(outputs), *network.losses, *limited]
    frozen = [weight.trainable for weight in network.weights]
    return [_layers(network), frozen, *map(rounded, numbers)]


def _layers(network: Any) -> str:
    """A network's configuration as text, without the numbers that Keras adds to layers' names."""
    try:
        text = json.dumps(network.get_config(), default=lambda value: type(value).__name__)
    except NotImplementedError:  # a layer does not describe itself, but the outputs still count
        return ""
    return re.sub(r'_\d+(?=")|, "shared_object_id": \d+', "", text)


def _fitted(estimator: Any, n_channels: int, n_times: int, n_classes: int) -> list[Any]:
    from mne import use_log_level

    settings = estimator.get_params()
    estimator = seeded_clone(estimator, 0)
    training, test = np.random.default_rng(0).normal(0, 10, (2, _TRIALS, n_channels, n_times))
    with use_log_level("error"):
        estimator.fit(training, np.arange(_TRIALS) % n_classes)
        method = next(
            m for m in ("decision_function", "predict_proba", "predict") if hasattr(estimator, m)
        )
        scores = getattr(estimator, method)(test)
    return [re.sub(_ADDRESS, "", repr(sorted(settings.items()))), rounded(scores)]
