"""What a call must be, before a route or the compiler may take it. When in doubt, it is left."""

from contextlib import suppress
from functools import lru_cache
from typing import Any

import keras
import numpy as np
from keras import layers, ops

from keras_mi import backends
from keras_mi import layers as ours
from keras_mi.acceleration.graph import Call, is_stock

# XLA is known to take these, and not to slow them. It fails on an LSTM, and slows convolutions.
_COMPILE_WELL = """
    Add Subtract Multiply Average Concatenate Dense EinsumDense Reshape Permute Flatten Rescaling
    Identity ReLU ELU LeakyReLU PReLU Softmax Activation Dropout SpatialDropout1D SpatialDropout2D
    GaussianNoise BatchNormalization LayerNormalization MultiHeadAttention Attention Cropping1D
    Cropping2D ZeroPadding1D ZeroPadding2D GlobalAveragePooling1D GlobalAveragePooling2D GetItem
    Squeeze ExpandDims Transpose Square Log Mean Sum Clip Stack Unstack TrueDivide Divide
    Normalization"""
_ELEMENTWISE = "linear", "elu", "relu", "leaky_relu", "gelu", "selu", "silu", "tanh", "sigmoid"


def is_ordinary(call: Call, *kinds: type) -> bool:
    """Whether a call is just such a layer, on float32 of a known shape, with nothing added.

    A subclass of a Keras layer may compute anything, and so does not count.
    """
    layer = call.operation
    return (
        type(layer) in kinds
        and layer.dtype_policy.name == "float32"
        and not (layer.activity_regularizer or getattr(layer, "lora_enabled", False))
        and all(slot.dtype == "float32" and None not in slot.shape[1:] for slot in call.inputs)
        and is_elementwise(getattr(layer, "activation", keras.activations.linear))
    )


def is_batch_norm(call: Call) -> bool:
    """Whether a call is a BatchNorm that the routes can compute."""
    norm = call.operation
    return (
        is_ordinary(call, layers.BatchNormalization)
        and len(call.inputs) == 1
        and norm.scale
        and norm.center
        and not (norm.synchronized or getattr(norm, "renorm", False))
        and norm.axis % len(call.inputs[0].shape) != 0
    )


def is_dropout(call: Call) -> bool:
    """Whether a call is a dropout that drops each value by itself."""
    layer = call.operation
    return is_ordinary(call, layers.Dropout) and layer.noise_shape is None and layer.rate < 1


def activation_of(call: Call) -> Any:
    """The function that it applies to each value by itself, if that is all it does."""
    layer = call.operation
    if is_ordinary(call, layers.Activation):
        return layer.activation
    if is_ordinary(call, layers.ELU) and layer.alpha == 1:
        return keras.activations.elu
    return layer.call if is_ordinary(call, layers.ELU, layers.ReLU, layers.LeakyReLU) else None


def is_elementwise(function: Any) -> bool:
    """Whether a function treats each value by itself, so that the order of axes cannot matter."""
    if function in map(keras.activations.get, _ELEMENTWISE):
        return True
    return type(function).__name__ == "function" and _acts_elementwise(function)


@lru_cache(maxsize=64)
def _acts_elementwise(function: Any) -> bool:
    """A user's function, such as ShallowConvNet's square, is tried on a tensor and a part."""
    rng = np.random.default_rng(0)
    x, some = rng.normal(0, 3, (2, 3, 5, 7)).astype("float32"), rng.permutation(210)[:24]
    with suppress(Exception):
        whole, part = (
            ops.convert_to_numpy(function(ops.convert_to_tensor(values))).ravel()
            for values in (x, x.ravel()[some].reshape(3, 4, 2))
        )
        is_same = np.allclose(whole[some], part, atol=0, equal_nan=True) and whole.size == x.size
        return is_same and backends.current().is_light(function, [x.shape])
    return False


def compiles_well(call: Call) -> bool:
    """Whether a call that has no route may be compiled together with the routes."""
    operation, name = call.operation, type(call.operation).__name__
    if getattr(operation, "activity_regularizer", None):
        return False
    if is_ordinary(call, layers.Lambda):

        def function(*inputs: Any) -> Any:
            return call(dict(zip(call.inputs, inputs, strict=True)), None)

        shapes: list[Any] = [(2, *slot.shape[1:]) for slot in call.inputs]
        return backends.current().is_light(function, shapes)
    activation = getattr(operation, "activation", keras.activations.linear)
    is_known = is_stock(operation) and name in _COMPILE_WELL.split()
    is_known |= name in ours.__all__ and type(operation) is getattr(ours, name)
    return is_known and (is_stock(activation) or is_elementwise(activation))


def makes_a_mask(call: Call) -> bool:
    """Whether a call may create a mask, as a user's layer with its own ``compute_mask`` may."""
    inner: list[Any] = getattr(call.operation, "_flatten_layers", list)()
    return any(
        isinstance(layer, layers.Masking)
        or getattr(layer, "mask_zero", False)
        or not is_stock(type(layer).compute_mask)
        for layer in inner
    )
