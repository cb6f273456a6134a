"""The training loop: epochs, early stopping, the second stage and checkpoints."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from keras_mi import backends
from keras_mi.training import losses, packing
from keras_mi.training.callbacks import Callbacks
from keras_mi.training.checkpoint import Checkpoint, Saved
from keras_mi.training.compiled import CompiledModel
from keras_mi.training.history import History
from keras_mi.training.recipe import Recipe
from keras_mi.training.resident import ResidentTrainer
from keras_mi.training.state import State
from keras_mi.training.stopping import EarlyStopping
from keras_mi.training.trainer import Progress, Scores, Trainer, mean_scores
from keras_mi.trials import Trials


@dataclass
class _Position:
    """How far a fit has come.

    Attributes:
        second_stage_from: The epochs of the first stage, once that has ended.
        passes: The batches' results in this epoch, for each set of trials that it has begun.
        random_state: The generator's when the last of those passes began.
    """

    second_stage_from: int | None = None
    finished: bool = False
    passes: list[list[Scores]] = field(default_factory=list)
    random_state: Mapping[str, Any] = field(default_factory=dict)


@dataclass(eq=False)
class _Fit:
    """The epochs of one fit. It can be saved after any batch, and go on from there."""

    trainer: Trainer
    windows: Trials
    validation: Trials | None
    progress: Progress | None
    after_epoch: Callable[[], None] | None
    checkpoint: Checkpoint | None
    keras_callbacks: Sequence[Any] = ()

    def __post_init__(self) -> None:
        self.recipe = recipe = self.trainer.recipe
        self.second_stage = min(recipe.second_stage or 0, recipe.epochs) if self.validation else 0
        self.stopping = EarlyStopping(recipe.monitor, recipe.patience) if recipe.patience else None
        self.history, self.at = History(), _Position()
        self.best: State | None = None
        given, most = self.keras_callbacks, recipe.epochs + self.second_stage
        self.callbacks = Callbacks(given, self.trainer, most) if given else None
        self.is_stopped = False

    def run(self) -> History:
        with self.callbacks.training() if self.callbacks else nullcontext():
            self._run_epochs()
        return self.history

    def _run_epochs(self) -> None:
        while not self.at.finished:
            if self.at.second_stage_from is None:
                self._judge_first_stage(self._epoch([self.windows]))
            elif self.validation:
                scores = self._epoch([self.windows, self.validation])
                self._judge_second_stage(scores, self.at.second_stage_from)
            if self.checkpoint and self.at.finished:
                self.checkpoint.save(self.state)
            elif self.checkpoint:
                self.checkpoint.offer(self.state, epoch_ended=True)
        self.trainer.publish()

    def _epoch(self, sets: list[Trials]) -> Scores:
        """Pass over each set in turn; returns the loss and accuracy to judge the epoch by."""
        trainer, passes = self.trainer, self.at.passes
        watched = self.history.curves.get("validation_loss" if self.validation else "loss", ())
        trainer.rate = self.recipe.rate_after(self.history.epochs, watched)
        if self.callbacks:
            self.callbacks.before_epoch(self.history)
        for number in range(max(len(passes) - 1, 0), len(sets)):
            if number == len(passes):
                passes.append([])
            self.at.random_state = trainer.rng.bit_generator.state
            trainer.run_epoch(sets[number], self._after_batch, passes[number])
        loss, accuracy = mean_scores(passes[0])
        self.at.passes, self.at.random_state = [], trainer.rng.bit_generator.state
        self.history.add(loss=loss, accuracy=accuracy)
        if self.validation:
            loss, accuracy = trainer.evaluate(self.validation)
            self.history.add(validation_loss=loss, validation_accuracy=accuracy)
        if self.after_epoch:
            trainer.publish()
            self.after_epoch()
        if self.callbacks:
            self.is_stopped = self.callbacks.after_epoch(self.history)
        return loss, accuracy

    def _after_batch(self, share_of_pass: float) -> None:
        if self.progress and len(self.at.passes) == 1:
            most = self.recipe.epochs + self.second_stage
            self.progress((self.history.epochs + share_of_pass) / most)
        if self.checkpoint:
            self.checkpoint.offer(self.state, epoch_ended=False)

    def _judge_first_stage(self, scores: Scores) -> None:
        history, stopping = self.history, self.stopping
        if stopping is None or stopping.keeps(*scores):
            history.kept_epoch = history.epochs
            self.best = self.trainer.state if stopping else None
        is_over = self.is_stopped or (stopping and stopping.exhausted)
        if history.epochs < self.recipe.epochs and not is_over:
            return
        if self.best is not None:
            self.trainer.state = self.best
            history.best_validation_epoch = history.kept_epoch if self.validation else 0
        self.best, self.at.second_stage_from = None, history.epochs
        self.at.finished = self.is_stopped or not self.second_stage

    def _judge_second_stage(self, scores: Scores, first_stage: int) -> None:
        history = self.history
        history.kept_epoch = history.epochs
        reached = self.is_stopped or scores[0] <= min(history.curves["loss"][:first_stage])
        self.at.finished = reached or history.epochs - first_stage >= self.second_stage

    def state(self) -> Saved:
        document = {
            "history": vars(self.history),
            "position": vars(self.at),
            "stopping": self.stopping and self.stopping.state,
        }
        states = {"now": self.trainer.state, "best": self.best}
        to_bytes = self.trainer.network.variables.to_bytes
        return document, {name: to_bytes(state) for name, state in states.items() if state}

    def resume(self, document: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
        self.history, self.at = History(**document["history"]), _Position(**document["position"])
        if self.stopping:
            self.stopping.state = document["stopping"]
        from_bytes = self.trainer.network.variables.from_bytes
        self.trainer.state = from_bytes(arrays["now"])
        self.best = from_bytes(arrays["best"]) if "best" in arrays else None
        self.trainer.rng.bit_generator.state = self.at.random_state


def train(
    network: CompiledModel,
    recipe: Recipe,
    windows: Trials,
    validation: Trials | None,
    rng: np.random.Generator,
    progress: Progress | None = None,
    only: str = "",
    after_epoch: Callable[[], None] | None = None,
    checkpoint: Checkpoint | None = None,
    identity: str = "",
    callbacks: Sequence[Any] = (),
) -> History:
    """Train in place, on windows that have been through the pipeline.

    Without validation trials, a recipe that stops early watches its training loss and accuracy.
    The fit goes on from ``checkpoint`` if that was written under the same ``identity``, which
    is a digest of whatever determines the fit, and for a network of the same shape.
    """
    if packing.current() or backends.current().gpu():
        trainer: Trainer = ResidentTrainer(network, recipe, rng, only, windows, validation)
    else:
        trainer = Trainer(network, recipe, rng, only)
    trainer.weigh_classes(losses.class_weights(recipe.class_weight, windows))
    fit = _Fit(trainer, windows, validation, progress, after_epoch, checkpoint, callbacks)
    size = network.variables.least_bytes(trainer.state) if checkpoint else 0
    if checkpoint and (saved := checkpoint.open(f"{identity}:{size}")):
        fit.resume(*saved)
    return fit.run()
