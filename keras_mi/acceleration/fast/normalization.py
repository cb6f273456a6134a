"""Batch and layer normalisation with hand-derived gradients, which pass over memory less often."""

from collections.abc import Callable
from math import prod
from typing import Any

import keras
import numpy as np
from keras import ops

from keras_mi.acceleration.fast.barrier import barrier
from keras_mi.layers import Shape, Tensor


def _remember(norm: keras.layers.BatchNormalization, mean: Tensor, variance: Tensor) -> None:
    for moving, value in ((norm.moving_mean, mean), (norm.moving_variance, variance)):
        moving.assign(moving * norm.momentum + value * (1.0 - norm.momentum))


def affine_for(
    norm: keras.layers.BatchNormalization,
    batch_moments: Callable[[], tuple[Tensor, Tensor]],
    training: bool,
) -> tuple[Tensor, Tensor]:
    """The scale and offset that ``norm`` applies; in training its moving statistics advance."""
    if training and norm.trainable:
        mean, variance = batch_moments()
        _remember(norm, mean, variance)
    else:
        mean, variance = norm.moving_mean, norm.moving_variance
    scale = norm.gamma * ops.rsqrt(variance + norm.epsilon)
    return scale, norm.beta - mean * scale


def normalise(
    x: Tensor,
    norm: keras.layers.BatchNormalization,
    training: bool,
    shape: Shape,
    mask: np.ndarray | None = None,
    bias: Tensor = None,
) -> Tensor:
    """``norm(x + bias)`` for any order of axes.

    Args:
        shape: The shape in which one value per map broadcasts against ``x``.
        mask: Zero where ``x`` is only padding. Outputs there must go unused.
        bias: One value per map. It only moves the mean, so it is never added to ``x``.
    """
    bias = ops.zeros(norm.gamma.shape) if bias is None else ops.convert_to_tensor(bias)
    if not (training and norm.trainable):
        scale = norm.gamma * ops.rsqrt(norm.moving_variance + norm.epsilon)
        offset = norm.beta + (bias - norm.moving_mean) * scale
        return x * ops.reshape(scale, shape) + ops.reshape(offset, shape)

    axes = tuple(axis for axis, size in enumerate(shape) if size == 1)
    count = ops.cast(prod(ops.shape(x)[axis] for axis in axes), x.dtype)
    if mask is not None:
        count *= float(mask.mean())

    def real(values: Tensor) -> Tensor:
        return values if mask is None else values * mask

    constant = ops.stop_gradient(x)
    mean = ops.sum(real(constant), axes, keepdims=True) / count
    variance = ops.sum(ops.square(real(constant - mean)), axes, keepdims=True) / count
    _remember(norm, ops.reshape(mean, (-1,)) + bias, ops.reshape(variance, (-1,)))
    precision = ops.rsqrt(variance + norm.epsilon)

    @ops.custom_gradient
    def standardise(x: Tensor, gamma: Tensor, beta: Tensor) -> tuple[Tensor, Any]:
        centred, scale = real(x - mean), gamma * precision

        def gradient(upstream: Tensor) -> tuple[Tensor, Tensor, Tensor]:
            d_beta = ops.sum(upstream, axes, keepdims=True)
            d_gamma = ops.sum(upstream * centred, axes, keepdims=True) * precision
            d_x = upstream - d_beta / count - centred * (d_gamma * precision / count)
            return real(d_x * scale), d_gamma, d_beta

        return centred * scale + beta, gradient

    # The bias cancels; keeping it in the graph gives it a gradient of zero rather than none.
    return standardise(
        x, ops.reshape(norm.gamma, shape), ops.reshape(norm.beta + 0.0 * bias, shape)
    )


def along(axis: int, x: Tensor) -> Shape:
    """The shape in which a vector lies along one axis of ``x``."""
    return tuple(-1 if i == axis % len(x.shape) else 1 for i in range(len(x.shape)))


def normalise_layer(inputs: Tensor, norm: keras.layers.LayerNormalization, axis: int) -> Tensor:
    """Apply the layer norm ``norm`` along one axis of ``inputs``."""

    @ops.custom_gradient
    def standardise(x: Tensor) -> tuple[Tensor, Any]:
        centred = x - ops.mean(x, axis, keepdims=True)
        precision = ops.rsqrt(ops.mean(ops.square(centred), axis, keepdims=True) + norm.epsilon)
        y = centred * precision

        def gradient(upstream: Tensor) -> Tensor:
            along = y * ops.mean(upstream * y, axis, keepdims=True)
            return (upstream - ops.mean(upstream, axis, keepdims=True) - along) * precision

        return y, gradient

    y = barrier(standardise(barrier(inputs)))
    y = y * ops.reshape(norm.gamma, along(axis, y)) if norm.scale else y
    return y + ops.reshape(norm.beta, along(axis, y)) if norm.center else y
