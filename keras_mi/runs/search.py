"""Choosing options and recipe fields within a fold. No test trial reaches this module."""

import ast
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from keras_mi._util.description import describe
from keras_mi.errors import DivergedError, SettingError
from keras_mi.runs.calibration import in_class_order
from keras_mi.runs.settings import Settings
from keras_mi.training import Recipe
from keras_mi.training.recipe import FIELDS
from keras_mi.trials import Trials

if TYPE_CHECKING:
    from keras_mi.classifier import MIClassifier

Grid = dict[str, tuple[Any, ...]]
# Of the training trials, for a fold that has no validation trials of its own.
VALIDATION_SHARE = 0.2
_EXAMPLE = "learning_rate=1e-3,3e-4"


def grid_of(given: Mapping[str, Iterable[Any]] | str | Iterable[str]) -> Grid:
    """Read the values to search from a dict, or from texts like ``learning_rate=1e-3,3e-4``."""
    if not isinstance(given, Mapping):
        texts = [given] if isinstance(given, str) else list(given)
        pairs = [text.partition("=")[::2] for text in texts]
        if len({name for name, _ in pairs}) < len(pairs):
            raise SettingError(f"A search names each setting once, as in {_EXAMPLE}.")
        given = {name.strip().replace("-", "_"): _typed(values) for name, values in pairs}
    if not given:
        raise SettingError(f"The search is empty. Give values to try, as in {_EXAMPLE}.")
    grid = {}
    for name, values in given.items():
        is_list = isinstance(values, Iterable) and not isinstance(values, str)
        grid[name] = tuple(values) if is_list else ()
        if not (name and grid[name]):
            raise SettingError(f"The search of {name!r} needs a list of values, as in {_EXAMPLE}.")
        if name == "loss":
            grid[name] = tuple(Recipe(loss=loss).loss for loss in grid[name])
    return grid


def _typed(text: str) -> list[Any]:
    """Numbers, True, None and tuples as Python reads them, and other words as text."""
    try:
        return list(ast.literal_eval(f"[{text}]"))
    except (SyntaxError, ValueError):
        words = [word.strip() for word in text.split(",") if word.strip()]
        return words if len(words) == 1 else [value for word in words for value in _typed(word)]


def candidates(grid: Mapping[str, Iterable[Any]]) -> list[dict[str, Any]]:
    """Every combination of a grid's values, each as a dict."""
    return [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]


def with_values(settings: Settings, values: Mapping[str, Any]) -> Settings:
    """The plain fit that one candidate stands for."""
    fields = {name: value for name, value in values.items() if name in FIELDS}
    options = {name: value for name, value in values.items() if name not in FIELDS}
    recipe, options = replace(settings.recipe, **fields), {**settings.options, **options}
    return replace(settings, recipe=recipe, options=options, search=None)


def findings(
    settings: Settings, validation: Trials, fit: Callable[[int, Settings], "MIClassifier"]
) -> dict[str, Any]:
    """A record's ``search``. ``fit`` trains the candidate with this number, without ``validation``.

    The highest accuracy wins. Among equals the lowest loss does, and then the first.
    """
    tried = []
    for number, values in enumerate(candidates(settings.search or {})):
        candidate = with_values(settings, values)
        # A second stage would train on the validation trials.
        candidate = replace(candidate, recipe=replace(candidate.recipe, second_stage=None))
        try:
            scores = _scores(fit(number, candidate), validation)
        except DivergedError:
            scores = {"accuracy": None, "loss": None}
        tried.append({"values": describe(values), **scores})
    if not (sound := [n for n, one in enumerate(tried) if one["loss"] is not None]):
        raise DivergedError("Training diverged for every candidate of the search.")
    best = max(sound, key=lambda n: (tried[n]["accuracy"], -tried[n]["loss"]))
    choice = {"chosen": tried[best]["values"], "number": best}
    return {"candidates": tried, **choice, "validation_trials": len(validation)}


def _scores(classifier: "MIClassifier", validation: Trials) -> dict[str, Any]:
    shares = in_class_order(
        classifier.predict_proba(validation.without_labels(), adapt=False), validation
    )
    truth = shares[np.arange(len(shares)), validation.labels]
    return {
        "accuracy": round(100 * float(np.mean(shares.argmax(axis=1) == validation.labels)), 4),
        "loss": round(-float(np.log(np.maximum(truth, 1e-30)).mean()), 4),
    }
