"""The training loop: epochs, validation and early stopping."""

from collections.abc import Callable

import numpy as np
from scipy.special import log_softmax, softmax

from keras_mi.errors import DivergedError
from keras_mi.training import optimizers
from keras_mi.training.compiled import CompiledModel
from keras_mi.training.history import History
from keras_mi.training.recipe import Recipe
from keras_mi.training.recombination import with_recombined
from keras_mi.training.stopping import EarlyStopping
from keras_mi.trials import Trials

# Told the share of the recipe's epochs that is done.
Progress = Callable[[float], None]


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

    def run_epoch(self, windows: Trials, progress: Progress) -> tuple[float, float]:
        """One pass over the windows; returns the mean loss and accuracy of its batches."""
        if self.recipe.segments:
            windows = with_recombined(windows, self.recipe.segments, self.rng)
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
    only: str = "",
    after_epoch: Callable[[], None] | None = None,
) -> History:
    """Train in place, on windows that have been through the pipeline.

    Without validation trials, a recipe that stops early watches its training loss and accuracy.
    """
    trainer, history = Trainer(network, recipe, rng, only), History()
    second_stage = min(recipe.second_stage or 0, recipe.epochs) if validation else 0

    def within_epoch(share: float) -> None:
        if progress:
            progress((history.epochs + share) / (recipe.epochs + second_stage))

    def epoch(*sets: Trials) -> tuple[float, float]:
        """Pass over each set in turn; returns the loss and accuracy to judge the epoch by."""
        trainer.rate = recipe.rate_after(history.epochs)
        loss, accuracy = trainer.run_epoch(sets[0], within_epoch)
        for other in sets[1:]:
            trainer.run_epoch(other, lambda share: None)
        history.add(loss=loss, accuracy=accuracy)
        if validation:
            loss, accuracy = trainer.evaluate(validation)
            history.add(validation_loss=loss, validation_accuracy=accuracy)
        if after_epoch:
            after_epoch()
        return loss, accuracy

    stopping = EarlyStopping(recipe.monitor, recipe.patience) if recipe.patience else None
    best = None
    while history.epochs < recipe.epochs and not (stopping and stopping.exhausted):
        scores = epoch(windows)
        if stopping is None or stopping.keeps(*scores):
            history.kept_epoch, best = history.epochs, trainer.snapshot() if stopping else None
    if best is not None:
        trainer.restore(best)
        history.best_validation_epoch = history.kept_epoch if validation else 0

    target = min(history.curves["loss"])
    for _ in range(second_stage):
        loss, _ = epoch(windows, *[validation] if validation else [])
        history.kept_epoch = history.epochs
        if loss <= target:
            break
    return history
