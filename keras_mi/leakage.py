"""Does a user's own experiment score above chance on labels that mean nothing?"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple
from warnings import catch_warnings

import numpy as np

from keras_mi.errors import SettingError
from keras_mi.models.own import users_mistakes

if TYPE_CHECKING:
    import pandas as pd

Experiment = Callable[[np.ndarray, Any], Any]

SHUFFLED, FOLLOWING_TIME = "shuffled labels", "labels that follow time"
LEAKS, NO_LEAK_FOUND, INCONCLUSIVE = "leaks", "no leak found", "inconclusive"
# Two controls are each looked at several times, and must still seldom accuse a fair experiment.
CONFIDENCE = 0.999
SMALLEST_LEAK = 3
FEWEST_REPEATS, _FIRST_LOOK = 3, 10
_CAUSES = {
    SHUFFLED: "Look for trials that are copied, oversampled or cut into windows before the split, "
    "and for features, settings or an epoch that are chosen with the test trials.",
    FOLLOWING_TIME: "The classes come in blocks, and the experiment tests on trials whose "
    "neighbours in time it has trained on. Hold whole blocks or sessions out.",
}
_RETURN_LABELS = "Let it return its test labels and its predictions, as a pair."


@dataclass(frozen=True, eq=False, repr=False)
class LeakCheck:
    """What :func:`keras_mi.check_leakage` has found.

    Attributes:
        frame: A row for each control that was run. ``above_chance`` is in points, and ``low`` and
            ``high`` are the ends of its 99.9% interval.
        verdict: ``"leaks"``, ``"no leak found"`` or ``"inconclusive"``.
        reason: What to look for, or why the check cannot tell.
    """

    frame: "pd.DataFrame"
    verdict: str
    reason: str = ""

    @property
    def leaks(self) -> bool:
        """Whether the verdict is ``"leaks"``. An inconclusive check gives False too."""
        return self.verdict == LEAKS

    @property
    def sentence(self) -> str:
        """The finding in words."""
        facts = [
            f"With {row.control}, it scores {row.accuracy:.1f}% in {row.runs} runs, where chance "
            f"is {row.chance:.1f}% ({row.above_chance:+.1f} points, 99.9% interval {row.low:+.1f} "
            f"to {row.high:+.1f})."
            for row in self.frame.itertuples()
            if row.leaks or not self.leaks
        ]
        opening = {
            LEAKS: "The experiment leaks.",
            NO_LEAK_FOUND: "No leak was found in the experiment.",
            INCONCLUSIVE: "The check is inconclusive.",
        }
        return " ".join([opening[self.verdict], *facts, self.reason])

    def __repr__(self) -> str:
        return self.sentence


class _Score(NamedTuple):
    """The accuracy of one run and its chance level, in percent.

    The chance of a bare number is not known. It is ``least`` if the number is a balanced accuracy,
    or if the classes were evened out, and ``most`` if the most frequent class was always guessed.
    """

    accuracy: float
    least: float
    most: float
    is_bare: bool


def check(
    experiment: Experiment,
    X: np.ndarray,
    y: np.ndarray,
    repeats: int,
    seed: int,
    progress: Callable[[float], None],
) -> LeakCheck:
    """Run an experiment on meaningless labels, and judge whether it beats chance.

    ``y`` counts the classes from 0, and the trials are in the order of recording.
    """
    import pandas as pd

    rng, rows = np.random.default_rng(seed), []
    controls = {SHUFFLED: lambda: rng.permutation(y), FOLLOWING_TIME: lambda: _by_block(y, rng)}
    verdict, reason = NO_LEAK_FOUND, f"A leak of {SMALLEST_LEAK} points or more would have shown."
    doubt = None
    for number, (control, draw) in enumerate(controls.items()):
        scores: list[_Score] = []
        is_settled = False
        while not is_settled and len(scores) < repeats:
            for _ in range(min(max(len(scores), _FIRST_LOOK), repeats - len(scores))):
                scores.append(_score(experiment, X.copy(), draw()))
                progress((number + len(scores) / repeats) / len(controls))
            doubt = _doubt(experiment, X, y, scores[0].is_bare) if doubt is None else doubt
            row, found, why, is_settled = _judged(control, scores)
            is_settled |= bool(doubt)
        rows.append(row | {"leaks": found == LEAKS and not doubt})
        if doubt:
            return LeakCheck(pd.DataFrame(rows), INCONCLUSIVE, doubt)
        if verdict != LEAKS and found != NO_LEAK_FOUND:
            verdict, reason = found, why
    return LeakCheck(pd.DataFrame(rows), verdict, reason)


def _score(experiment: Experiment, X: np.ndarray, y: np.ndarray) -> _Score:
    with users_mistakes("The experiment failed"):
        found = experiment(X, y.copy())
    if isinstance(found, tuple | list) and len(found) == 2 and np.ndim(found[0]):
        return _score_of_predictions(*map(np.asarray, found))
    value = np.asarray(found).item() if getattr(found, "shape", None) == () else found
    if not (isinstance(value, Real) and -100 <= float(value) <= 100):
        raise SettingError(
            "The experiment must return its test labels and its predictions as a pair, or else its "
            f"accuracy as one number, and not {str(found)[:60]}."
        )
    shares = np.bincount(y) / len(y)
    return _Score(float(value), 100 / len(shares), 100 * shares.max(), is_bare=True)


def _score_of_predictions(labels: np.ndarray, predictions: np.ndarray) -> _Score:
    """Chance is what the same predictions would score in another order."""
    labels, predictions = (
        part.argmax(axis=1) if part.ndim == 2 and part.shape[1] > 1 else part.ravel()
        for part in (labels, predictions)
    )
    classes = np.unique(labels)
    if len(labels) != len(predictions) or not np.isin(predictions, classes).any():
        raise SettingError(
            "The experiment must return one predicted class for each test label, or a row of class "
            f"scores. It gave {len(labels)} labels and {len(predictions)} values that do not match."
        )
    chance = 100 * sum(np.mean(labels == c) * np.mean(predictions == c) for c in classes)
    return _Score(100 * np.mean(labels == predictions), chance, chance, is_bare=False)


def _doubt(experiment: Experiment, X: np.ndarray, y: np.ndarray, is_bare: bool) -> str:
    """Why no number of runs could tell, or ``""``. An experiment may fail on these probes."""
    with catch_warnings(action="ignore"), suppress(Exception):
        experiment(X.copy(), None)
        return "It runs without any labels, so it does not use the y that it is given."
    if not is_bare:
        return ""
    # Where all trials are the same, not even a leak helps, and so any metric shows its own chance.
    with catch_warnings(action="ignore"), suppress(Exception):
        blank = _score(experiment, X[np.zeros(len(X), int)], y)
        found = 100 * blank.accuracy if abs(blank.accuracy) <= 1 else blank.accuracy
        if not blank.least - 15 < found < blank.most + 15:
            return (
                f"On trials that are all the same it returns {blank.accuracy:.2g}, so its number "
                f"is no accuracy. {_RETURN_LABELS}"
            )
    return ""


def _judged(control: str, scores: list[_Score]) -> tuple[dict[str, Any], str, str, bool]:
    """The control's row, its verdict, the reason, and whether more runs could not change that."""
    from scipy.special import stdtrit

    accuracy, least, most, is_bare = np.array(scores, float).T
    accuracy *= 100 if is_bare.all() and np.abs(accuracy).max() <= 1 else 1

    def interval(gains: np.ndarray) -> np.ndarray:
        half = stdtrit(len(gains) - 1, (1 + CONFIDENCE) / 2) * gains.std(ddof=1) / len(gains) ** 0.5
        # Rounded, or always guessing one class could pass for a leak.
        return np.round(gains.mean() + [-half, half], 2)

    (low, high), (lowest, highest) = interval(accuracy - most), interval(accuracy - least)
    row = {"control": control, "runs": len(scores), "accuracy": accuracy.mean()}
    row |= {
        "chance": most.mean(),
        "above_chance": (accuracy - most).mean(),
        "low": low,
        "high": high,
    }
    # An error rate hides a leak below chance. Blocks of time put fair experiments there too.
    floor = -SMALLEST_LEAK if is_bare.any() and control == SHUFFLED else -np.inf
    if low > 0:
        return row, LEAKS, _CAUSES[control], True
    if floor < lowest and highest < SMALLEST_LEAK:
        return row, NO_LEAK_FOUND, "", True
    if highest < floor:
        why = "An accuracy would not lie so far below chance, but an error rate or a kappa would."
        return row, INCONCLUSIVE, f"{why} {_RETURN_LABELS}", True
    if high < SMALLEST_LEAK <= highest:
        why = (
            f"The classes are unequal, so its chance may be as low as {least.mean():.1f}%, if it "
            "evens them out."
        )
        return row, INCONCLUSIVE, f"{why} {_RETURN_LABELS}", lowest > SMALLEST_LEAK
    why = f"With {control}, a leak of {SMALLEST_LEAK} points is neither shown nor ruled out."
    return row, INCONCLUSIVE, f"{why} Allow more runs with --repeats, or give more trials.", False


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
