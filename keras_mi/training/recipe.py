"""How a network is trained, as data."""

from dataclasses import dataclass
from numbers import Integral

from keras_mi.errors import SettingError


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """Optimiser, batches and stopping rule. The loss is the cross-entropy.

    Attributes:
        epochs: The most that are run.
        patience: Stop after this many epochs without a lower validation loss, and keep the best
            epoch's weights. None runs every epoch and keeps the last.
        epsilon: Adam's; Keras uses 1e-7 and PyTorch 1e-8.
    """

    learning_rate: float = 1e-3
    batch_size: int = 64
    epochs: int = 100
    patience: int | None = None
    epsilon: float = 1e-7

    def __post_init__(self) -> None:
        counts = {"batch_size": self.batch_size, "epochs": self.epochs, "patience": self.patience}
        for name, value in counts.items():
            if value is None and name == "patience":
                continue
            if not isinstance(value, Integral) or int(value) < 1:
                raise SettingError(f"{name} must be a whole number of at least 1, not {value!r}.")
        if not self.learning_rate > 0:
            raise SettingError(f"learning_rate must be positive, not {self.learning_rate!r}.")

    @property
    def needs_validation(self) -> bool:
        """Whether training watches a validation set."""
        return self.patience is not None
