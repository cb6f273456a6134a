"""The order in which stored files, checkpoints and seeds know a network's layers.

Up to version 0.2, a block such as ``front1`` was one layer, and the order was Keras's for that
graph: by the distance from the output, and among equals as they are met from there.
"""

import re
from typing import TYPE_CHECKING, Any

from keras_mi.models import catalogue

if TYPE_CHECKING:
    import keras

_BLOCK = re.compile(r"(.*(?:front|bank|attention)\d+)_.+")


def stored_order(model: "keras.Model") -> list["keras.Variable"]:
    """A network's weights, in the order that ``get_weights()`` had up to keras_mi 0.2.

    Assign an older array to one as ``weight.assign(array.reshape(weight.shape))``.

    Args:
        model: One of the suite's networks.

    Returns:
        A list of its variables.
    """
    return [weight for block in stored_blocks(model) for layer in block for weight in layer.weights]


def stored_blocks(model: "keras.Model") -> list[list[Any]]:
    """The layers of each block. A user's network is one block, with itself as the only layer."""
    return _blocks(model) if model.name in catalogue.ALL else [[model]]


def _blocks(model: "keras.Model") -> list[list[Any]]:
    import keras

    if members := [layer for layer in model.layers if isinstance(layer, keras.Model)]:
        return [block for member in members for block in _blocks(member)]
    makers = {id(y): one for one in model.operations for y in keras.tree.flatten(one.output)}
    blocks: dict[str, list[Any]] = {}
    inputs: dict[str, list[str]] = {}

    def source(tensor: Any) -> str:
        layer = makers[id(tensor)]
        return source(keras.tree.flatten(layer.input)[0]) if _is_new(layer) else _block_of(layer)

    for layer in (one for one in model.operations if not _is_new(one)):
        name, reads = _block_of(layer), map(source, keras.tree.flatten(layer.input))
        inputs.setdefault(name, []).extend(one for one in reads if one != name)
        # That dropout shared its stream of random numbers with the block's other one.
        is_stored = isinstance(layer, keras.Layer) and not layer.name.endswith("_temporal_dropout")
        blocks.setdefault(name, []).extend([layer] * is_stored)

    met: dict[str, None] = {}
    finished: list[str] = []

    def visit(name: str) -> None:
        if name not in met:
            met[name] = None
            # Keras's attention takes the value before the key.
            for one in sorted(inputs[name]) if len(blocks[name]) > 1 else inputs[name]:
                visit(one)
            finished.append(name)

    visit(source(model.output))
    depth = dict.fromkeys(met, 0)
    for name in reversed(finished):
        steps = 2 if "spatial_conv" in name else 1  # a layer that joined the electrodes came first
        depth |= {one: max(depth[one], depth[name] + steps) for one in inputs[name]}
    return [sorted(blocks[name], key=_place) for name in sorted(met, key=lambda n: -depth[n])]


def _block_of(layer: Any) -> str:
    return _BLOCK.sub(r"\1", layer.name)


def _is_new(layer: Any) -> bool:
    """Whether a layer had no counterpart in the networks of version 0.2."""
    is_idle = getattr(layer, "rate", 1) == 0 or (
        isinstance(layer.input, list) and len(layer.input) == 1
    )
    return (is_idle or "squeeze" in layer.name) and not _BLOCK.match(f"{layer.name}_.")


def _place(layer: Any) -> tuple[int, bool]:
    """Within a block: branch by branch, and the dropout first."""
    branch = re.search(r"\d+_branch(\d+)", layer.name)
    return int(branch[1]) if branch else 0, not hasattr(layer, "rate")
