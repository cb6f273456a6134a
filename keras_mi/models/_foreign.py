"""A user's network, given the input and the outputs that the suite's networks have."""

import copy
import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

import keras
import numpy as np

from keras_mi import backends
from keras_mi.errors import SettingError, UnknownLayerError
from keras_mi.layers.precision import require_full_precision
from keras_mi.models._calling import call, is_torch, seeded
from keras_mi.models.own import OwnModel, importing_from, users_mistakes

NAME = "your_network"
_PARTS_OF_KERAS = "layers", "activations", "initializers", "regularizers", "constraints"
_HARMLESS_MODULES = {"keras", "keras.src.models.functional", "keras.src.ops.numpy"}
_HARMLESS_MODULES |= {"keras.src.ops.nn", "keras.src.ops.core", "keras.src.ops.math"}
_HARMLESS_MODULES |= {f"keras.{part}" for part in _PARTS_OF_KERAS}
# These run code or read files that their description names.
_UNSAFE = {"Lambda", "__lambda__", "TFSMLayer", "TorchModuleWrapper", "JaxLayer", "FlaxLayer"}
_UNSAFE |= {"StringLookup", "IntegerLookup", "TextVectorization"}


def build(
    model: OwnModel,
    n_channels: int,
    n_times: int,
    n_classes: int,
    sfreq: float,
    options: Mapping[str, Any],
    seed: int | None = None,
    channel_names: Sequence[str] | None = None,
) -> keras.Model:
    """The network of a builder, or of a saved classifier's description."""
    if model.is_estimator:
        raise SettingError(f"{model.label} is a scikit-learn estimator, not a network.")
    require_full_precision()
    with seeded(seed):
        if isinstance(model.source, dict):
            return _restored(model, n_classes)
        for name, layer in model.layers.items():
            keras.saving.register_keras_serializable(*name.split(">", 1))(layer)
        with users_mistakes(f"{model.label} could not be built"), importing_from(model.folder):
            network = call(
                model.source, n_channels, n_times, n_classes, sfreq, options, channel_names
            )
            if is_torch(network):
                backends.use("torch")
                from keras_mi.models._torch_layer import as_model

                network = as_model(model.label, network, n_channels, n_times)
            return _wrapped(model.label, network, n_channels, n_times, n_classes)


def _wrapped(label: str, network: Any, channels: int, times: int, classes: int) -> keras.Model:
    if not isinstance(network, keras.Model):
        raise SettingError(
            f"{label} must return a keras.Model or a torch.nn.Module, not {type(network).__name__}."
        )
    x = eeg = keras.Input((channels, times), name="eeg")
    takes = tuple(getattr(network, "input_shape", eeg.shape)[1:])
    if takes in ((channels, times, 1), (1, channels, times)):
        x = keras.layers.Reshape(takes)(x)
    elif takes == (times, channels) != (channels, times):
        x = keras.layers.Permute((2, 1))(x)
    elif takes != (channels, times):
        raise SettingError(
            f"{label} takes trials of shape {takes}. Its input must be (n_channels, n_times), "
            f"which is {channels, times} here, or that with a last axis of 1."
        )
    scores = network(x)
    if getattr(scores, "shape", None) != (None, classes):
        raise SettingError(
            f"{label} must give one score for each of the {classes} classes, as (trial, class), "
            f"but it gives {getattr(scores, 'shape', 'several outputs')}."
        )
    noise = np.random.default_rng(0).normal(size=(4, channels, times)).astype("float32")
    found = keras.ops.convert_to_numpy(keras.Model(eeg, scores)(noise))
    if (found >= 0).all() and np.allclose(found.sum(axis=1), 1, atol=1e-4):
        scores = keras.ops.log(scores + 1e-30)
    logits = keras.layers.Identity(name="logits")(scores)
    return keras.Model(eeg, keras.layers.Softmax(name="probabilities")(logits), name=NAME)


def head_of(network: keras.Model) -> str:
    """What the paths of the last layer's weights begin with."""
    return re.sub(r"[^/-]*$", "", network.trainable_weights[-1].path)


def described(network: keras.Model) -> dict[str, Any]:
    """Its layers as plain values, if they can be built again without running stored code."""
    try:
        layers = json.loads(network.to_json())
    except (NotImplementedError, TypeError, ValueError) as error:
        raise SettingError(f"Keras cannot describe this network's layers: {error}") from error
    _require_harmless(layers)
    return layers


def _restored(model: OwnModel, classes: int) -> keras.Model:
    _require_harmless(model.source)
    try:
        network = keras.saving.deserialize_keras_object(copy.deepcopy(model.source), safe_mode=True)
    except TypeError as error:
        raise UnknownLayerError(
            f"Keras {keras.__version__} cannot build the layers of {model.label}. "
            "If a newer Keras saved them, upgrade to that version."
        ) from error
    if network.output_shape[-1] != classes:
        raise SettingError(f"The saved {model.label} cannot learn another number of classes.")
    return network


def _require_harmless(value: Any) -> None:
    if isinstance(value, dict) and "class_name" in value:
        kind, module = value["class_name"], value.get("module")
        name = value.get("config") if kind == "function" else value.get("registered_name")
        stock = (module is None or module in _HARMLESS_MODULES) and str(kind).isidentifier()
        stock &= kind != "function" or module == "keras.activations"
        if kind in _UNSAFE or not (stock or str(name) in keras.saving.get_custom_objects()):
            raise UnknownLayerError(
                f"The network holds {name or kind}, which is not known without running code from "
                "the file. Use Keras's own layers, or a layer that is registered with "
                "keras.saving.register_keras_serializable and whose file you have imported."
            )
    if isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            _require_harmless(inner)
