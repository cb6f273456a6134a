"""Metrics, all computed from a confusion matrix, since that is what records and papers keep.

Rows are true classes and columns predicted ones. Kappa is a fraction; the rest are percentages.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike


def confusion_matrix(labels: ArrayLike, predictions: ArrayLike, n_classes: int) -> np.ndarray:
    """Count how often each class is predicted as each.

    Args:
        labels: Each trial's true class, counted from 0.
        predictions: Each trial's predicted class.
        n_classes: The number of classes.

    Returns:
        Counts of trials, as (true class, predicted class).
    """
    pairs = np.asarray(labels) * n_classes + np.asarray(predictions)
    return np.bincount(pairs, minlength=n_classes**2).reshape(n_classes, n_classes)


def _percent(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return 100 * part / np.maximum(whole, 1)


def accuracy(confusion: np.ndarray) -> float:
    """The share of trials classified correctly.

    Args:
        confusion: Counts of trials, as (true class, predicted class).

    Returns:
        A percentage.
    """
    return float(_percent(np.trace(confusion), confusion.sum()))


def kappa(confusion: np.ndarray) -> float:
    """Cohen's kappa: agreement beyond what the row and column totals give by chance.

    Args:
        confusion: Counts of trials, as (true class, predicted class).

    Returns:
        1 for no mistakes, and 0 for guessing.
    """
    chance = confusion.sum(axis=0) @ confusion.sum(axis=1) / confusion.sum() ** 2
    return float((accuracy(confusion) / 100 - chance) / (1 - chance)) if chance < 1 else 0.0


def precision(confusion: np.ndarray) -> np.ndarray:
    """How many of the predictions of a class are right.

    Args:
        confusion: Counts of trials, as (true class, predicted class).

    Returns:
        A percentage for each class; 0 for one that is never predicted.
    """
    return _percent(np.diag(confusion), confusion.sum(axis=0))


def recall(confusion: np.ndarray) -> np.ndarray:
    """How many of the trials of a class are found.

    Args:
        confusion: Counts of trials, as (true class, predicted class).

    Returns:
        A percentage for each class.
    """
    return _percent(np.diag(confusion), confusion.sum(axis=1))


def f1(confusion: np.ndarray) -> np.ndarray:
    """The harmonic mean of precision and recall.

    Args:
        confusion: Counts of trials, as (true class, predicted class).

    Returns:
        A percentage for each class.
    """
    return _percent(2 * np.diag(confusion), confusion.sum(axis=0) + confusion.sum(axis=1))


def macro_f1(confusion: np.ndarray) -> float:
    """The mean F1 score of the classes that occur among the labels or the predictions.

    Args:
        confusion: Counts of trials, as (true class, predicted class).

    Returns:
        A percentage.
    """
    return float(f1(confusion)[(confusion + confusion.T).any(axis=0)].mean())


OVERALL: dict[str, Callable[[np.ndarray], float]] = {
    "accuracy": accuracy,
    "kappa": kappa,
    "macro_f1": macro_f1,
}
PER_CLASS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "precision": precision,
    "recall": recall,
    "f1": f1,
}


def by_class(classes: Sequence[str]) -> dict[str, Callable[[np.ndarray], float]]:
    """The per-class metrics one by one, named like ``recall_left_hand``."""

    def of_class(
        score: Callable[[np.ndarray], np.ndarray], label: int
    ) -> Callable[[np.ndarray], float]:
        return lambda confusion: float(score(confusion)[label])

    return {
        f"{metric}_{name}": of_class(score, label)
        for label, name in enumerate(classes)
        for metric, score in PER_CLASS.items()
    }
