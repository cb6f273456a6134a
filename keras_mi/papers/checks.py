"""Comparing a built network with the counts and shapes that its paper prints."""

from dataclasses import dataclass
from math import prod
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import keras


@dataclass(frozen=True)
class Comparison:
    """One count or shape. ``published`` is None for a line that only informs."""

    item: str
    published: int | str | None
    built: int | str
    note: str = ""

    @property
    def agrees(self) -> bool:
        """Whether nothing published is contradicted."""
        return self.published is None or self.published == self.built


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
