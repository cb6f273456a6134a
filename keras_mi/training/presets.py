"""The papers' pipelines and recipes, and which of them a model gets by default."""

from dataclasses import replace
from math import ceil

from keras_mi.models.catalogue import RECOMMENDED, entry_of
from keras_mi.models.own import Model
from keras_mi.signal import (
    BandPass,
    Centre,
    EuclideanAlignment,
    GaussianCopy,
    HeadToTail,
    Mirror,
    RecordingAlignment,
    Rhythms,
    SlidingWindows,
    Spline,
    Step,
    SumDifference,
    UnitPower,
    ZScore,
)
from keras_mi.training.recipe import Recipe

MSEI_PIPELINE = (
    ZScore(),
    Spline(extra=50),
    SlidingWindows(count=5, stride=10),
    GaussianCopy(0.005),
)
# The paper stops early but gives no patience.
MSEI_FOUR_CLASS = Recipe(learning_rate=5e-4, batch_size=256, epochs=100, patience=10)
MSEI_TWO_CLASS = replace(MSEI_FOUR_CLASS, learning_rate=1e-4, batch_size=128)

EISATC_PIPELINE = (ZScore(),)
EISATC_RECIPE = Recipe(
    optimizer="pytorch_adam",
    weight_decay=1e-3,
    epochs=3000,
    patience=300,
    monitor="accuracy+loss",
    second_stage=800,
    double_softmax=True,
)

MSHCNN_UNCODED = (BandPass(0.5, 40, order=6), ZScore("trial"))
MSHCNN_PIPELINE = (*MSHCNN_UNCODED, SumDifference())
MSHCNN_RECIPE = Recipe(optimizer="sgd", weight_decay=0.1, batch_size=20, epochs=100)

MSCTANN_PIPELINE = (BandPass(8, 30), HeadToTail(50))
# The paper gives neither the batch size nor the period. The last epoch ends a period.
MSCTANN_RECIPE = Recipe(optimizer="pytorch_adam", batch_size=32, epochs=50, restart_period=10)

AMEEGNET_RECIPE = Recipe(optimizer="pytorch_adam", epochs=1000)

RECOMMENDED_PIPELINE = (Centre(), EuclideanAlignment())
RECOMMENDED_RECIPE = Recipe(
    optimizer="adamw", learning_rate=3e-3, weight_decay=0.01, one_cycle=True, segments=8, epochs=20
)
RECOMMENDED_TUNING = replace(RECOMMENDED_RECIPE, learning_rate=1e-3, epochs=15)
# Those epochs are for thousands of trials. On a few, BatchNorm's statistics would not even settle.
_FEWEST_UPDATES, _FEWEST_TUNING_UPDATES = 1000, 100

HANDS_PIPELINE = (Rhythms(), RecordingAlignment(), UnitPower(), Mirror())

# By the names that the catalogue of models gives. MSEI-ENet's recipe depends on the classes.
_METHODS: dict[str, tuple[tuple[Step, ...], Recipe]] = {
    "msei": (MSEI_PIPELINE, MSEI_FOUR_CLASS),
    "eisatc": (EISATC_PIPELINE, EISATC_RECIPE),
    "mshcnn": (MSHCNN_PIPELINE, MSHCNN_RECIPE),
    "mshcnn_uncoded": (MSHCNN_UNCODED, MSHCNN_RECIPE),
    "msctann": (MSCTANN_PIPELINE, MSCTANN_RECIPE),
    "msctann_unfiltered": ((HeadToTail(50),), MSCTANN_RECIPE),
    "ameegnet": ((), AMEEGNET_RECIPE),
    "recommended": (RECOMMENDED_PIPELINE, RECOMMENDED_RECIPE),
    "hands": (HANDS_PIPELINE, RECOMMENDED_RECIPE),
    "hands_classical": (HANDS_PIPELINE, Recipe()),
    "none": ((), Recipe()),
}


def own_steps(model: Model) -> tuple[Step, ...]:
    """Steps that are part of a model's method, whichever paper's pipeline comes before them.

    Args:
        model: The name of a model, such as ``"eegnet"``.

    Returns:
        A tuple of steps.
    """
    return entry_of(model).own_steps


def paper_steps(model: Model) -> tuple[Step, ...]:
    """The pipeline of the model's paper; for a baseline, of a paper that compares with it.

    Args:
        model: The name of a model, such as ``"eegnet"``.

    Returns:
        A tuple of steps.
    """
    return _METHODS[entry_of(model).method][0]


def default_pipeline(model: Model) -> tuple[Step, ...]:
    """The steps that a model gets by default.

    Args:
        model: The name of a model, such as ``"eegnet"``.

    Returns:
        Its paper's steps, and then its own.
    """
    return (*paper_steps(model), *own_steps(model))


def default_layers(model: Model) -> str:
    """Which layers fine-tuning trains.

    Args:
        model: The name of a model, such as ``"eegnet"``.

    Returns:
        ``"all"`` or ``"classifier"``.
    """
    return "all" if model in RECOMMENDED else "classifier"


def default_recipe(model: Model, n_classes: int, n_trials: int | None = None) -> Recipe:
    """The recipe of the same paper as :func:`paper_steps`. Ours runs longer on few trials.

    Args:
        model: The name of a model, such as ``"eegnet"``.
        n_classes: The number of classes.
        n_trials: The number of training trials, if it is known.

    Returns:
        A ``Recipe``.
    """
    if model in RECOMMENDED and n_trials:
        return _lengthened(RECOMMENDED_RECIPE, n_trials, _FEWEST_UPDATES)
    method = entry_of(model).method
    return MSEI_TWO_CLASS if (method, n_classes) == ("msei", 2) else _METHODS[method][1]


def tuning_recipe(n_windows: int, model: Model = "") -> Recipe:
    """The default for fine-tuning any network.

    Args:
        n_windows: The number of windows to learn from.
        model: The name of a model, such as ``"eegnet"``.

    Returns:
        A ``Recipe``.
    """
    if entry_of(model).method == "hands":  # it was tested on ten trials, without more epochs
        return RECOMMENDED_TUNING
    return _lengthened(RECOMMENDED_TUNING, n_windows, _FEWEST_TUNING_UPDATES)


def _lengthened(recipe: Recipe, n_windows: int, updates: int) -> Recipe:
    per_epoch = ceil(2 * n_windows / recipe.batch_size)  # recombination doubles them
    return replace(recipe, epochs=max(recipe.epochs, ceil(updates / per_epoch)))
