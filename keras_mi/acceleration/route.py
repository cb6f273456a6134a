"""A way to compute some of a model's calls."""

from collections.abc import Callable
from typing import Any, NamedTuple

from keras_mi.acceleration.axes import Axes
from keras_mi.acceleration.graph import Call, Slot


class Route(NamedTuple):
    """It stands in for ``calls``.

    Attributes:
        compute: Takes whether the model is training and then the inputs. Gives the outputs.
        axes: If there are any, it takes and gives lines, of tensors that have these axes.
        gains: Whether it is worth compiling for. The others gain only beside such a one.
    """

    title: str
    calls: list[Call]
    inputs: list[Slot]
    outputs: list[Slot]
    compute: Callable[..., Any]
    axes: Axes | None = None
    gains: bool = True

    @classmethod
    def through(
        cls,
        calls: list[Call],
        title: str,
        compute: Callable[..., Any],
        axes: Axes | None = None,
        gains: bool = True,
    ) -> "Route":
        """From the first call's inputs to the last call's output."""
        return cls(title, calls, calls[0].inputs, [*calls[-1].outputs], compute, axes, gains)
