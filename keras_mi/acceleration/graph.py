"""A functional model as a flat list of calls. Only this file reads Keras's private graph.

``keras.models.clone_model`` would visit the calls too, but adds a call of its own to each layer.
"""

import inspect
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import count
from typing import Any

import keras
from keras import tree

from keras_mi.layers import Tensor


@dataclass(frozen=True)
class Slot:
    """A placeholder for one tensor of the graph."""

    number: int
    shape: tuple[int | None, ...]
    dtype: str


@cache
def _outer_call_decides() -> bool:
    """Older versions of Keras note ``training=False`` for every call, and override it later."""
    probe = keras.layers.Dropout(0.5, seed=0, name="probe")
    probe(keras.KerasTensor((1,)))
    return "training" in probe._inbound_nodes[0].arguments.kwargs


@dataclass(frozen=True, eq=False)
class Call:
    """One call of a layer or of a function of ``keras.ops``, with slots in place of its tensors."""

    operation: Any
    args: tuple[Any, ...]
    kwargs: dict[str, Any]
    outputs: tuple[Slot, ...]

    @cached_property
    def inputs(self) -> list[Slot]:
        """The slots that the call reads."""
        return [x for x in tree.flatten([self.args, self.kwargs]) if isinstance(x, Slot)]

    def __call__(self, values: Mapping[Slot, Tensor], training: bool | None) -> list[Tensor]:
        """Compute the call as Keras does, from the tensors of its slots."""
        args, kwargs = tree.map_structure(
            lambda x: values[x] if isinstance(x, Slot) else x, (self.args, self.kwargs)
        )
        if training is not None and "training" in inspect.signature(self.operation.call).parameters:
            kwargs["training"] = training
        return tree.flatten(self.operation(*args, **kwargs))


def is_plain(model: Any) -> bool:
    """Whether a model is built, and its graph is all that it computes."""
    is_keras = type(model) is keras.Sequential or type(model).__name__ == "Functional"
    return is_keras and is_stock(model) and bool(getattr(model, "inputs", None))


def is_stock(thing: Any) -> bool:
    """Whether a thing is a plain value, or Keras's own function or object with no other in it."""
    if thing is None or isinstance(thing, str | int | float):
        return True
    inner = getattr(thing, "fn", None) or getattr(thing, "_fn", None)  # of a loss or a metric
    return getattr(thing, "__module__", "").startswith("keras.") and is_stock(inner)


class Graph:
    """A model's calls in an order in which they can run. Nested models are opened.

    Attributes:
        fixes_training: Whether a call was given ``training`` when the model was built. What that
            does to it, and to the calls after it, depends on the version of Keras.
    """

    def __init__(self, model: keras.Model) -> None:
        self._numbers = count()
        self.calls: list[Call] = []
        self.fixes_training = False
        self.inputs = list(map(self._slot, model.inputs))
        self.outputs = self._open(model, self.inputs)
        self._uses = Counter(id(call.operation) for call in self.calls)
        self._readers: dict[Slot, list[Call]] = defaultdict(list)
        for call in self.calls:
            for slot in call.inputs:
                self._readers[slot].append(call)

    def _slot(self, tensor: keras.KerasTensor) -> Slot:
        return Slot(next(self._numbers), tuple(tensor.shape), tensor.dtype)

    def _open(self, model: keras.Model, inputs: list[Slot]) -> list[Slot]:
        slots = dict(zip(map(id, model.inputs), inputs, strict=True))

        def slot_of(x: Any) -> Any:
            return slots[id(x)] if isinstance(x, keras.KerasTensor) else x

        by_depth = keras.Function(model.inputs, model.outputs)._nodes_by_depth
        nodes = (node for depth in sorted(by_depth, reverse=True) for node in by_depth[depth])
        for node in (node for node in nodes if id(node.outputs[0]) not in slots):
            args, kwargs = node.arguments.convert(slot_of)
            told = kwargs.pop("training", None)
            self.fixes_training |= bool(told) or (told is not None and not _outer_call_decides())
            outputs = list(map(self._slot, node.outputs))
            call = Call(node.operation, tuple(args), kwargs, tuple(outputs))
            if _can_be_opened(call):
                outputs = self._open(node.operation, call.inputs)
            else:
                self.calls.append(call)
            slots.update(zip(map(id, node.outputs), outputs, strict=True))
        return [slots[id(tensor)] for tensor in model.outputs]

    def readers(self, slot: Slot) -> list[Call]:
        """The calls that read it."""
        return self._readers[slot]

    def is_single(self, call: Call) -> bool:
        """Whether a call's layer is used only once.

        A shared layer's statistics must move in order.
        """
        return self._uses[id(call.operation)] == 1

    def after(self, call: Call) -> Call | None:
        """The call that alone reads its output, if nothing else needs that."""
        readers = self.readers(call.outputs[0])
        if len(readers) != 1 or len(call.outputs) != 1 or call.outputs[0] in self.outputs:
            return None
        return readers[0] if self.is_single(readers[0]) else None

    def chain_from(self, call: Call, length: int) -> list[Call]:
        """A call and those after it, for as long as each is the only reader of the one before."""
        chain = [call] if self.is_single(call) else []
        while chain and len(chain) < length and (following := self.after(chain[-1])):
            chain.append(following)
        return chain


def _can_be_opened(call: Call) -> bool:
    model = call.operation
    if not is_plain(model) or model.activity_regularizer or isinstance(call.args[0], dict):
        return False
    # Keras would cast and reshape other inputs.
    takes = [(tuple(tensor.shape[1:]), tensor.dtype) for tensor in model.inputs]
    fits = takes == [(slot.shape[1:], slot.dtype) for slot in call.inputs]
    is_named = isinstance(getattr(model, "_inputs_struct", None), dict)
    return fits and not is_named
