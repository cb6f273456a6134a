"""Steps that treat training and held-out trials alike."""

from dataclasses import dataclass

import numpy as np

from keras_mi.errors import SettingError
from keras_mi.signal.pipeline import State, Step
from keras_mi.trials import Trials

_AXES = {"sample": (0,), "channel": (0, 2), "trial": (2,)}


@dataclass(frozen=True)
class ZScore(Step):
    """Subtract a mean and divide by a standard deviation.

    Attributes:
        per: ``"sample"``: one pair for each electrode and time index, over the training trials.
            ``"channel"``: one for each electrode. ``"trial"``: one for each trial's electrode.
    """

    per: str = "sample"

    def __post_init__(self) -> None:
        if self.per not in _AXES:
            raise SettingError(f"ZScore's per is one of {', '.join(_AXES)}, not {self.per!r}.")

    def _moments(self, trials: Trials) -> State:
        mean = trials.data.mean(_AXES[self.per], "float64", keepdims=True).astype("float32")
        sd = np.sqrt(np.square(trials.data - mean).mean(_AXES[self.per], "float64", keepdims=True))
        return {"mean": mean, "sd": np.where(sd > 0, sd, 1).astype("float32")}

    def fit(self, trials: Trials) -> State:
        return {} if self.per == "trial" else self._moments(trials)

    def transform(self, trials: Trials, state: State) -> Trials:
        moments = state or self._moments(trials)
        return trials.with_data((trials.data - moments["mean"]) / moments["sd"])


@dataclass(frozen=True)
class Centre(Step):
    """Subtract the mean of each trial's electrode, which removes an amplifier's offset."""

    def transform(self, trials: Trials, state: State) -> Trials:
        return trials.with_data(trials.data - trials.data.mean(2, "float64", keepdims=True))


@dataclass(frozen=True)
class Spline(Step):
    """Stretch each trial by ``extra`` samples with a quadratic spline.

    Held-out trials are stretched too, or their time scale would differ from training's.

    Attributes:
        extra: How many samples a trial gains.
    """

    extra: int = 50

    def transform(self, trials: Trials, state: State) -> Trials:
        from scipy.interpolate import make_interp_spline

        known = np.arange(trials.n_times)
        wanted = np.linspace(0, known[-1], trials.n_times + self.extra)
        return trials.with_data(make_interp_spline(known, trials.data, k=2, axis=2)(wanted))


@dataclass(frozen=True)
class UnitPower(Step):
    """Divide each trial by its root mean square. Its electrodes keep their relative sizes."""

    def transform(self, trials: Trials, state: State) -> Trials:
        size = np.sqrt(np.square(trials.data, dtype="float64").mean((1, 2), keepdims=True))
        return trials.with_data(trials.data / np.where(size > 0, size, 1))
