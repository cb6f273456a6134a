"""Early stopping."""

import math


class EarlyStopping:
    """Judges each epoch by a recipe's ``monitor`` and ``patience``."""

    def __init__(self, monitor: str, patience: int) -> None:
        self._monitor, self._patience = monitor, patience
        self._lowest_loss, self._best_accuracy, self._waited = math.inf, -math.inf, 0

    def keeps(self, loss: float, accuracy: float) -> bool:
        """Note an epoch; returns whether its weights are the best so far."""
        lower = loss < self._lowest_loss and self._monitor != "accuracy"
        higher = accuracy > self._best_accuracy and self._monitor != "loss"
        keep = higher or (lower and (self._monitor == "loss" or accuracy >= self._best_accuracy))
        self._lowest_loss = min(loss, self._lowest_loss)
        self._best_accuracy = max(accuracy, self._best_accuracy)
        self._waited = 0 if lower or higher else self._waited + 1
        return keep

    @property
    def state(self) -> tuple[float, float, int]:
        """The lowest loss, the best accuracy and the epochs waited, for a checkpoint."""
        return self._lowest_loss, self._best_accuracy, self._waited

    @state.setter
    def state(self, noted: tuple[float, float, int]) -> None:
        self._lowest_loss, self._best_accuracy, self._waited = noted

    @property
    def exhausted(self) -> bool:
        """Whether the patience is used up, so that training should stop."""
        return self._waited >= self._patience
