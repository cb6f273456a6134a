"""A model in training: its updates, batch by batch, and its validation."""

from collections.abc import Callable
from math import prod

import numpy as np
from scipy.special import log_softmax, softmax

from keras_mi.errors import DivergedError
from keras_mi.training.compiled import CompiledModel
from keras_mi.training.recipe import Recipe
from keras_mi.training.shuffling import pieced, shuffled
from keras_mi.training.state import Fixed, on_device, on_host
from keras_mi.trials import Trials

# Told the share of the recipe's epochs that is done.
Progress = Callable[[float], None]
# A loss and an accuracy.
Scores = tuple[float, float]


class Trainer:
    """Hands the device one batch at a time, which suits a CPU.

    Attributes:
        state: The weights and the optimiser's memory. The model gets them by :meth:`publish`.
    """

    def __init__(
        self,
        network: CompiledModel,
        recipe: Recipe,
        rng: np.random.Generator,
        only: str = "",
    ) -> None:
        """Prepare a fit. ``only`` limits the updates to the layers with this text in their names.

        The others stay in training mode: dropout acts, and BatchNorm's statistics advance.
        """
        self.network, self.recipe, self.rng = network, recipe, rng
        self.rate = recipe.learning_rate
        self.state = self._published = network.variables.read()
        self._step = network.architecture.compiled_step(recipe)
        weights = network.variables.trainable
        sizes = [prod(weight.shape) for weight in weights]
        frozen = np.repeat([only not in weight.path for weight in weights], sizes)
        self.fixed = on_device(Fixed(frozen, np.ones(network.architecture.classes, "float32")))

    def weigh_classes(self, weights: np.ndarray) -> None:
        """Weigh each trial's loss by its class from now on. ``weights`` is (class,)."""
        self.fixed = self.fixed._replace(class_weights=on_device(weights))

    def step(self, x: np.ndarray, labels: np.ndarray) -> Scores:
        """One update; returns the batch's loss and accuracy."""
        batch = x, labels.astype("int32"), np.array(self.rate, "float32")
        self.state, scores = self._step(self.state, *batch, self.fixed)
        loss, hits = on_host(scores).tolist()
        return loss, 100 * hits

    def run_epoch(
        self, windows: Trials, progress: Progress, results: list[Scores] | None = None
    ) -> Scores:
        """One pass over the windows; returns the mean loss and accuracy of its batches.

        Each batch's are added to ``results``. The batches that it has already are skipped.
        """
        order = shuffled(windows, self.recipe, self.rng)
        results = [] if results is None else results
        while len(results) < len(order):
            for scores in self._advance(windows, order[len(results) :]):
                _require_finite(scores[0], "training")
                results.append(scores)
            progress(len(results) / len(order))
        return mean_scores(results)

    def _advance(self, windows: Trials, order: np.ndarray) -> list[Scores]:
        """Learn from the first of these batches, or from more of them."""
        return [self.step(pieced(windows.data, order[0]), windows.labels[order[0, :, 0]])]

    def evaluate(self, trials: Trials) -> Scores:
        """The loss and accuracy in inference mode."""
        logits = self._logits(trials)
        loss = self._loss(logits, trials.labels)
        _require_finite(loss, "validation")
        return loss, 100 * float(np.mean(logits.argmax(axis=1) == trials.labels))

    def _loss(self, logits: np.ndarray, labels: np.ndarray) -> float:
        if self.recipe.loss or self.recipe.label_smoothing or self.recipe.class_weight:
            scores, truth = on_device((logits, labels.astype("int32")))
            loss = self.recipe.loss_of(scores, truth, self.fixed.class_weights)
            return float(on_host(loss))
        # A device would take longer to start on this than the processor to finish it.
        logits = softmax(logits, axis=1) if self.recipe.double_softmax else logits
        return -float(log_softmax(logits, axis=1)[np.arange(len(labels)), labels].mean())

    def _logits(self, trials: Trials) -> np.ndarray:
        self.publish()
        return self.network.logits(trials.data)

    def publish(self) -> None:
        """Give the model the weights that training has reached."""
        if self._published is not self.state:
            self.network.variables.write(self.state)
            self._published = self.state


def mean_scores(results: list[Scores]) -> Scores:
    loss, accuracy = np.mean(results, axis=0)
    return float(loss), float(accuracy)


def _require_finite(loss: float, kind: str) -> None:
    if not np.isfinite(loss):
        raise DivergedError(f"Training diverged: the {kind} loss became {loss}.")
