"""A mark that keeps XLA from fusing the steps before it with those after it."""

from typing import Any

from keras import ops

from keras_mi import backends
from keras_mi.layers import Tensor


@ops.custom_gradient
def computed_once(x: Tensor) -> tuple[Tensor, Any]:
    """Return ``x``, and make XLA compute it and its gradient in full before going on."""
    mark = backends.current().barrier
    return mark(x), lambda upstream: mark(upstream)


def barrier(x: Tensor) -> Tensor:
    """:func:`computed_once` on a CPU, and nothing on a GPU, which gains by every fusion.

    Fused with a transpose or a slice, elementwise steps would run without a CPU's vector units.
    """
    return x if backends.current().gpu() else computed_once(x)


def transpose_apart(x: Tensor, axes: tuple[int, ...]) -> Tensor:
    """A transpose that is fused with nothing else."""
    return barrier(ops.transpose(barrier(x), axes))
