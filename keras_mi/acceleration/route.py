"""A way to compute some of a model's calls."""

from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple

from keras_mi.acceleration.axes import Axes
from keras_mi.acceleration.graph import Call, Slot


class Speedup(IntEnum):
    """How much quicker a route is than Keras's own way."""

    # It is worth taking only beside other routes.
    NONE = 0
    # It is lost if a part of a model has to be compiled by itself.
    SMALL = 1
    LARGE = 2


class Route(NamedTuple):
    """A quick way to compute ``calls``, which stands in for them.

    Attributes:
        compute: Takes whether the model is training and then the inputs. Gives the outputs.
        axes: If there are any, it takes and gives lines, of tensors that have these axes.
    """

    title: str
    calls: list[Call]
    inputs: list[Slot]
    outputs: list[Slot]
    compute: Callable[..., Any]
    axes: Axes | None = None
    speedup: Speedup = Speedup.LARGE

    @classmethod
    def through(
        cls,
        calls: list[Call],
        title: str,
        compute: Callable[..., Any],
        axes: Axes | None = None,
        speedup: Speedup = Speedup.LARGE,
    ) -> "Route":
        """Make a route from the first call's inputs to the last call's output."""
        return cls(title, calls, calls[0].inputs, [*calls[-1].outputs], compute, axes, speedup)
