"""Steps that prepare trials for a network, and the pipeline that chains them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from keras_mi.errors import SettingError
from keras_mi.trials import Trials

State = dict[str, np.ndarray]
Predict = Callable[[Trials], np.ndarray]


@dataclass(frozen=True)
class Step:
    """One step. It holds only settings: what it learns is returned as a separate state."""

    # Whether a training trial becomes several.
    multiplies: ClassVar[bool] = False
    # Whether its ``adapt`` fits it to a new person, and needs no labels for that.
    aligns: ClassVar[bool] = False

    def fit(self, trials: Trials) -> State:
        """Learn from the training trials.

        Args:
            trials: The ``Trials``.

        Returns:
            A dict of arrays, which the other methods get as ``state``.
        """
        return {}

    def adapt(self, trials: Trials, state: State) -> State:
        """Learn from a new person's calibration trials.

        Args:
            trials: The ``Trials``.
            state: The dict of arrays that ``fit`` has returned.

        Returns:
            The new state; by default the same.
        """
        return state

    def misses(self, trials: Trials, state: State) -> bool:
        """Whether the step should be adapted to each recording, and has not been to these.

        Args:
            trials: The ``Trials``.
            state: The dict of arrays that ``fit`` has returned.

        Returns:
            By default False.
        """
        return False

    def obstacle(self, trials: Trials) -> str | None:
        """What the step needs of the trials' names and does not find, if anything.

        Args:
            trials: The ``Trials``.

        Returns:
            That in words, or None.
        """
        return None

    def transform(self, trials: Trials, state: State) -> Trials:
        """The step as validation and test trials get it: one output per trial, labels unused.

        Args:
            trials: The ``Trials``.
            state: The dict of arrays that ``fit`` has returned.

        Returns:
            ``Trials`` of the same number.
        """
        return trials

    def augment(self, trials: Trials, state: State, rng: np.random.Generator) -> Trials:
        """The step as training trials get it. Copies keep their trial's id.

        Args:
            trials: The ``Trials``.
            state: The dict of arrays that ``fit`` has returned.
            rng: A NumPy generator, from which all random numbers come.

        Returns:
            ``Trials``, which may be more; by default what ``transform`` gives.
        """
        return self.transform(trials, state)

    def predict(self, trials: Trials, state: State, rest: Predict) -> np.ndarray:
        """Classify held-out trials through this step.

        Args:
            trials: The ``Trials``.
            state: The dict of arrays that ``fit`` has returned.
            rest: A function that applies the later steps and the network.

        Returns:
            Probabilities, as (trial, class).
        """
        return rest(self.transform(trials, state))


@dataclass(frozen=True, eq=False)
class FittedPipeline:
    """Steps with what they learned from the training trials.

    Attributes:
        steps: The steps, in their order.
        states: For each step, the dict of arrays that it has learned.
    """

    steps: tuple[Step, ...]
    states: tuple[State, ...]

    def transform(self, trials: Trials) -> Trials:
        """Prepare held-out trials: nothing is learned and nothing is augmented.

        Args:
            trials: The ``Trials``.

        Returns:
            One prepared trial for each.
        """
        for step, state in zip(self.steps, self.states, strict=True):
            trials = step.transform(trials, state)
        return trials

    @property
    def aligns(self) -> bool:
        """Whether any step can be fitted to unlabelled trials."""
        return any(step.aligns for step in self.steps)

    def misses(self, trials: Trials) -> bool:
        """Whether a step still waits to be adapted to these trials' recordings."""
        pairs = zip(self.steps, self.states, strict=True)
        return any(step.misses(trials, state) for step, state in pairs)

    def aligned(self, trials: Trials) -> "FittedPipeline":
        """A copy whose aligning steps are fitted to these trials. Their labels are not used."""
        states = []
        for step, state in zip(self.steps, self.states, strict=True):
            states.append(step.adapt(trials, state) if step.aligns else state)
            trials = step.transform(trials, states[-1])
        return FittedPipeline(self.steps, tuple(states))

    def only(self, steps: Sequence[Step]) -> "FittedPipeline":
        """A copy that has only those of its steps that are among ``steps``."""
        kept = [i for i, step in enumerate(self.steps) if step in steps]
        return FittedPipeline(
            tuple(self.steps[i] for i in kept), tuple(self.states[i] for i in kept)
        )

    def adapted(self, trials: Trials, rng: np.random.Generator) -> tuple["FittedPipeline", Trials]:
        """The pipeline for fine-tuning on these trials, and their augmented windows."""
        states = []
        for step, state in zip(self.steps, self.states, strict=True):
            states.append(_storable(step, step.adapt(trials, state)))
            trials = step.augment(trials, states[-1], rng)
        return FittedPipeline(self.steps, tuple(states)), trials

    def predict(self, trials: Trials, network: Predict) -> np.ndarray:
        """Classify held-out trials.

        Args:
            trials: The ``Trials``.
            network: A function from prepared ``Trials`` to probabilities.

        Returns:
            Probabilities, as (trial, class).
        """
        if not self.steps:
            return network(trials)
        rest = FittedPipeline(self.steps[1:], self.states[1:])
        return self.steps[0].predict(trials, self.states[0], lambda t: rest.predict(t, network))


def _storable(step: Step, state: Any) -> State:
    """What could not be saved is refused now, before any training is spent on it."""
    name, rule = type(step).__name__, "must return a dict from names to arrays of numbers"
    if not isinstance(state, dict):
        raise SettingError(f"The fit of the step {name} {rule}, not a {type(state).__name__}.")
    for key, value in state.items():
        try:
            is_plain = isinstance(key, str) and np.asarray(value).dtype != object
        except (TypeError, ValueError):
            is_plain = False
        if not is_plain:
            kind = type(value).__name__
            raise SettingError(f"The fit of the step {name} {rule}, but {key!r} is a {kind}.")
    return state


def fit_pipeline(
    steps: Sequence[Step], trials: Trials, rng: np.random.Generator
) -> tuple[FittedPipeline, Trials]:
    """Fit the steps on training trials.

    Args:
        steps: The steps, in their order.
        trials: The training ``Trials``.
        rng: A NumPy generator, from which all random numbers come.

    Returns:
        A ``FittedPipeline``, and the training windows as ``Trials``, with any copies.
    """
    states = []
    for step in steps:
        states.append(_storable(step, step.fit(trials)))
        trials = step.augment(trials, states[-1], rng)
    return FittedPipeline(tuple(steps), tuple(states)), trials
