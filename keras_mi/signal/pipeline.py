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
        """What the step learns from the training trials."""
        return {}

    def adapt(self, trials: Trials, state: State) -> State:
        """The state after seeing a new person's calibration trials; by default unchanged."""
        return state

    def misses(self, trials: Trials, state: State) -> bool:
        """Whether it was made to be adapted to each recording, and has not been to these."""
        return False

    def obstacle(self, trials: Trials) -> str | None:
        """What the step needs of the trials' names and does not find, if anything."""
        return None

    def transform(self, trials: Trials, state: State) -> Trials:
        """The step as validation and test trials get it: one output per trial, labels unused."""
        return trials

    def augment(self, trials: Trials, state: State, rng: np.random.Generator) -> Trials:
        """The step as training trials get it. Copies keep their trial's id."""
        return self.transform(trials, state)

    def predict(self, trials: Trials, state: State, rest: Predict) -> np.ndarray:
        """Class probabilities, where ``rest`` is the later steps and the network."""
        return rest(self.transform(trials, state))


@dataclass(frozen=True, eq=False)
class FittedPipeline:
    """Steps with what they learned from the training trials."""

    steps: tuple[Step, ...]
    states: tuple[State, ...]

    def transform(self, trials: Trials) -> Trials:
        """Prepare held-out trials: nothing is learned and nothing is augmented."""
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
        """With the steps that align fitted to these trials. Their labels are not used."""
        states = []
        for step, state in zip(self.steps, self.states, strict=True):
            states.append(step.adapt(trials, state) if step.aligns else state)
            trials = step.transform(trials, states[-1])
        return FittedPipeline(self.steps, tuple(states))

    def only(self, steps: Sequence[Step]) -> "FittedPipeline":
        """Without the steps that are not among these."""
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
        """Class probabilities of held-out trials, (trial, class)."""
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
    """Fit the steps on training trials; returns them and the augmented training windows."""
    states = []
    for step in steps:
        states.append(_storable(step, step.fit(trials)))
        trials = step.augment(trials, states[-1], rng)
    return FittedPipeline(tuple(steps), tuple(states)), trials
