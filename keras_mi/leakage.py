"""Does a user's own experiment score above chance on labels that mean nothing?"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from keras_mi.errors import SettingError
from keras_mi.models.own import users_mistakes

if TYPE_CHECKING:
    import pandas as pd

SHUFFLED, FOLLOWING_TIME = "shuffled labels", "labels that follow time"
# Two controls, each of which must seldom accuse a fair experiment.
CONFIDENCE = 0.99
FEWEST_REPEATS = 3
_CAUSES = {
    SHUFFLED: "Look for trials that are copied or cut into windows before the split, and for "
    "features, settings or an epoch that are chosen with the test trials.",
    FOLLOWING_TIME: "The classes come in blocks, and the experiment tests on trials whose "
    "neighbours in time it has trained on. Hold whole blocks or sessions out.",
}


@dataclass(frozen=True, eq=False, repr=False)
class LeakCheck:
    """What :func:`keras_mi.check_leakage` has found.

    Attributes:
        frame: A row for each control. ``above_chance`` is in points, and ``low`` and ``high``
            are the ends of its 99% interval.
    """

    frame: "pd.DataFrame"

    @property
    def leaks(self) -> bool:
        """Whether the whole interval of any control lies above chance."""
        return bool(self.frame["leaks"].any())

    @property
    def sentence(self) -> str:
        """The finding in words."""
        found = self.frame[self.frame["leaks"]][:1] if self.leaks else self.frame
        facts = [
            f"With {row.control}, it scores {row.accuracy:.1f}% in {row.runs} runs, where chance "
            f"is {row.chance:.1f}% ({row.above_chance:+.1f} points, 99% interval {row.low:+.1f} "
            f"to {row.high:+.1f})."
            for row in found.itertuples()
        ]
        if self.leaks:
            return f"The experiment leaks. {facts[0]} {_CAUSES[found['control'].iloc[0]]}"
        limit = "A leak that is smaller than these intervals allow would go unnoticed."
        return " ".join(["No leak was found in the experiment.", *facts, limit])

    def __repr__(self) -> str:
        return self.sentence


def check(
    experiment: Callable[[np.ndarray, np.ndarray], float],
    X: np.ndarray,
    y: np.ndarray,
    repeats: int,
    seed: int,
    progress: Callable[[float], None],
) -> LeakCheck:
    """``y`` counts the classes from 0, and the trials are in the order of recording."""
    import pandas as pd

    rng, runs = np.random.default_rng(seed), []
    controls = {SHUFFLED: lambda: rng.permutation(y), FOLLOWING_TIME: lambda: _by_block(y, rng)}
    for control, draw in controls.items():
        for labels in (draw() for _ in range(repeats)):
            chance = 100 * np.bincount(labels).max() / len(labels)
            runs.append((control, chance, _accuracy(experiment, X.copy(), labels)))
            progress(len(runs) / (len(controls) * repeats))
    found = pd.DataFrame(runs, columns=["control", "chance", "accuracy"])
    found["accuracy"] *= 100 if found["accuracy"].max() <= 1 else 1
    rows = [_summed_up(*group) for group in found.groupby("control", sort=False)]
    return LeakCheck(pd.DataFrame(rows))


def _accuracy(experiment: Callable[..., Any], X: np.ndarray, y: np.ndarray) -> float:
    with users_mistakes("The experiment failed"):
        found = experiment(X, y)
    value = (
        found.item() if getattr(found, "shape", None) == () and hasattr(found, "item") else found
    )
    if not (isinstance(value, Real) and 0 <= float(value) <= 100):
        raise SettingError(
            "The experiment must return its accuracy as one number, from 0 to 1 or in percent, "
            f"not {str(found)[:60]}."
        )
    return float(value)


def _summed_up(control: object, runs: "pd.DataFrame") -> dict[str, Any]:
    from scipy.special import stdtrit

    gains = runs["accuracy"] - runs["chance"]
    mean, half = gains.mean(), stdtrit(len(runs) - 1, (1 + CONFIDENCE) / 2) * gains.sem()
    means = {name: runs[name].mean() for name in ("accuracy", "chance")}
    interval = {"above_chance": mean, "low": mean - half, "high": mean + half}
    # Rounded, or always guessing one class could pass for a leak.
    return {"control": control, "runs": len(runs), **means, **interval, "leaks": mean - half > 0.01}


def _by_block(y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """New labels that stay the same for as long as the real ones do, but say nothing of those.

    Each real class's blocks are dealt evenly to the new classes.
    """
    classes, labels = len(np.unique(y)), np.zeros_like(y)
    for real in np.unique(y):
        blocks, counts = list(_blocks(np.flatnonzero(y == real), classes)), np.zeros(classes)
        for block in (blocks[i] for i in rng.permutation(len(blocks))):
            labels[block] = label = rng.choice(np.flatnonzero(counts == counts.min()))
            counts[label] += len(block)
    return labels


def _blocks(rows: np.ndarray, fewest: int) -> Iterator[np.ndarray]:
    """The unbroken runs among the rows, cut into pieces if there are too few."""
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    for run in runs:
        yield from np.array_split(run, 1 if len(runs) >= fewest else fewest)
