"""A user's Keras network as plain values, from which it is built again without running code."""

import copy
import json
from typing import Any

import keras

from keras_mi.errors import SettingError, UnknownLayerError
from keras_mi.models.own import OwnModel

_PARTS_OF_KERAS = "layers", "activations", "initializers", "regularizers", "constraints"
_HARMLESS_MODULES = {"keras", "keras.src.models.functional", "keras.src.ops.numpy"}
_HARMLESS_MODULES |= {"keras.src.ops.nn", "keras.src.ops.core", "keras.src.ops.math"}
_HARMLESS_MODULES |= {f"keras.{part}" for part in _PARTS_OF_KERAS}
# These run code or read files that their description names.
_UNSAFE = {"Lambda", "__lambda__", "TFSMLayer", "TorchModuleWrapper", "JaxLayer", "FlaxLayer"}
_UNSAFE |= {"StringLookup", "IntegerLookup", "TextVectorization"}


def described(network: keras.Model) -> dict[str, Any]:
    """Describe a network in plain values, or refuse it if rebuilding it would run stored code."""
    try:
        layers = json.loads(network.to_json())
    except (NotImplementedError, TypeError, ValueError) as error:
        raise SettingError(f"Keras cannot describe this network's layers: {error}") from error
    _require_harmless(layers)
    return layers


def restored(model: OwnModel, classes: int) -> keras.Model:
    """The network of a saved classifier's description."""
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
