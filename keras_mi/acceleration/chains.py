"""Quick routes for several layers at once. Most are the openings of EEG networks.

Their temporal filters make the largest tensor of a network, which these routes avoid or reorder.
"""

from typing import Any, NamedTuple

import keras
import numpy as np
from keras import layers, ops

from keras_mi.acceleration.axes import Axes, across_rows, along_time
from keras_mi.acceleration.conditions import activation_of, is_batch_norm, is_dropout, is_ordinary
from keras_mi.acceleration.fast import fronts
from keras_mi.acceleration.fast.blocked import Blocks, WindowMoments
from keras_mi.acceleration.fast.convolution import convolve_bank
from keras_mi.acceleration.fast.elementwise import activated
from keras_mi.acceleration.fast.filtering import project
from keras_mi.acceleration.fast.fronts import Unit
from keras_mi.acceleration.fast.normalization import normalise
from keras_mi.acceleration.graph import Call, Graph
from keras_mi.acceleration.route import Route, Speedup
from keras_mi.acceleration.singles import CONVOLUTIONS, route_for, speedup_of, without_unit_axis
from keras_mi.layers import FilterBank, LogVariance, Tensor

# Parallel convolutions gain from one product only while each is too narrow to fill the vectors.
_NARROW_BANK = 32
_MANY_READERS = 3


def chain_at(call: Call, graph: Graph) -> Route | None:
    """The route of a chain that begins with this call."""
    if is_ordinary(call, FilterBank):
        return _fbcnet(graph.chain_from(call, 5))
    if activation_of(call) is keras.activations.elu:
        return _pool_first(graph.chain_from(call, 2))
    if not (axes := _simple_convolution(call, graph)):
        return None
    if _is_temporal(call, graph, axes):
        chain = graph.chain_from(call, 10)
        if (
            opening := _shallow(chain, axes)
            or _inception(chain, axes)
            or _eegnets(call, graph, axes)
        ):
            return opening
    return _bank(call, graph, axes)


def _is_linear(call: Call) -> bool:
    return call.operation.activation is keras.activations.linear


def _simple_convolution(call: Call, graph: Graph) -> Axes | None:
    """A convolution's axes, if it works along time and has no stride, dilation or groups."""
    layer = call.operation
    if not (is_ordinary(call, *CONVOLUTIONS) and graph.is_single(call)):
        return None
    is_simple = max(*layer.strides, *layer.dilation_rate, layer.groups) == 1
    return along_time(layer, call.inputs[0].shape) if is_simple else None


def _is_temporal(call: Call, graph: Graph, axes: Axes) -> bool:
    """Whether a call applies a set of linear filters to each electrode of raw EEG."""
    if axes.rank != 2 or _simple_convolution(call, graph) != axes:
        return False
    return _is_linear(call) and axes.sizes(call.inputs[0].shape)[2] == 1


def _is_spatial(call: Call, kind: type, axes: Axes) -> bool:
    return is_ordinary(call, kind) and across_rows(call.operation, call.inputs[0].shape) == axes


def _norms_the_maps(call: Call, axes: Axes) -> bool:
    return is_batch_norm(call) and axes.in_lines(call.operation.axis) == 2


def _joins_the_maps(call: Call, axes: Axes) -> bool:
    return is_ordinary(call, layers.Concatenate) and axes.in_lines(call.operation.axis) == 2


def _as_eeg(lines: Tensor, call: Call, axes: Axes) -> Tensor:
    return ops.reshape(lines, (-1, *axes.sizes(call.inputs[0].shape)[:2]))


def _take_pool(calls: list[Call], axes: Axes) -> int:
    """Remove a leading average pool from ``calls``, and return its size; 1 if there is none.

    The pool must work along time, without padding or overlap.
    """
    if not (calls and is_ordinary(calls[0], layers.AveragePooling2D)):
        return 1
    pool = calls[0].operation
    is_plain = pool.padding == "valid" and tuple(pool.strides) == tuple(pool.pool_size)
    is_plain &= along_time(pool, calls[0].inputs[0].shape) == axes
    return calls.pop(0).operation.pool_size[axes.time] if is_plain else 1


def _take_unit(calls: list[Call], axes: Axes, pools: bool) -> Unit | None:
    """BatchNorm and as much as fits after it. Those calls leave the list."""
    if not (calls and _norms_the_maps(calls[0], axes)):
        return None
    unit = Unit(calls.pop(0).operation)
    if calls and activation_of(calls[0]):
        unit = unit._replace(activation=activation_of(calls.pop(0)))
    unit = unit._replace(pool=_take_pool(calls, axes)) if pools else unit
    return unit._replace(dropout=calls.pop(0).operation) if calls and is_dropout(calls[0]) else unit


def _take_spatial(calls: list[Call], axes: Axes) -> Any:
    fits = calls and _is_spatial(calls[0], layers.DepthwiseConv2D, axes) and _is_linear(calls[0])
    return calls.pop(0).operation if fits else None


def _shallow(chain: list[Call], axes: Axes) -> Route | None:
    """Nothing lies between the temporal and the spatial filters, so they are one kernel."""
    if len(chain) < 2 or not _is_spatial(chain[1], layers.Conv2D, axes):
        return None
    temporal, spatial = (call.operation for call in chain[:2])

    def compute(training: bool, x: Tensor) -> Tensor:
        y = fronts.filter_and_project(_as_eeg(x, chain[0], axes), temporal, spatial)
        return activated(spatial.activation, y)

    return Route.through(chain[:2], "ShallowConvNet's opening", compute, axes)


def _inception(chain: list[Call], axes: Axes) -> Route | None:
    """The route of an opening like EEGNet's, with an activation or dropout between its filters."""
    temporal, rest = chain[0].operation, chain[1:]
    first = _take_unit(rest, axes, pools=False)
    if temporal.padding != "same" or first is None or first == Unit(first.norm):
        return None
    if not ((spatial := _take_spatial(rest, axes)) and (second := _take_unit(rest, axes, False))):
        return None
    pool = _take_pool(rest, axes)

    def compute(training: bool, x: Tensor) -> Tensor:
        eeg = _as_eeg(x, chain[0], axes)
        return fronts.inception_branch(eeg, temporal, first, spatial, second, pool, training)

    return Route.through(chain[: len(chain) - len(rest)], "EEG-Inception's opening", compute, axes)


class _Branch(NamedTuple):
    """Spatial filters and their unit. ``sources`` are the temporal filters that feed them."""

    sources: list[Call]
    spatial: Any
    unit: Unit
    calls: list[Call]


def _branch(
    reader: Call, norms: dict[Call, Call], graph: Graph, axes: Axes, pools: bool
) -> _Branch | None:
    """Find the branch that starts at ``reader``, which reads the temporal filters' BatchNorm.

    The reader may concatenate several of them.
    """
    chain, makers = graph.chain_from(reader, 6), {n.outputs[0]: t for t, n in norms.items()}
    rest = chain[1:] if _joins_the_maps(reader, axes) else chain[:]
    if not ((spatial := _take_spatial(rest, axes)) and (unit := _take_unit(rest, axes, pools))):
        return None
    if not set(reader.inputs) <= set(makers):
        return None
    sources = [makers[slot] for slot in reader.inputs]
    return _Branch(sources, spatial, unit, chain[: len(chain) - len(rest)])


def _family(
    call: Call, graph: Graph, axes: Axes, pools: bool
) -> tuple[dict[Call, Call], list[_Branch]]:
    """The temporal filters of this input that feed nothing but branches, with their BatchNorm."""
    norms = {
        one: norm
        for one in graph.readers(call.inputs[0])
        if _is_temporal(one, graph, axes) and one.operation.padding == "same"
        if (norm := graph.after(one)) and _norms_the_maps(norm, axes)
        if norm.outputs[0] not in graph.outputs
    }
    while True:
        readers = {one: graph.readers(norm.outputs[0]) for one, norm in norms.items()}
        found = {r: _branch(r, norms, graph, axes, pools) for own in readers.values() for r in own}
        kept = {one: norms[one] for one, own in readers.items() if all(map(found.get, own))}
        if len(kept) == len(norms):
            return norms, [branch for branch in found.values() if branch]
        norms = kept


def _eegnets(call: Call, graph: Graph, axes: Axes) -> Route | None:
    """Temporal filters, BatchNorm, spatial filters and a unit. Parallel ones share statistics."""
    norms, branches = _family(call, graph, axes, pools=True)
    if len({branch.unit.pool for branch in branches}) > 1:  # the blocks have one pool for all
        norms, branches = _family(call, graph, axes, pools=False)
    if call not in norms:
        return None
    taps = {one: one.operation.kernel_size[axes.time] for one in norms}

    def compute(training: bool, x: Tensor) -> list[Tensor]:
        eeg, outputs = _as_eeg(x, call, axes), []
        windows = WindowMoments(
            eeg, Blocks(eeg.shape[2], max(taps.values()), branches[0].unit.pool)
        )
        filters = {
            one: fronts.normalised_filters(windows, one.operation, norm.operation, training)
            for one, norm in norms.items()
        }
        for sources, spatial, unit, calls in branches:
            kernel, bias = (ops.concatenate([filters[s][i] for s in sources], -1) for i in (0, 1))
            longest = max(taps[source] for source in sources)
            y = fronts.separable_unit(windows, kernel, bias, longest, spatial, unit, training)
            if training and _count_readers(calls[-1], graph) >= _MANY_READERS:
                # XLA would fuse the sum of their gradients with a transpose, and not vectorise it.
                y = project(y, np.eye(y.shape[-1], dtype="float32"))
            outputs.append(y)
        return outputs

    calls = [*norms, *norms.values(), *(one for branch in branches for one in branch.calls)]
    outputs = [branch.calls[-1].outputs[0] for branch in branches]
    return Route("EEGNet's opening", calls, call.inputs, outputs, compute, axes)


def _count_readers(call: Call, graph: Graph) -> int:
    following = graph.after(call)
    is_reshaped = following and type(following.operation) is layers.Reshape
    return len(graph.readers((following if following and is_reshaped else call).outputs[0]))


def _bank(call: Call, graph: Graph, axes: Axes) -> Route | None:
    """Same-padded convolutions of one input, which are concatenated."""
    if not ((joining := graph.after(call)) and _joins_the_maps(joining, axes)):
        return None
    makers = {
        one.outputs[0]: one
        for one in graph.readers(call.inputs[0])
        if _simple_convolution(one, graph) == axes and graph.after(one) is joining
    }
    if not set(joining.inputs) <= set(makers):
        return None
    bank, first = [makers[slot].operation for slot in joining.inputs], call.operation
    kinds = {(layer.padding, layer.use_bias, layer.activation) for layer in bank}
    is_narrow = sum(layer.filters for layer in bank) <= _NARROW_BANK
    if not is_narrow or kinds != {("same", first.use_bias, first.activation)}:
        return None

    def compute(training: bool, x: Tensor) -> Tensor:
        y = convolve_bank(x, [without_unit_axis(layer.kernel) for layer in bank])
        y = y + ops.concatenate([layer.bias for layer in bank]) if first.use_bias else y
        return activated(first.activation, y)

    speedup = max(speedup_of(layer) for layer in bank)
    return Route.through(
        [*makers.values(), joining], "parallel convolutions", compute, axes, speedup
    )


def _pool_first(chain: list[Call]) -> Route | None:
    """ELU keeps the largest value the largest, so only the pooled ones need its exponential."""
    if len(chain) < 2 or not is_ordinary(chain[1], layers.MaxPooling1D, layers.MaxPooling2D):
        return None
    activation, pool = activation_of(chain[0]), route_for(chain[1], None)
    if pool is None:
        return None

    def compute(training: bool, x: Tensor) -> Tensor:
        return activated(activation, pool.compute(training, x))

    return Route.through(chain, "max pool before its ELU", compute, pool.axes, speedup=Speedup.NONE)


def _fbcnet(chain: list[Call]) -> Route | None:
    """Spatial filters for each band, BatchNorm, an activation and log-variances, with time last."""
    if len(chain) < 5 or not (is_ordinary(chain[1], layers.Conv1D) and _is_linear(chain[1])):
        return None
    bank, spatial, norm, _, variance = (call.operation for call in chain)
    axes, activation = Axes.of(spatial, 0), activation_of(chain[3])
    sizes = *spatial.kernel_size, *spatial.strides, spatial.groups, axes.is_maps_first
    fits = sizes == (1, 1, bank.n_bands, False) and _norms_the_maps(chain[2], axes)
    if not (fits and activation and is_ordinary(chain[4], LogVariance)):
        return None

    def compute(training: bool, eeg: Tensor) -> Tensor:
        _, channels, times = eeg.shape
        mixing = ops.transpose(ops.reshape(spatial.kernel, (channels, bank.n_bands, -1)), (1, 2, 0))
        x = ops.matmul(mixing, ops.reshape(bank.bands(eeg), (bank.n_bands, channels, -1)))
        x = ops.reshape(x, (spatial.filters, -1, times))
        x = normalise(x, norm, training, (-1, 1, 1), bias=spatial.bias)
        return variance.of_maps(activated(activation, x))

    return Route.through(chain, "FBCNet's opening", compute)
