"""The training loop: epochs, validation and early stopping."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.special import log_softmax

from keras_mi.errors import DivergedError
from keras_mi.training import optimizers
from keras_mi.training.compiled import CompiledModel
from keras_mi.training.recipe import Recipe
from keras_mi.trials import Trials

# Told the share of the recipe's epochs that is done.
Progress = Callable[[float], None]


@dataclass
class History:
    """Per-epoch losses and accuracies (percent), and the epoch whose weights were kept."""

    curves: dict[str, list[float]] = field(default_factory=dict)
    kept_epoch: int = 0

    @property
    def epochs(self) -> int:
        """How many were run."""
        return len(self.curves.get("loss", []))

    def add(self, **values: float) -> None:
        """Append to the curves of these names."""
        for name, value in values.items():
            self.curves.setdefault(name, []).append(value)


def batches(count: int, size: int, rng: np.random.Generator) -> np.ndarray:
    """A shuffled epoch as (batch, index), with every batch full.

    The last is filled up from the first, since a shorter batch would need its own compilation.
    """
    size = min(size, count)
    return np.resize(rng.permutation(count), (-(-count // size), size))


class Trainer:
    """A model in training, with its optimiser's state."""

    def __init__(self, network: CompiledModel, recipe: Recipe, rng: np.random.Generator) -> None:
        self.network, self.recipe, self.rng = network, recipe, rng
        self._step = network.architecture.training_step(recipe)
        size = sum(variable.shape.num_elements() for variable in network.trainable)
        self._state = optimizers.initial_state(size)
        self._variables = [*network.trainable, *network.other, *self._state]

    def step(self, x: np.ndarray, labels: np.ndarray) -> tuple[float, float]:
        """One update; returns the batch's loss and accuracy."""
        rate = np.array(self.recipe.learning_rate, "float32")
        variables = self.network.trainable, self.network.other, self._state
        loss, hits = self._step(*variables, x, labels.astype("int32"), rate)
        return float(loss), 100 * float(hits)

    def run_epoch(self, windows: Trials, progress: Progress) -> tuple[float, float]:
        """One pass over the windows; returns the mean loss and accuracy of its batches."""
        order = batches(len(windows), self.recipe.batch_size, self.rng)
        results = []
        for done, rows in enumerate(order, start=1):
            results.append(self.step(windows.data[rows], windows.labels[rows]))
            _require_finite(results[-1][0], "training")
            progress(done / len(order))
        loss, accuracy = np.mean(results, axis=0)
        return float(loss), float(accuracy)

    def evaluate(self, trials: Trials) -> tuple[float, float]:
        """The loss and accuracy in inference mode."""
        logits = self.network.logits(trials.data)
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


def _require_finite(loss: float, kind: str) -> None:
    if not np.isfinite(loss):
        raise DivergedError(f"Training diverged: the {kind} loss became {loss}.")


def train(
    network: CompiledModel,
    recipe: Recipe,
    windows: Trials,
    validation: Trials | None,
    rng: np.random.Generator,
    progress: Progress | None = None,
) -> History:
    """Train in place, on windows that have been through the pipeline."""
    trainer, history = Trainer(network, recipe, rng), History()
    lowest, best = np.inf, None

    def within_epoch(share: float) -> None:
        if progress:
            progress((history.epochs + share) / recipe.epochs)

    for epoch in range(1, recipe.epochs + 1):
        loss, accuracy = trainer.run_epoch(windows, within_epoch)
        history.add(loss=loss, accuracy=accuracy)
        if validation is not None:
            loss, accuracy = trainer.evaluate(validation)
            history.add(validation_loss=loss, validation_accuracy=accuracy)
        if validation is None or recipe.patience is None:
            history.kept_epoch = epoch
        elif loss < lowest:
            lowest, best, history.kept_epoch = loss, trainer.snapshot(), epoch
        elif epoch - history.kept_epoch >= recipe.patience:
            break
    if best is not None:
        trainer.restore(best)
    return history
