"""The route of Keras's two attention layers, and of ours, when they have no mask."""

import inspect
from functools import partial
from typing import Any

from keras import layers, ops, tree

from keras_mi.acceleration.conditions import is_ordinary
from keras_mi.acceleration.fast.attention import SHORT_SEQUENCE, attend
from keras_mi.acceleration.fast.elementwise import dropped
from keras_mi.acceleration.graph import Call
from keras_mi.acceleration.route import Route, Speedup
from keras_mi.layers import Attention, Tensor

_EXTRAS = "use_scale", "use_gate", "sliding_window", "activity_regularizer", "flash_attention"


def attention_route(call: Call) -> Route | None:
    """The route of an attention layer whose query, key and value have one shape; else None."""
    layer, kind = call.operation, type(call.operation)
    if not is_ordinary(call, *_BY_KIND):
        return None
    config = layer.get_config()
    given = inspect.signature(layer.call).bind(*call.args, **call.kwargs).arguments
    slots = given.pop("inputs", None) or [given.pop(k, None) for k in ("query", "value", "key")]
    query, value, key = [slot for slot in (*slots, slots[1]) if slot][:3]
    if (
        any(tree.flatten(given))  # masks, or a wish for the scores
        or any(map(config.get, _EXTRAS))
        or config.get("score_mode", "dot") != "dot"
        or config.get("key_dim") != config.get("value_dim")
        or tuple(config.get("attention_axes") or (1,)) != (1,)
        or len({query.shape, key.shape, value.shape}) > 1
        or len(query.shape) not in ((3, 4) if kind is layers.Attention else (3,))
    ):
        return None
    inputs = slots if kind is Attention else [query, key, value]
    speedup = Speedup.SMALL if query.shape[-2] >= SHORT_SEQUENCE else Speedup.NONE
    compute = partial(_BY_KIND[kind], layer)
    return Route("attention", [call], list(inputs), [*call.outputs], compute, speedup=speedup)


def _dropout(rate: float, owner: Any) -> Any:
    return partial(dropped, rate=rate, seeds=owner.seed_generator) if rate else None


def _without_heads(layer: Any, training: bool, *inputs: Tensor) -> Tensor:
    """Compute Keras's ``Attention``. Any axis before the tokens counts as the heads."""
    has_heads = len(inputs[0].shape) == 4
    query, key, value = (x if has_heads else x[:, None] for x in inputs)
    y = attend(query, key, value, training, _dropout(layer.dropout, layer))
    return y if has_heads else y[:, 0]


def _with_projections(layer: Any, training: bool, *inputs: Tensor) -> Tensor:
    projections = zip((layer.query_dense, layer.key_dense, layer.value_dense), inputs, strict=True)
    query, key, value = (ops.swapaxes(dense(x), 1, 2) for dense, x in projections)
    dropout = _dropout(layer._dropout_layer.rate, layer._dropout_layer)
    y = attend(query * layer.key_dim**-0.5, key, value, training, dropout)
    return layer.output_dense(ops.swapaxes(y, 1, 2))


def _ours(layer: Any, training: bool, query: Tensor, key: Tensor, value: Tensor) -> Tensor:
    heads = [layer.by_head(x) for x in (query * layer.scale, key, value)]
    y = attend(heads[0], heads[1], heads[2], training, _dropout(layer.dropout.rate, layer.dropout))
    return ops.reshape(ops.swapaxes(y, 1, 2), (-1, *value.shape[1:]))


_BY_KIND = {
    layers.Attention: _without_heads,
    layers.MultiHeadAttention: _with_projections,
    Attention: _ours,
}
