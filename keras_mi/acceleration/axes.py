"""Where time, rows and maps lie in a tensor. A row is usually an electrode.

Published networks have many orders of axes. The routes know one: (batch x rows, time, maps),
which is called lines here. From route to route, a tensor stays in that form.
"""

from typing import Any, NamedTuple

from keras import ops

from keras_mi.layers import Shape, Tensor


class Axes(NamedTuple):
    """The order of a convolution's or a pool's axes. ``time`` counts among its own one or two."""

    is_maps_first: bool
    rank: int
    time: int

    @classmethod
    def of(cls, layer: Any, time: int) -> "Axes":
        """The axes of a layer, given which of its one or two spatial axes is time."""
        return cls(layer.data_format == "channels_first", len(layer.strides), time)

    @property
    def order(self) -> list[int]:
        """The places of the batch, of any rows, of time and of the maps."""
        own = [1 + self.is_maps_first + axis for axis in (1 - self.time, self.time)[-self.rank :]]
        return [0, *own, 1 if self.is_maps_first else self.rank + 1]

    def sizes(self, shape: Shape) -> tuple[int, int, int]:
        """The rows, samples and maps of a tensor."""
        rows, samples, maps = [1, *(shape[axis] for axis in self.order[1:])][-3:]
        return rows, samples, maps

    def in_lines(self, axis: int) -> int | None:
        """Where time or the maps lie in the lines. None for any other axis."""
        return {self.order[-2]: 1, self.order[-1]: 2}.get(axis % (self.rank + 2))

    def to_lines(self, x: Tensor) -> Tensor:
        """Rearrange a tensor into lines, which are (batch x rows, time, maps)."""
        return ops.reshape(_transposed(x, self.order), (-1, *self.sizes(x.shape)[1:]))

    def from_lines(self, x: Tensor, shape: Shape) -> Tensor:
        """The inverse of :meth:`to_lines`, for a tensor of that shape."""
        x = ops.reshape(x, (-1, *self.sizes(shape))) if self.rank == 2 else x
        return _transposed(x, [self.order.index(axis) for axis in range(self.rank + 2)])


def _transposed(x: Tensor, order: list[int]) -> Tensor:
    return x if order == sorted(order) else ops.transpose(x, order)


def size_of(layer: Any) -> tuple[int, ...]:
    """The size of a pool's window or of a convolution's kernel."""
    return getattr(layer, "pool_size", None) or layer.kernel_size


def along_time(layer: Any, shape: Shape) -> Axes | None:
    """A layer's axes, if it works along only one of them and on each row by itself; else None."""
    size, strides = size_of(layer), layer.strides
    if len(size) == 1:
        return Axes.of(layer, 0)
    fitting = [Axes.of(layer, time) for time in (1, 0) if size[1 - time] == strides[1 - time] == 1]
    return max(fitting, key=lambda axes: axes.sizes(shape)[1], default=None)


def across_rows(layer: Any, shape: Shape) -> Axes | None:
    """A layer's axes, if it weighs all rows at each moment by itself; else None."""
    if len(layer.strides) != 2 or max(layer.dilation_rate) > 1 or getattr(layer, "groups", 1) > 1:
        return None
    for axes in (Axes.of(layer, time) for time in (1, 0)):
        rows, size = axes.sizes(shape)[0], layer.kernel_size
        spans = size[1 - axes.time] == rows and (layer.padding == "valid" or rows == 1)
        if spans and size[axes.time] == layer.strides[axes.time] == 1:
            return axes
    return None
