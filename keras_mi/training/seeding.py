"""Gives a built network the initial weights and dropout streams of a seed.

Keras would draw them from Python's global generator, which other threads use too
(Dask's do), so seeding that generator would not make a fit repeatable.
"""

from collections.abc import Iterator

import keras
import numpy as np

from keras_mi.models._order import stored_blocks


def all_layers(layer: keras.layers.Layer) -> Iterator[keras.layers.Layer]:
    """A layer or model, and all layers within it, in a fixed order."""
    yield layer
    if isinstance(layer, keras.Model):
        inner = layer.layers
    else:
        own = vars(layer) | vars(layer).get("_modules", {})  # where PyTorch keeps inner layers
        attributes = [value for name, value in sorted(own.items()) if name[0] != "_"]
        inner = [v for value in attributes for v in (value if isinstance(value, list) else [value])]
    for child in inner:
        if isinstance(child, keras.layers.Layer):
            yield from all_layers(child)


def reseed(model: keras.Model, rng: np.random.Generator, weights: bool = True) -> keras.Model:
    """Restart every dropout stream and, with ``weights``, redraw every random weight, in place.

    The layers draw in their stored order, so that a seed gives the fit that was recorded for it.
    """
    blocks = (sorted(block, key=lambda layer: layer.name) for block in stored_blocks(model))
    known = [inner for block in blocks for layer in block for inner in all_layers(layer)]
    places, spare = set(map(id, known)), rng.spawn(1)[0]
    for layer in known:
        _reseed_layer(layer, rng, weights)
    for layer in (layer for layer in all_layers(model) if id(layer) not in places):
        _reseed_layer(layer, spare, weights)
    return model


def _reseed_layer(layer: keras.layers.Layer, rng: np.random.Generator, weights: bool) -> None:
    if isinstance(getattr(layer, "seed_generator", None), keras.random.SeedGenerator):
        layer.seed_generator.state.assign([rng.integers(2**31), 0])
    for name, initializer in sorted(vars(layer).items()):
        if not (weights and name.endswith("_initializer") and hasattr(initializer, "seed")):
            continue
        weight_name = name.removesuffix("_initializer").replace("depthwise", "kernel")
        if (weight := getattr(layer, weight_name)) is not None:
            config = initializer.get_config() | {"seed": int(rng.integers(2**31))}
            value = type(initializer).from_config(config)(weight.shape)
            weight.assign(weight.constraint(value) if weight.constraint else value)
