"""A model in training: its updates, batch by batch, and its validation."""

from collections.abc import Callable

import numpy as np
from scipy.special import log_softmax, softmax

from keras_mi.errors import DivergedError
from keras_mi.training import optimizers
from keras_mi.training.compiled import CompiledModel
from keras_mi.training.recipe import Recipe
from keras_mi.training.recombination import with_recombined
from keras_mi.trials import Trials

# Told the share of the recipe's epochs that is done.
Progress = Callable[[float], None]
# A loss and an accuracy.
Scores = tuple[float, float]


def batches(count: int, size: int, rng: np.random.Generator) -> np.ndarray:
    """A shuffled epoch as (batch, index), with every batch full.

    The last is filled up from the first, since a shorter batch would need its own compilation.
    """
    size = min(size, count)
    return np.resize(rng.permutation(count), (-(-count // size), size))


class Trainer:
    """A model in training, with its optimiser's state."""

    def __init__(
        self,
        network: CompiledModel,
        recipe: Recipe,
        rng: np.random.Generator,
        only: str = "",
    ) -> None:
        """``only`` limits the updates to the layers with this text in their names.

        The others stay in training mode: dropout acts, and BatchNorm's statistics advance.
        """
        self.network, self.recipe, self.rng = network, recipe, rng
        self.rate = recipe.learning_rate
        self._step = network.architecture.training_step(recipe)
        self._frozen = np.array([only not in w.path for w in network.model.trainable_variables])
        size = sum(variable.shape.num_elements() for variable in network.trainable)
        self._state = optimizers.initial_state(size)
        self._variables = [*network.trainable, *network.other, *self._state]

    def step(self, x: np.ndarray, labels: np.ndarray) -> tuple[float, float]:
        """One update; returns the batch's loss and accuracy."""
        rate = np.array(self.rate, "float32")
        variables = self.network.trainable, self.network.other, self._state
        loss, hits = self._step(*variables, x, labels.astype("int32"), rate, self._frozen)
        return float(loss), 100 * float(hits)

    def run_epoch(
        self, windows: Trials, progress: Progress, results: list[Scores] | None = None
    ) -> Scores:
        """One pass over the windows; returns the mean loss and accuracy of its batches.

        Each batch's are added to ``results``. The batches that it has already are skipped.
        """
        if self.recipe.segments:
            windows = with_recombined(windows, self.recipe.segments, self.rng)
        order = batches(len(windows), self.recipe.batch_size, self.rng)
        results = [] if results is None else results
        for rows in order[len(results) :]:
            results.append(self.step(windows.data[rows], windows.labels[rows]))
            _require_finite(results[-1][0], "training")
            progress(len(results) / len(order))
        return mean_scores(results)

    def evaluate(self, trials: Trials) -> tuple[float, float]:
        """The loss and accuracy in inference mode."""
        logits = self.network.logits(trials.data)
        logits = softmax(logits, axis=1) if self.recipe.double_softmax else logits
        loss = -float(log_softmax(logits, axis=1)[np.arange(len(trials)), trials.labels].mean())
        _require_finite(loss, "validation")
        return loss, 100 * float(np.mean(logits.argmax(axis=1) == trials.labels))

    def snapshot(self) -> list[np.ndarray]:
        """The weights and the optimiser's state."""
        return [variable.numpy() for variable in self._variables]

    def restore(self, snapshot: list[np.ndarray]) -> None:
        """Go back to a :meth:`snapshot`."""
        for variable, value in zip(self._variables, snapshot, strict=True):
            variable.assign(value)


def mean_scores(results: list[Scores]) -> Scores:
    loss, accuracy = np.mean(results, axis=0)
    return float(loss), float(accuracy)


def _require_finite(loss: float, kind: str) -> None:
    if not np.isfinite(loss):
        raise DivergedError(f"Training diverged: the {kind} loss became {loss}.")
