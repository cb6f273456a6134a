"""The papers' pipelines and recipes, and which of them a model gets by default."""

from dataclasses import replace

from keras_mi.signal import GaussianCopy, Mirror, SlidingWindows, Spline, Step, ZScore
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


def own_steps(model: str) -> tuple[Step, ...]:
    """Steps that are part of a model's method, whichever paper's pipeline comes before them."""
    return (Mirror(),) if model == "smtransformer" else ()


def default_pipeline(model: str) -> tuple[Step, ...]:
    """The pipeline of the model's paper; for a baseline, of the paper that compares with it."""
    return (*MSEI_PIPELINE, *own_steps(model))


def default_recipe(model: str, n_classes: int) -> Recipe:
    """The recipe of the same paper as :func:`default_pipeline`."""
    return MSEI_TWO_CLASS if n_classes == 2 else MSEI_FOUR_CLASS
