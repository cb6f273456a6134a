"""Metrics, all computed from a confusion matrix, since that is what records and papers keep.

Rows are true classes and columns predicted ones. Kappa is a fraction; the rest are percentages.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike


def confusion_matrix(labels: ArrayLike, predictions: ArrayLike, n_classes: int) -> np.ndarray:
    """Counts of each (true, predicted) pair of class indices."""
    pairs = np.asarray(labels) * n_classes + np.asarray(predictions)
    return np.bincount(pairs, minlength=n_classes**2).reshape(n_classes, n_classes)


def _percent(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return 100 * part / np.maximum(whole, 1)


def accuracy(confusion: np.ndarray) -> float:
    """The share of trials classified correctly."""
    return float(_percent(np.trace(confusion), confusion.sum()))


def kappa(confusion: np.ndarray) -> float:
    """Cohen's kappa: agreement beyond what the row and column totals give by chance."""
    chance = confusion.sum(axis=0) @ confusion.sum(axis=1) / confusion.sum() ** 2
    return float((accuracy(confusion) / 100 - chance) / (1 - chance)) if chance < 1 else 0.0


def precision(confusion: np.ndarray) -> np.ndarray:
    """Per class; zero for one that is never predicted."""
    return _percent(np.diag(confusion), confusion.sum(axis=0))


def recall(confusion: np.ndarray) -> np.ndarray:
    """Per class."""
    return _percent(np.diag(confusion), confusion.sum(axis=1))


def f1(confusion: np.ndarray) -> np.ndarray:
    """Per class: the harmonic mean of precision and recall."""
    return _percent(2 * np.diag(confusion), confusion.sum(axis=0) + confusion.sum(axis=1))


def macro_f1(confusion: np.ndarray) -> float:
    """The mean of the classes' F1 scores."""
    return float(f1(confusion).mean())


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
