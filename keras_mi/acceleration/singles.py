"""Quick routes for single layers. A layer that meets no route's conditions has none."""

from functools import partial
from typing import Any

from keras import layers, ops

from keras_mi.acceleration.attention import attention_route
from keras_mi.acceleration.axes import Axes, across_rows, along_time, size_of
from keras_mi.acceleration.conditions import activation_of, is_batch_norm, is_dropout, is_ordinary
from keras_mi.acceleration.fast.barrier import transpose_apart
from keras_mi.acceleration.fast.convolution import convolve_all_maps, convolve_depthwise, mix_rows
from keras_mi.acceleration.fast.elementwise import activated, drop
from keras_mi.acceleration.fast.filtering import project
from keras_mi.acceleration.fast.normalization import along, normalise, normalise_layer
from keras_mi.acceleration.fast.pooling import average_pool, max_pool, maximum
from keras_mi.acceleration.graph import Call
from keras_mi.acceleration.route import Route, Speedup
from keras_mi.layers import Tensor

CONVOLUTIONS = layers.Conv1D, layers.Conv2D
_DEPTHWISE = layers.DepthwiseConv1D, layers.DepthwiseConv2D
_SEPARABLE = layers.SeparableConv1D, layers.SeparableConv2D
_AVERAGES = layers.AveragePooling1D, layers.AveragePooling2D
_MAXIMA = layers.MaxPooling1D, layers.MaxPooling2D
_FEW_MAPS = 4


def route_for(call: Call, axes: Axes | None) -> Route | None:
    """The route of a single layer, or None.

    ``axes`` are those of its input, if an earlier route has left that as lines.
    """
    if is_ordinary(call, *CONVOLUTIONS, *_DEPTHWISE, *_SEPARABLE):
        return _spatial(call) or _convolution(call)
    if is_ordinary(call, *_AVERAGES, *_MAXIMA):
        return _pool(call)
    if attention := attention_route(call):
        return attention
    return _light(call, axes) if len(call.inputs) == 1 else None


def without_unit_axis(kernel: Any) -> Tensor:
    """A kernel that lies along one axis, as (places, maps, filters)."""
    return ops.reshape(kernel, (-1, *kernel.shape[-2:]))


def speedup_of(convolution: Any) -> Speedup:
    """How much a convolution gains by its route.

    Keras is quick enough where each filter reads many maps.
    """
    if type(convolution) not in CONVOLUTIONS:
        return Speedup.LARGE
    is_thin = convolution.kernel.shape[-2] <= _FEW_MAPS and max(convolution.strides) == 1
    return Speedup.LARGE if is_thin and max(convolution.kernel_size) > 1 else Speedup.SMALL


def _finished(layer: Any, y: Tensor) -> Tensor:
    return activated(layer.activation, y + layer.bias if layer.use_bias else y)


def _convolution(call: Call) -> Route | None:
    layer, kind = call.operation, type(call.operation)
    if not (axes := along_time(layer, call.inputs[0].shape)):
        return None
    stride, how = layer.strides[axes.time], (layer.padding, layer.dilation_rate[axes.time])
    if stride > 1 and kind not in CONVOLUTIONS:
        return None

    def compute(training: bool, x: Tensor) -> Tensor:
        if kind in CONVOLUTIONS:
            x = convolve_all_maps(x, without_unit_axis(layer.kernel), *how, stride, layer.groups)
        elif kind in _DEPTHWISE:
            x = convolve_depthwise(x, without_unit_axis(layer.kernel), *how)
        else:
            x = convolve_depthwise(x, without_unit_axis(layer.depthwise_kernel), *how)
            x = project(x, without_unit_axis(layer.pointwise_kernel)[0])
        return _finished(layer, x)

    return Route.through([call], "convolution along time", compute, axes, speedup_of(layer))


def _spatial(call: Call) -> Route | None:
    layer, is_depthwise = call.operation, type(call.operation) is layers.DepthwiseConv2D
    if not (is_depthwise or type(layer) is layers.Conv2D):
        return None
    if not (axes := across_rows(layer, call.inputs[0].shape)):
        return None

    def compute(training: bool, x: Tensor) -> Tensor:
        return _finished(layer, mix_rows(x, without_unit_axis(layer.kernel), is_depthwise))

    return Route.through([call], "spatial filter", compute, axes, speedup_of(layer))


def _pool(call: Call) -> Route | None:
    layer, shape = call.operation, call.inputs[0].shape
    if not (axes := along_time(layer, shape)):
        return None
    light = partial(Route.through, [call], "pool along time", speedup=Speedup.NONE)
    size, stride, time = size_of(layer)[axes.time], layer.strides[axes.time], axes.order[-2]
    if type(layer) in _MAXIMA and size == shape[time] and layer.padding == "valid":
        return light(lambda _, x: maximum(x, time))
    pool = average_pool if type(layer) in _AVERAGES else max_pool
    return light(lambda _, x: pool(x, size, stride, layer.padding), axes)


def _light(call: Call, axes: Axes | None) -> Route | None:
    layer, light = call.operation, partial(Route.through, [call], speedup=Speedup.NONE)

    def on_one_axis(axis: int) -> tuple[int, Axes | None]:
        place = axes and axes.in_lines(axis)
        return (place, axes) if place else (axis, None)

    if is_batch_norm(call):
        axis, own = on_one_axis(layer.axis)
        return light("batch norm", lambda on, x: normalise(x, layer, on, along(axis, x)), own)
    if is_ordinary(call, layers.LayerNormalization) and len(layer.axis) == 1:
        axis, own = on_one_axis(layer.axis[0])
        found = light("layer norm", lambda _, x: normalise_layer(x, layer, axis), own)
        return None if getattr(layer, "rms_scaling", False) else found
    if activation := activation_of(call):
        return light("activation", lambda _, x: activated(activation, x), axes)
    if is_dropout(call):
        return light("dropout", lambda on, x: drop(x, layer, on), axes)
    if is_ordinary(call, layers.Permute) and len(layer.dims) == 2:
        return light("transpose", lambda _, x: transpose_apart(x, (0, *layer.dims)))
    if is_ordinary(call, layers.GlobalMaxPooling1D):
        axis = 1 if layer.data_format == "channels_last" else 2
        shape = (-1, *call.outputs[0].shape[1:])
        return light("pool along time", lambda _, x: ops.reshape(maximum(x, axis), shape))
    return None
