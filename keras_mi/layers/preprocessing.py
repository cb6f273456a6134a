"""A classifier's preprocessing as layers on (batch, channels, time). None of them learns."""

from collections.abc import Sequence
from typing import Any

import keras
import numpy as np
from keras import ops

from keras_mi.layers._base import Shape, Tensor, register


def _unfoldable(constant: Any, inputs: Tensor) -> Tensor:
    """Make a constant seem to depend on the input.

    An export would otherwise store the large matrices that are made from it.
    """
    return ops.add(constant, 0.0 * ops.stop_gradient(ops.sign(inputs[0, 0, 0])))


@register
class RemoveShapes(keras.layers.Layer):
    """Measures how much each channel has of some shapes in time, and subtracts that.

    Only the shapes' first halves are kept.

    Args:
        even: How many shapes are the same backward.
        odd: How many change their sign.
        has_probes: Whether other shapes than themselves measure them.
    """

    def __init__(self, even: int, odd: int, has_probes: bool = False, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.even, self.odd, self.has_probes = even, odd, has_probes

    def build(self, input_shape: Shape) -> None:
        shape = 1 + self.has_probes, self.even + self.odd, -(-input_shape[2] // 2)
        self.halves = self.add_weight(shape, "zeros", trainable=False, name="halves")

    def compute_output_shape(self, input_shape: Shape) -> Shape:
        return input_shape

    def call(self, inputs: Tensor) -> Tensor:
        halves = _unfoldable(self.halves, inputs)
        signs = np.repeat([1, -1], [self.even, self.odd]).astype("float32")[:, None]
        whole = ops.concatenate(
            [halves, ops.flip(halves[..., : inputs.shape[2] // 2], 2) * signs], 2
        )
        return inputs - ops.matmul(ops.matmul(inputs, ops.transpose(whole[-1])), whole[0])

    def get_config(self) -> dict[str, Any]:
        own = {"even": self.even, "odd": self.odd, "has_probes": self.has_probes}
        return {**super().get_config(), **own}


@register
class CosineFilter(keras.layers.Layer):
    """Multiplies each channel's cosine transform by ``gain``. Its ends then lose ``cropping``.

    Args:
        gain: A factor for each frequency.
        cropping: The samples to cut off at the start and at the end.
    """

    def __init__(self, gain: Sequence[float], cropping: Sequence[int], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.gain, self.cropping = tuple(gain), tuple(cropping)

    def compute_output_shape(self, input_shape: Shape) -> Shape:
        return (*input_shape[:2], input_shape[2] - sum(self.cropping))

    def call(self, inputs: Tensor) -> Tensor:
        times, terms = len(self.gain), np.flatnonzero(self.gain)
        # Whole turns are dropped as whole numbers, since float32 would round large angles.
        places = ops.cast(_unfoldable(np.arange(1, 2 * times, 2, dtype="float32"), inputs), "int32")
        quarters = ops.cast(ops.mod(places[:, None] * terms.astype("int32"), 4 * times), "float32")
        waves = ops.cos(quarters * (np.pi / (2 * times)))
        gain = (np.array(self.gain)[terms] * np.where(terms, 2, 1) / times).astype("float32")
        kept = waves[self.cropping[0] : times - self.cropping[1]]
        return ops.matmul(ops.matmul(inputs, waves) * gain, ops.transpose(kept))

    def get_config(self) -> dict[str, Any]:
        return {**super().get_config(), "gain": self.gain, "cropping": self.cropping}


@register
class FixedMatrix(keras.layers.Layer):
    """Multiplies one axis by a matrix of (inputs, ``units``), which is its only weight.

    Unlike a frozen ``Dense``, it stays as it is when a whole model is made trainable.

    Args:
        units: The length of that axis afterwards.
        axis: The axis to multiply.
    """

    def __init__(self, units: int, axis: int = 2, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.units, self.axis = units, axis

    def build(self, input_shape: Shape) -> None:
        shape = input_shape[self.axis], self.units
        self.matrix = self.add_weight(shape, "zeros", trainable=False, name="matrix")

    def compute_output_shape(self, input_shape: Shape) -> Shape:
        return (*input_shape[: self.axis], self.units, *input_shape[self.axis + 1 :])

    def call(self, inputs: Tensor) -> Tensor:
        return ops.moveaxis(
            ops.matmul(ops.moveaxis(inputs, self.axis, -1), self.matrix), -1, self.axis
        )

    def get_config(self) -> dict[str, Any]:
        return {**super().get_config(), "units": self.units, "axis": self.axis}


@register
class Standardize(keras.layers.Layer):
    """Takes each channel's mean out if ``center``, then gives the axes ``scale`` a power of 1.

    Args:
        center: Whether the mean over time is subtracted.
        scale: The axes over which the power is measured.
    """

    def __init__(self, center: bool = True, scale: Sequence[int] = (), **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.center, self.scale = center, tuple(scale)

    def compute_output_shape(self, input_shape: Shape) -> Shape:
        return input_shape

    def call(self, inputs: Tensor) -> Tensor:
        x = inputs - ops.mean(inputs, 2, keepdims=True) if self.center else inputs
        if not self.scale:
            return x
        power = ops.mean(ops.square(x), tuple(self.scale), keepdims=True)
        return x / ops.sqrt(ops.where(power > 0, power, 1.0))

    def get_config(self) -> dict[str, Any]:
        return {**super().get_config(), "center": self.center, "scale": self.scale}


@register
class UsualSize(keras.layers.Layer):
    """Brings a trial to the size ``usual``, if its own is below ``low`` or above ``high``.

    Args:
        taps: A filter. A trial's size is the root mean square of what it lets through.
        low: The least size that stays as it is, in microvolts.
        usual: The size that other trials get.
        high: The greatest size that stays as it is.
    """

    def __init__(
        self, taps: Sequence[float], low: float, usual: float, high: float, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.taps, self.low, self.usual, self.high = tuple(taps), low, usual, high

    def compute_output_shape(self, input_shape: Shape) -> Shape:
        return input_shape

    def call(self, inputs: Tensor) -> Tensor:
        _, channels, times = inputs.shape
        rows = ops.reshape(inputs - ops.mean(inputs, 2, keepdims=True), (-1, times, 1))
        kernel = np.array(self.taps, "float32")[:, None, None]
        rhythms = ops.conv(rows, kernel, data_format="channels_last")
        powers = ops.reshape(ops.mean(ops.square(rhythms), 1), (-1, channels, 1))
        size = ops.sqrt(ops.mean(powers, 1, keepdims=True))
        is_unusual = (size > self.high) | ((size < self.low) & (size > 0))
        return inputs * ops.where(is_unusual, self.usual / size, 1.0)

    def get_config(self) -> dict[str, Any]:
        own = {name: getattr(self, name) for name in ("taps", "low", "usual", "high")}
        return {**super().get_config(), **own}
