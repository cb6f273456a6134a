"""How a network is trained, as data."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from numbers import Integral, Real
from typing import Any

from keras_mi.errors import SettingError
from keras_mi.training.losses import OwnLoss, checked_weights, of_batch

_CHOICES = {
    "optimizer": ("adam", "pytorch_adam", "adamw", "sgd"),
    "monitor": ("loss", "accuracy", "accuracy+loss"),
}


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """Loss, optimiser, batches and stopping rule.

    Attributes:
        learning_rate: The size of the optimiser's steps.
        batch_size: The number of windows in each step.
        epochs: The most that are run; it limits a second stage too.
        patience: Stop after this many epochs without progress on the validation set, and keep the
            best epoch. None runs every epoch and keeps the last.
        monitor: What progress is: a lower ``"loss"``, a higher ``"accuracy"``, or either
            (``"accuracy+loss"``), where a lower loss is kept only if no accuracy is lost.
        second_stage: Then go on, on training and validation trials, for at most this many epochs,
            until the validation loss is down to the first stage's lowest training loss.
        optimizer: Keras's ``"adam"``, ``"pytorch_adam"`` (its epsilon differs), ``"adamw"`` or
            ``"sgd"``.
        momentum: The momentum of SGD.
        weight_decay: Coupled as in PyTorch: this times each weight is added to its gradient. With
            ``"adamw"`` it is added to the update instead, times the rate.
        restart_period: Let the rate fall along a cosine, and restart it after so many epochs.
        double_softmax: Apply the softmax twice in the loss, as EISATC-Fusion does.
        one_cycle: Raise the rate over the first fifth of the epochs, then lower it along a cosine.
        segments: Double each epoch with new trials, pieced together from so many segments of the
            same subject's trials of the same class.
        loss: In place of the cross-entropy: a Keras loss, its name, or a function of the one-hot
            truth and the probabilities that is written in ``keras.ops``.
        label_smoothing: The share of each label that is spread evenly over all classes.
        class_weight: ``"balanced"``, or a dict from a class to the weight of its trials' loss.
        plateau: Halve the rate whenever the validation loss has not fallen for so many epochs.
    """

    learning_rate: float = 1e-3
    batch_size: int = 64
    epochs: int = 100
    patience: int | None = None
    monitor: str = "loss"
    second_stage: int | None = None
    optimizer: str = "adam"
    momentum: float = 0.9
    weight_decay: float = 0.0
    restart_period: int | None = None
    double_softmax: bool = False
    one_cycle: bool = False
    segments: int | None = None
    loss: Any = None
    label_smoothing: float = 0.0
    class_weight: Any = None
    plateau: int | None = None

    def __post_init__(self) -> None:
        optional = ("patience", "second_stage", "restart_period", "segments", "plateau")
        for name in ("batch_size", "epochs", *optional):
            value = getattr(self, name)
            if value is None and name in optional:
                continue
            if not isinstance(value, Integral) or int(value) < 1:
                raise SettingError(f"{name} must be a whole number of at least 1, not {value!r}.")
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in choices:
                raise SettingError(f"{name} is one of {', '.join(choices)}, not {value!r}.")
        if not (isinstance(self.learning_rate, Real) and float(self.learning_rate) > 0):
            raise SettingError(f"learning_rate must be positive, not {self.learning_rate!r}.")
        if self.second_stage and self.patience is None:
            raise SettingError("A second stage starts from an early-stopped first: set patience.")
        for name, beyond in {"label_smoothing": 1, "momentum": 1, "weight_decay": math.inf}.items():
            if not (isinstance(value := getattr(self, name), Real) and 0 <= float(value) < beyond):
                limit = " and under 1" if beyond == 1 else ""
                raise SettingError(f"{name} must be at least 0{limit}, not {value!r}.")
        self._settle_the_loss()

    def _settle_the_loss(self) -> None:
        if self.class_weight is not None:
            object.__setattr__(self, "class_weight", checked_weights(self.class_weight))
        if self.loss is not None:
            object.__setattr__(self, "loss", OwnLoss.of(self.loss))
        if self.class_weight and self.loss and not self.loss.is_by_trial:
            raise SettingError("class_weight needs a loss that gives one number for each trial.")

    @property
    def needs_validation(self) -> bool:
        """Whether training watches a validation set."""
        return self.patience is not None or self.plateau is not None

    def loss_of(self, logits: Any, labels: Any, class_weights: Any) -> Any:
        """The mean loss of a batch, from tensors of (trial, class), (trial,) and (class,)."""
        from keras import ops

        logits = ops.softmax(logits) if self.double_softmax else logits
        return of_batch(logits, labels, class_weights, self.loss, self.label_smoothing)

    def rate_after(self, epochs: int, losses: Sequence[float] = ()) -> float:
        """Follow the schedule of the learning rate.

        Args:
            epochs: How many are done.
            losses: Their validation losses, which ``plateau`` needs.

        Returns:
            The rate for the next epoch.
        """
        rate, lowest, waited = self._scheduled(epochs), math.inf, 0
        for loss in losses if self.plateau else ():
            lowest, waited = min(loss, lowest), 0 if loss < lowest else waited + 1
            if waited == self.plateau:
                rate, waited = rate / 2, 0
        return rate

    def _scheduled(self, epochs: int) -> float:
        if self.one_cycle:
            done = min((epochs + 0.5) / self.epochs, 1)
            falling = (1 + math.cos(math.pi * (done - 0.2) / 0.8)) / 2
            return self.learning_rate * (done / 0.2 if done < 0.2 else falling)
        if self.restart_period is None:
            return self.learning_rate
        phase = epochs % self.restart_period / self.restart_period
        return self.learning_rate * (1 + math.cos(math.pi * phase)) / 2


FIELDS = tuple(field.name for field in fields(Recipe))


def require_fields(names: Iterable[str]) -> None:
    """Refuse a name that is none of a recipe's."""
    if unknown := set(names) - set(FIELDS):
        raise SettingError(f"A recipe has no field {min(unknown)!r}. It has: {', '.join(FIELDS)}.")


def changed(recipe: Recipe, changes: Mapping[str, Any]) -> Recipe:
    """A copy of a recipe with other values for some of its fields."""
    require_fields(changes)
    return replace(recipe, **changes)
