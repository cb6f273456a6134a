"""A paper's table as data: rows x data sets x a split."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from keras_mi import models
from keras_mi.datasets import Dataset
from keras_mi.evaluation import Split
from keras_mi.papers.checks import Check
from keras_mi.papers.sources import Published
from keras_mi.signal import Step
from keras_mi.training import Recipe


@dataclass(frozen=True)
class Row:
    """One method of a table.

    Attributes:
        name: In ``--models``, in ``table.csv`` and in the published data.
        model: The network, by default the one called ``name``.
        title: As it is shown, by default the model's.
        options: Passed to the model's builder.
        pipeline, recipe: In place of the table's.
    """

    name: str
    model: str = ""
    title: str = ""
    options: Mapping[str, Any] = field(default_factory=dict)
    pipeline: Sequence[Step] | None = None
    recipe: Recipe | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "model", self.model or self.name)
        object.__setattr__(self, "title", self.title or models.title(self.model))


@dataclass(frozen=True)
class Demo:
    """The size of a table's ``--demo``, which runs its first fold on simulated EEG."""

    subjects: int = 3
    trials_per_class: int = 20
    seconds: float = 2.0
    sfreq: float = 128.0
    epochs: int = 8
    batch_size: int = 32


@dataclass(frozen=True)
class Table:
    """An experiment and what its paper reports.

    Attributes:
        models: Model names, or :class:`Row` for anything more.
        metrics: Keys of ``keras_mi.evaluation.metrics.OVERALL``.
        check: Compares the built network with the paper before anything trains.
        quick_epochs: The most that ``--quick`` runs.
    """

    title: str
    data: Sequence[Dataset]
    split: Split
    pipeline: Sequence[Step]
    recipe: Recipe
    models: Sequence[str | Row]
    published: Published = field(default_factory=dict)
    metrics: Sequence[str] = ("accuracy", "kappa")
    check: Callable[[], Check] | None = None
    quick_epochs: int = 5
    demo: Demo = Demo()

    @property
    def rows(self) -> list[Row]:
        """``models``, each as a :class:`Row`."""
        return [Row(row) if isinstance(row, str) else row for row in self.models]
