"""Comparing a built network with the counts and shapes that its paper prints."""

from dataclasses import dataclass
from math import prod
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import keras


@dataclass(frozen=True)
class Comparison:
    """One count or shape, as the paper prints it and as it was built.

    Attributes:
        published: None for a line that only informs.
        built: None if the data to count is missing.
        binding: Whether a difference is a fault of ours, rather than only worth reporting.
    """

    item: str
    published: int | str | None
    built: int | str | None
    note: str = ""
    dataset: str = ""
    binding: bool = True

    @property
    def agrees(self) -> bool:
        """Whether nothing published is contradicted."""
        return self.verdict != "MISMATCH"

    @property
    def verdict(self) -> str:
        """The outcome in a word or two."""
        if self.published is None or self.built is None:
            return "no data" if self.built is None else ""
        if self.published == self.built:
            return "equal"
        return "MISMATCH" if self.binding else f"{int(self.built) - int(self.published):+,}"


@dataclass(frozen=True)
class Check:
    """The comparisons for one table of a paper, and what else a reader should know of it."""

    title: str
    comparisons: list[Comparison]
    remark: str = ""

    @property
    def passed(self) -> bool:
        """Whether every comparison agrees."""
        return all(comparison.agrees for comparison in self.comparisons)


def count(model: "keras.Model", *prefixes: str, trainable_only: bool = False) -> int:
    """The weights of the layers whose names start with a prefix; with none, of all layers."""
    return sum(
        prod(weight.shape)
        for layer in model.layers
        if layer.name.startswith(prefixes or "")
        for weight in (layer.trainable_weights if trainable_only else layer.weights)
    )


def shape(model: "keras.Model", layer: str) -> str:
    """A layer's output as the papers print it: maps x time, or the number of features."""
    return " x ".join(map(str, reversed(model.get_layer(layer).output.shape[1:][-2:])))


def compare_layer(
    model: "keras.Model", layer: str, item: str, published: dict[str, str], dataset: str = ""
) -> list[Comparison]:
    """Compare a layer with its line in a paper's table, in each column that the line fills."""
    found = model.get_layer(layer)
    built = {
        "output (maps x time)": lambda: shape(model, layer),
        "kernel": lambda: (getattr(found, "kernel_size", None) or found.pool_size)[-1],
        "stride": lambda: found.strides[-1],
        "parameters": found.count_params,
    }
    return [
        Comparison(f"{item}: {column}", published[column], str(measure()), dataset=dataset)
        for column, measure in built.items()
        if published.get(column)
    ]
