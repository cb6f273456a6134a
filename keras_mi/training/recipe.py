"""How a network is trained, as data."""

import math
from dataclasses import dataclass
from numbers import Integral

from keras_mi.errors import SettingError

_CHOICES = {
    "optimizer": ("adam", "pytorch_adam", "adamw", "sgd"),
    "monitor": ("loss", "accuracy", "accuracy+loss"),
}


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """Optimiser, batches and stopping rule. The loss is the cross-entropy.

    Attributes:
        epochs: The most that are run; it limits a second stage too.
        patience: Stop after this many epochs without progress on the validation set, and keep
            the best epoch. None runs every epoch and keeps the last.
        monitor: What progress is: a lower ``"loss"``, a higher ``"accuracy"``, or either
            (``"accuracy+loss"``), where a lower loss is kept only if no accuracy is lost.
        second_stage: Then go on, on training and validation trials, for at most this many epochs,
            until the validation loss is down to the first stage's lowest training loss.
        optimizer: Keras's ``"adam"``, ``"pytorch_adam"`` (its epsilon differs), ``"adamw"``
            or ``"sgd"``.
        momentum: Of SGD.
        weight_decay: Coupled as in PyTorch: this times each weight is added to its gradient.
            With ``"adamw"`` it is added to the update instead, times the rate.
        restart_period: Let the rate fall along a cosine, and restart it after so many epochs.
        one_cycle: Raise the rate over the first fifth of the epochs, then lower it along a cosine.
        segments: Double each epoch with new trials, pieced together from so many segments of
            the same subject's trials of the same class.
        double_softmax: Apply the softmax twice in the loss, as EISATC-Fusion does.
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

    def __post_init__(self) -> None:
        optional = ("patience", "second_stage", "restart_period", "segments")
        for name in ("batch_size", "epochs", *optional):
            value = getattr(self, name)
            if value is None and name in optional:
                continue
            if not isinstance(value, Integral) or int(value) < 1:
                raise SettingError(f"{name} must be a whole number of at least 1, not {value!r}.")
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in choices:
                raise SettingError(f"{name} is one of {', '.join(choices)}, not {value!r}.")
        if not self.learning_rate > 0:
            raise SettingError(f"learning_rate must be positive, not {self.learning_rate!r}.")
        if self.second_stage and self.patience is None:
            raise SettingError("A second stage starts from an early-stopped first: set patience.")

    @property
    def needs_validation(self) -> bool:
        """Whether training watches a validation set."""
        return self.patience is not None

    def rate_after(self, epochs: int) -> float:
        """The learning rate once so many epochs are done."""
        if self.one_cycle:
            done = min((epochs + 0.5) / self.epochs, 1)
            falling = (1 + math.cos(math.pi * (done - 0.2) / 0.8)) / 2
            return self.learning_rate * (done / 0.2 if done < 0.2 else falling)
        if self.restart_period is None:
            return self.learning_rate
        phase = epochs % self.restart_period / self.restart_period
        return self.learning_rate * (1 + math.cos(math.pi * phase)) / 2
