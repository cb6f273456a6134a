"""Steps that multiply the training trials. Held-out trials are never multiplied."""

from dataclasses import dataclass, replace

import numpy as np

from keras_mi._util.electrodes import opposite, symmetric_pairs
from keras_mi.errors import SettingError
from keras_mi.signal.pipeline import Predict, State, Step
from keras_mi.trials import Trials

_OTHER_HAND = {"left_hand": "right_hand", "right_hand": "left_hand"}


@dataclass(frozen=True)
class SlidingWindows(Step):
    """``count`` windows, ``stride`` apart and ``count * stride`` shorter than the trial.

    A held-out trial gives only the first.

    Attributes:
        count: How many windows a training trial gives.
        stride: The samples from one window's start to the next.
    """

    multiplies = True

    count: int = 5
    stride: int = 10

    def __post_init__(self) -> None:
        if self.count < 1 or self.stride < 1:
            raise SettingError(f"{self} needs a count and a stride of at least 1.")

    def _window(self, trials: Trials, number: int) -> Trials:
        length = trials.n_times - self.count * self.stride
        if length < 1:
            raise SettingError(f"Trials of {trials.n_times} samples are too short for {self}.")
        return trials.with_data(trials.data[:, :, number * self.stride :][:, :, :length])

    def transform(self, trials: Trials, state: State) -> Trials:
        return self._window(trials, 0)

    def augment(self, trials: Trials, state: State, rng: np.random.Generator) -> Trials:
        return Trials.concatenate([self._window(trials, number) for number in range(self.count)])


@dataclass(frozen=True)
class GaussianCopy(Step):
    """Add a copy of each window with independent noise on every sample.

    Attributes:
        sd: The noise's standard deviation, in the unit that the trials have by then.
    """

    multiplies = True

    sd: float = 0.005

    def augment(self, trials: Trials, state: State, rng: np.random.Generator) -> Trials:
        noisy = rng.standard_normal(trials.data.shape, np.float32)
        noisy *= self.sd
        noisy += trials.data
        return Trials.concatenate([trials, trials.with_data(noisy)])


@dataclass(frozen=True)
class HeadToTail(Step):
    """MSCTANN's augmentation: move the first ``length`` samples to the end, again and again.

    Attributes:
        length: How many samples each copy moves.
    """

    multiplies = True

    length: int = 50

    def __post_init__(self) -> None:
        if self.length < 1:
            raise SettingError(f"HeadToTail needs a length of at least 1, not {self.length}.")

    def augment(self, trials: Trials, state: State, rng: np.random.Generator) -> Trials:
        shifts = np.arange(0, trials.n_times, self.length)
        # Filled in place, since the copies can take gigabytes.
        copies = trials[np.tile(np.arange(len(trials)), len(shifts))]
        for block, shift in zip(np.split(copies.data, len(shifts)), shifts, strict=True):
            block[:] = np.roll(trials.data, -shift, axis=2)
        return copies


@dataclass(frozen=True)
class Mirror(Step):
    """SMTransformer's mirror: exchange the two sides of the head, and the two hands.

    Training gains each window's mirror image; a prediction is the mean over a trial and its
    image. The original has two classes; here the others are their own mirror images.
    """

    multiplies = True

    def obstacle(self, trials: Trials) -> str | None:
        if set(_OTHER_HAND) <= set(trials.class_names) and symmetric_pairs(trials.channel_names):
            return None
        return "the classes left_hand and right_hand, and a pair such as C3 and C4"

    def permutations(self, trials: Trials) -> tuple[list[int], np.ndarray]:
        """The channel that each channel turns into, and the class that each class does."""
        if obstacle := self.obstacle(trials):
            raise SettingError(f"Mirror needs {obstacle}.")
        names, classes = trials.channel_names, trials.class_names
        rows = [names.index(opposite(n) if opposite(n) in names else n) for n in names]
        return rows, np.array([classes.index(_OTHER_HAND.get(name, name)) for name in classes])

    def _image(self, trials: Trials) -> tuple[Trials, np.ndarray]:
        rows, swap = self.permutations(trials)
        return replace(trials, data=trials.data[:, rows], labels=swap[trials.labels]), swap

    def augment(self, trials: Trials, state: State, rng: np.random.Generator) -> Trials:
        return Trials.concatenate([trials, self._image(trials)[0]])

    def predict(self, trials: Trials, state: State, rest: Predict) -> np.ndarray:
        image, swap = self._image(trials)
        return (rest(trials) + rest(image)[:, swap]) / 2
