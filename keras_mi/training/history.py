"""What happened during a fit."""

from dataclasses import dataclass, field


@dataclass
class History:
    """Per-epoch losses and accuracies (percent), and the epoch whose weights were kept.

    ``best_validation_epoch`` is the one that early stopping chose, before any second stage.
    """

    curves: dict[str, list[float]] = field(default_factory=dict)
    kept_epoch: int = 0
    best_validation_epoch: int = 0

    @property
    def epochs(self) -> int:
        """How many epochs were run."""
        return len(self.curves.get("loss", []))

    def add(self, **values: float) -> None:
        """Append to the curves of these names."""
        for name, value in values.items():
            self.curves.setdefault(name, []).append(value)
