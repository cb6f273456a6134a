"""All that training changes, as a few long vectors.

A network has hundreds of variables. Passed one by one, they would cost more than a small step.
"""

from collections.abc import Sequence
from math import prod
from typing import Any, NamedTuple

import keras
import numpy as np
from keras import ops

from keras_mi.layers import Tensor
from keras_mi.models._order import stored_blocks

# Each backend counts dropout's draws in a type of its own. Checkpoints have TensorFlow's.
_SEED, _STORED_SEED = "seed_generator_state", "int64"


class Moments(NamedTuple):
    """An optimiser's memory: its count of steps, and running means of the gradient."""

    steps: Tensor
    mean: Tensor
    square: Tensor


class State(NamedTuple):
    """All that a training step changes. It is never changed in place, so it is a snapshot.

    Attributes:
        other: The variables that have no gradient, in one vector for each type of number.
    """

    weights: Tensor
    other: dict[str, Tensor]
    moments: Moments


class Fixed(NamedTuple):
    """What differs from fit to fit, but not from step to step.

    Attributes:
        frozen: Marks the places in the vector of weights that stay as they are.
    """

    frozen: Tensor
    class_weights: Tensor


def joined(parts: Sequence[Tensor]) -> Tensor:
    """Flatten tensors, and concatenate them into one vector."""
    return ops.concatenate([ops.reshape(part, (-1,)) for part in parts])


def _parted(vector: Tensor, like: Sequence[Any], library: Any) -> list[Tensor]:
    ends = np.cumsum([prod(variable.shape) for variable in like]).tolist()
    parts = library.split(vector, ends[:-1]) if len(like) > 1 else [vector]
    return [library.reshape(part, tuple(v.shape)) for part, v in zip(parts, like, strict=True)]


class Variables:
    """A model's variables, and where each lies in a :class:`State`."""

    def __init__(self, model: keras.Model) -> None:
        layers = [layer for block in stored_blocks(model) for layer in block]
        self.trainable = [v for layer in layers for v in layer.trainable_variables]
        self.other = [v for layer in layers for v in layer.non_trainable_variables]
        # Checkpoints of version 1 lack the others, which are streams of dropout.
        self._in_every_checkpoint, known = len(self.other), set(map(id, self.other))
        self.other += [v for v in model.non_trainable_variables if id(v) not in known]
        self._places: dict[str, list[int]] = {}
        for place, variable in enumerate(self.other):
            self._places.setdefault(variable.dtype, []).append(place)

    def parts(self, state: State, library: Any = ops) -> tuple[list[Tensor], list[Tensor]]:
        """The values of the trainable variables, and those of the others."""
        other: dict[int, Tensor] = {}
        for kind, places in self._places.items():
            parts = _parted(state.other[kind], [self.other[i] for i in places], library)
            other.update(zip(places, parts, strict=True))
        return _parted(state.weights, self.trainable, library), [other[i] for i in sorted(other)]

    def grouped(self, other: Sequence[Tensor]) -> dict[str, Tensor]:
        """Join the values of the variables without a gradient into a state's ``other``."""
        return {kind: joined([other[i] for i in places]) for kind, places in self._places.items()}

    def read(self) -> State:
        """The state in which training begins."""
        values = [variable.numpy() for variable in (*self.trainable, *self.other)]
        zeros = np.zeros(sum(prod(variable.shape) for variable in self.trainable), "float32")
        return self._state([*values, np.zeros((), "float32"), zeros, zeros])

    def write(self, state: State) -> None:
        """Assign a state's values to the model's variables."""
        trainable, other = self.parts(on_host(state._replace(moments=())), np)  # type: ignore[arg-type]
        for variable, value in zip(self.trainable + self.other, trainable + other, strict=True):
            variable.assign(value)

    def to_bytes(self, state: State) -> np.ndarray:
        """A state as the bytes that checkpoints keep, which are the same on every backend."""
        return np.frombuffer(b"".join(value.tobytes() for value in self._stored(state)), "uint8")

    def from_bytes(self, content: np.ndarray) -> State:
        """What :meth:`to_bytes` was given. Whatever is missing at its end stays as it is."""
        like = self._stored(fresh := self.read())
        content = np.concatenate([content, self.to_bytes(fresh)[len(content) :]])
        parts = np.split(content, np.cumsum([value.nbytes for value in like])[:-1])
        pairs = zip(parts, like, strict=True)
        values = [np.frombuffer(p.tobytes(), v.dtype).reshape(v.shape) for p, v in pairs]
        at = len(self.trainable) + self._in_every_checkpoint
        return self._state([*values[:at], *values[at + 3 :], *values[at : at + 3]])

    def least_bytes(self, state: State) -> int:
        """Count the bytes that every version of a checkpoint has for this network."""
        count = len(self.trainable) + self._in_every_checkpoint + len(state.moments)
        return sum(value.nbytes for value in self._stored(state)[:count])

    def _stored(self, state: State) -> list[np.ndarray]:
        state, at = on_host(state), self._in_every_checkpoint
        trainable, other = self.parts(state, np)
        other = [
            value.astype(_STORED_SEED) if variable.name == _SEED else value
            for variable, value in zip(self.other, other, strict=True)
        ]
        return [*trainable, *other[:at], *state.moments, *other[at:]]

    def _state(self, values: Sequence[np.ndarray]) -> State:
        """Make a state from each variable's value and the moments.

        NumPy joins them, since a device would first compile that.
        """
        count = len(self.trainable)
        weights = np.concatenate([value.ravel() for value in values[:count]])
        other = {
            kind: np.concatenate([values[count + i].ravel() for i in places]).astype(kind)
            for kind, places in self._places.items()
        }
        return on_device(State(weights, other, Moments(*values[-3:])))


def on_host(tensors: Any) -> Any:
    """Nested tensors as NumPy's arrays."""
    return keras.tree.map_structure(lambda x: np.asarray(ops.convert_to_numpy(x)), tensors)


def on_device(arrays: Any) -> Any:
    """Nested arrays as the backend's tensors."""
    return keras.tree.map_structure(ops.convert_to_tensor, arrays)
