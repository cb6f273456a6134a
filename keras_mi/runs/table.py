"""A paper's table as data: rows x data sets x a split."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from keras_mi import models
from keras_mi._util import own_code
from keras_mi.datasets import Dataset
from keras_mi.errors import SettingError
from keras_mi.evaluation import Split
from keras_mi.models.own import OwnModel, resolve
from keras_mi.papers.checks import Check
from keras_mi.papers.sources import Published, own_results
from keras_mi.runs.search import grid_of
from keras_mi.runs.settings import ADAPTATIONS, FineTuning
from keras_mi.signal import Step
from keras_mi.training import Recipe
from keras_mi.trials import Trials

BASELINE = "lda"


@dataclass(frozen=True)
class Row:
    """One method of a table.

    Attributes:
        name: Its name in ``--models``, in ``table.csv`` and in the published data.
        model: The network or classical decoder, by default the one called ``name``.
        title: The name under which it is shown, by default the model's.
        options: Passed to the model's builder.
        pipeline: Steps in place of the table's.
        recipe: A recipe in place of the table's.
        fine_tuning: Adapt to the tested subject's calibration trials before the test.
        point: The row's curve and place along it, in a table that has an ``axis``.
        ships: ``--record`` keeps its weights: each subject's, or the first fold's of a pool.
        quoted: The paper took the row from elsewhere, so it is shown but never run.
        yardstick: Whether it is a baseline that runs whatever ``--models`` says.
        adaptation: Adapt to the unlabelled test signals: ``"past-trials"`` or
            ``"whole-recording"``. Reports label such a row.
        search: Values to try for options and recipe fields, such as ``{"dropout": [0.2, 0.5]}``.
            Each fold takes the combination that does best on its validation trials.
        reading_of: The row of which this is another fair reading. It has that row's published
            figures, and the verdict goes by the best of them.
    """

    name: str
    model: Any = ""
    title: str = ""
    options: Mapping[str, Any] = field(default_factory=dict)
    pipeline: Sequence[Step] | None = None
    recipe: Recipe | None = None
    fine_tuning: FineTuning | None = None
    point: tuple[str, float] | None = None
    ships: bool = False
    quoted: bool = False
    yardstick: bool = False
    adaptation: str | None = None
    search: Mapping[str, Any] | None = None
    reading_of: str | None = None

    @property
    def stands_for(self) -> str:
        """The name of its row in the paper."""
        return self.reading_of or self.name

    def __post_init__(self) -> None:
        if self.search is not None:
            object.__setattr__(self, "search", grid_of(self.search))
        if self.adaptation not in (None, *ADAPTATIONS):
            known = ", ".join(ADAPTATIONS)
            raise SettingError(f"adaptation is one of {known}, not {self.adaptation!r}.")
        object.__setattr__(self, "model", resolve(self.model or self.name, self.options))
        if isinstance(self.model, OwnModel) and (
            not isinstance(self.name, str) or ":" in self.name.partition("(")[0]
        ):
            object.__setattr__(self, "name", self.model.label.lower())
        title = self.title or models.title(self.model)
        object.__setattr__(self, "title", title)


def quoted(*titles: str) -> list[Row]:
    """Rows that a paper only quotes. ``"EEG-TCNet"`` is named ``eeg_tcnet``.

    Returns:
        A ``Row`` for each title.
    """
    return [
        Row(title.lower().replace("-", "_").replace(" ", "_"), title=title, quoted=True)
        for title in titles
    ]


@dataclass(frozen=True)
class Part:
    """A data set, with whatever a table does differently on it.

    Attributes:
        dataset: A ``Dataset``.
        label: Its name in ``--datasets``, in ``table.csv`` and in the published data; by default
            the data set's own.
        title: The heading under which it is shown.
        models: Rows in place of the table's.
        recipe: A recipe in place of the table's.
        split: A split in place of the table's.
    """

    dataset: Dataset
    label: str = ""
    title: str = ""
    models: Sequence[str | Row] | None = None
    recipe: Recipe | None = None
    split: Split | None = None

    def __post_init__(self) -> None:
        require_kind("data", self.dataset, Dataset)
        object.__setattr__(self, "label", self.label or self.dataset.name)
        object.__setattr__(self, "title", self.title or self.dataset.title)


@dataclass(frozen=True)
class View:
    """A figure of a trained model, drawn from the first fit of ``row`` that tests ``subject``.

    If a run has no such fit, the row's first one stands in.

    Attributes:
        name: The text with which the names of its files begin.
        draw: A function of the fitted classifier and its test trials; see ``keras_mi.views``.
        row: The name of the row.
        subject: The number of the subject, if it matters.
    """

    name: str
    draw: Callable[..., Any]
    row: str
    subject: int | None = None


@dataclass(frozen=True)
class Demo:
    """The size of a table's ``--demo``, which runs first folds on simulated EEG.

    Attributes:
        subjects: How many simulated people there are, or their numbers.
        trials_per_class: How many trials of each class a subject has.
        seconds: The length of a trial.
        sfreq: The sampling rate in hertz.
        epochs: The number of epochs, in place of the recipe's.
        batch_size: The batch size, in place of the recipe's.
    """

    subjects: int | tuple[int, ...] = 3
    trials_per_class: int = 20
    seconds: float = 2.0
    sfreq: float = 128.0
    epochs: int = 8
    batch_size: int = 32


@dataclass(frozen=True)
class Table:
    """An experiment and what its paper reports.

    Attributes:
        title: The heading under which it is shown.
        data: The data sets, each a ``Dataset`` or a ``Part``.
        split: A ``Split``, which says which trials are tested.
        pipeline: The steps that prepare the trials for every network.
        recipe: How every network is trained.
        models: Model names, or :class:`Row` for anything more.
        published: The paper's numbers, or the name of a CSV file with them beside the script.
        metrics: Keys of ``keras_mi.evaluation.metrics.OVERALL``. The accuracy is always shown.
        per_class: Also show the confusion matrix, with each class's precision, recall and F1.
        against: The row that the others are tested against over the subjects, by ``test``.
        test: A key of ``keras_mi.evaluation.statistics.TITLES``.
        axis: What the rows' ``point`` varies; the figure then shows curves instead of bars.
        views: Figures to draw of trained networks.
        check: Compares the built network with the paper before anything trains.
        quick_epochs: The most that ``--quick`` runs.
        demo: The size of its ``--demo``.
        chance: The accuracy to show for guessing, in place of the one that the folds give.
        proposed: The row of the method that the paper proposes; by default ``against``.
        screens: Always try LDA on the slow waves alone, and say so if that does about as well.
        flaw: Why its split is no fair test of its trials, as a clause. The verdict then says that.
    """

    title: str
    data: Sequence[Dataset | Part]
    split: Split
    pipeline: Sequence[Step]
    recipe: Recipe
    models: Sequence[str | Row] = ()
    published: Published = field(default_factory=dict)
    metrics: Sequence[str] = ("accuracy", "kappa")
    per_class: bool = False
    against: str | None = None
    test: str = "wilcoxon"
    axis: str | None = None
    views: Sequence[View] = ()
    check: Callable[[], Check] | None = None
    quick_epochs: int = 5
    demo: Demo = Demo()
    chance: float | None = None
    proposed: str | None = None
    screens: bool = False
    flaw: str = ""

    def __post_init__(self) -> None:
        if isinstance(self.published, str | os.PathLike):
            path = own_code.callers_folder() / Path(self.published).expanduser()
            object.__setattr__(self, "published", own_results(path))
        object.__setattr__(self, "proposed", self.proposed or self.against)
        if "accuracy" not in self.metrics:
            object.__setattr__(self, "metrics", ("accuracy", *self.metrics))

    @property
    def parts(self) -> list[Part]:
        """Each data set of ``data``, as a :class:`Part`."""
        parts = [part if isinstance(part, Part) else Part(part) for part in self.data]
        return _told_apart(parts, "label", "data sets", 'Part(dataset, "another_label")')

    def rows(self, part: Part) -> list[Row]:
        """The rows that are run on one part.

        Args:
            part: One of ``parts``.

        Returns:
            A list of ``Row``.
        """
        rows = [row if isinstance(row, Row) else Row(row) for row in part.models or self.models]
        return _told_apart(rows, "name", "rows", 'Row("another_name", model)')

    def with_yardstick(self) -> "Table":
        """A copy that has shrinkage LDA as the last row of each part that lacked it.

        Returns:
            Another ``Table``.
        """

        def completed(part: Part) -> Part:
            rows = self.rows(part)
            present = any(row.name == BASELINE for row in rows)
            return part if present else replace(part, models=[*rows, Row(BASELINE, yardstick=True)])

        return replace(self, data=[completed(part) for part in self.parts])


def require_kind(name: str, value: Any, kind: type) -> None:
    """Refuse an attribute of another type, such as a class that lacks its brackets."""
    if not isinstance(value, kind):
        raise SettingError(f"A table's {name} needs a {kind.__name__}, not {value!r}.")


def _told_apart(items: list[Any], key: str, noun: str, remedy: str) -> list[Any]:
    """Parts or rows with distinct titles. Runs and reports would mix up two that are alike."""
    names, titles = [getattr(item, key) for item in items], [item.title for item in items]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise SettingError(f"Two {noun} have the {key} {repeated[0]!r}. Tell them apart: {remedy}.")
    return [
        replace(item, title=f"{item.title} ({name})") if titles.count(item.title) > 1 else item
        for item, name in zip(items, names, strict=True)
    ]


@dataclass(frozen=True)
class Listing:
    """A table of layers or counts. Nothing trains: the paper is compared with what is built.

    Attributes:
        title: The heading under which it is shown.
        model: The name of the network.
        source: The published data file, which is all that ``--report`` shows.
        check: A function that compares the two. It takes the trials of any ``data``, by name.
        data: The data sets that ``check`` needs.
    """

    title: str
    model: str
    source: str
    check: Callable[[], Check] | Callable[[Mapping[str, Trials]], Check]
    data: Sequence[Dataset] = ()
