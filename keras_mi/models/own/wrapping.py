"""A user's network, given the input and the outputs that the suite's networks have."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import keras
import numpy as np
from keras import layers, ops

from keras_mi import backends
from keras_mi.errors import KerasMIError, SettingError
from keras_mi.layers.precision import require_full_precision
from keras_mi.models.own import OwnModel, calling, stored, users_mistakes
from keras_mi.models.own.calling import LAYOUTS, Sizes

NAME = "your_network"
_TINY = 1e-30


def build(
    model: OwnModel, sizes: Sizes, options: Mapping[str, Any], seed: int | None = None
) -> keras.Model:
    """The network of a builder, or of a saved classifier's description."""
    if model.is_estimator:
        raise SettingError(f"{model.label} is a scikit-learn estimator, not a network.")
    require_full_precision()
    with calling.seeded(seed):
        if isinstance(model.source, dict):
            return stored.restored(model, sizes.n_classes)
        for name, layer in model.layers.items():
            keras.saving.register_keras_serializable(*name.split(">", 1))(layer)
        keywords = calling.arguments(model.label, model.source, sizes, options)
        shown = {k: v for k, v in keywords.items() if v is not sizes.channel_names}
        called = calling.as_called(model.label, shown)
        with users_mistakes(f"{called} could not be built"), model.code.active():
            eeg, scores = _connected(
                model, called, partial(calling.call, model.source, keywords), sizes
            )
            network = keras.Model(eeg, scores)
            if not model.is_saved:
                _require_sound(model.label, network)
            logits = layers.Identity(name="logits")(_as_logits(network))
    return keras.Model(eeg, layers.Softmax(name="probabilities")(logits), name=NAME)


def head_of(network: keras.Model) -> str:
    """What the paths of the last layer's weights begin with."""
    return re.sub(r"[^/-]*$", "", network.trainable_weights[-1].path)


def _connected(
    model: OwnModel, called: str, make: Callable[[], Any], sizes: Sizes
) -> tuple[Any, Any]:
    """Our input, and the network's scores for it under the one layout that it takes."""
    network, eeg = make(), keras.Input(sizes.shape("CT"), name="eeg")
    if is_torch := calling.is_torch(network):
        backends.use("torch")
        from keras_mi.models.own import torch_layer
    elif not isinstance(network, keras.Model):
        kind = type(network).__name__
        raise SettingError(f"{called} must return a keras.Model or a torch.nn.Module, not {kind}.")
    declared = None if is_torch else _declared_shape(network)
    layouts = [
        layout for layout in LAYOUTS if not declared or _matches(declared, sizes.shape(layout))
    ]
    if not layouts:
        raise SettingError(
            f"{called} takes trials of shape {declared}, but these have {sizes.n_channels} "
            f"channels and {sizes.n_times} samples. Call its arguments n_channels and n_times."
        )
    fitting, failures = [], []
    for number, layout in enumerate(layouts):
        network, finished = make() if number else network, list[Any]()
        x = layers.Permute((2, 1))(eeg) if "TC" in layout else eeg
        x = layers.Reshape(sizes.shape(layout))(x) if "1" in layout else x
        try:
            if is_torch:
                return eeg, torch_layer.connected(model, network, x, sizes.n_classes, finished)
            outputs = keras.tree.flatten(network(x))
            scores = outputs[
                calling.place_of_scores(called, [o.shape for o in outputs], sizes.n_classes)
            ]
            fitting.append((network, layers.Flatten()(scores) if len(scores.shape) > 2 else scores))
        except Exception as error:
            finished += [] if is_torch else [layer for layer in network.layers if layer.built]
            failures.append(((isinstance(error, KerasMIError), len(finished)), error))
    if not fitting:
        raise max(failures, key=lambda failure: failure[0])[1]
    shapes = {tuple(weight.shape for weight in network.weights) for network, _ in fitting}
    # The order of the axes is of no account only to dense layers on the whole trial.
    is_ambiguous = len(shapes) > 1 or any(len(shape) > 2 for shape in min(shapes))
    if len(fitting) > 1 and is_ambiguous and not (declared and all(declared)):
        raise SettingError(
            f"{model.label} has no input, and runs with its axes in several orders. Begin it with "
            "keras.Input((n_times, n_channels)), or whichever shape is right. In a class, set "
            "self.input_spec = keras.InputSpec(shape=(None, n_times, n_channels))."
        )
    return eeg, fitting[0][1]


def _declared_shape(network: keras.Model) -> tuple[int | None, ...] | None:
    shape = getattr(network, "input_shape", None) or getattr(network.input_spec, "shape", None)
    if isinstance(shape, list | dict):
        raise SettingError(f"The network {network.name} must have a single input, for the trials.")
    return shape and tuple(shape[1:])


def _matches(declared: tuple[int | None, ...], shape: tuple[int, ...]) -> bool:
    pairs = zip(declared, shape, strict=False)
    return len(declared) == len(shape) and all(size in (None, ours) for size, ours in pairs)


@contextmanager
def _disturbed(
    network: keras.Model, change: Callable[[np.ndarray], np.ndarray]
) -> Iterator[Callable[[np.ndarray], np.ndarray]]:
    """Yield a function that predicts with changed weights, and restore the weights afterwards.

    A fresh network's own weights may hide what it does.
    """
    before = [np.array(variable.numpy()) for variable in network.variables]
    for weight in network.trainable_weights:
        weight.assign(change(weight.numpy()).astype(weight.dtype))
    yield lambda trials: ops.convert_to_numpy(network(trials.astype("float32"), training=False))
    for variable, value in zip(network.variables, before, strict=True):
        variable.assign(value)


def _require_sound(label: str, network: keras.Model) -> None:
    rng = np.random.default_rng(0)
    trials = rng.normal(size=(4, *network.input_shape[1:]))
    with _disturbed(
        network, lambda w: w + rng.normal(0, 0.1 * (w.std() or 0.5), w.shape)
    ) as predict:
        first, again = predict(trials), predict(trials)
        among_others = predict(np.concatenate([trials[:1], 3 - 5 * trials[1:]]))
    if not np.allclose(first, again, 1e-4, 1e-5, equal_nan=True):
        raise SettingError(
            f"{label} cannot be tested, since its predictions change from call to call. Is a "
            "dropout left on? Give it training=self.training in PyTorch, and never training=True."
        )
    if not np.allclose(first[0], among_others[0], 1e-4, 1e-5, equal_nan=True):
        raise SettingError(
            f"{label} cannot be tested, since its answer for a trial depends on the other trials "
            "in its batch. Does attention lack batch_first=True, or BatchNorm its statistics?"
        )


def _as_logits(network: keras.Model) -> Any:
    """Outputs that stay between 0 and 1, whatever the weights, come from a softmax or a sigmoid."""
    rng, scores, found = np.random.default_rng(0), network.output, []
    trials = rng.normal(size=(4, *network.input_shape[1:]))

    def changed(sign: int, weight: np.ndarray) -> np.ndarray:
        return weight + sign * rng.normal(3, 3, weight.shape) if weight.ndim == 1 else sign * weight

    for sign in (1, -1, 1):
        with _disturbed(network, partial(changed, sign)) as predict:
            found += [row for row in predict(trials) if np.isfinite(row).all()]
    is_bounded = bool(found) and np.min(found) >= 0 and np.max(found) <= 1 + 1e-6
    if is_bounded and scores.shape[1] > 1 and np.allclose(np.sum(found, axis=1), 1, atol=1e-4):
        return ops.log(scores + _TINY)
    if is_bounded:
        scores = ops.log(scores + _TINY) - ops.log(1 - scores + 1e-7)
    # One unit speaks for the second of two classes.
    return ops.concatenate([-scores / 2, scores / 2], axis=1) if scores.shape[1] == 1 else scores
