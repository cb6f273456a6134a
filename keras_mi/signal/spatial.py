"""Steps that combine electrodes."""

from dataclasses import dataclass, replace

import numpy as np

from keras_mi._util.electrodes import symmetric_pairs
from keras_mi.errors import SettingError
from keras_mi.signal.balancing import evened_out
from keras_mi.signal.pipeline import State, Step
from keras_mi.trials import UNNAMED, Trials


@dataclass(frozen=True)
class SumDifference(Step):
    """MSHCNN's coding: append left - right and left + right for each symmetric pair.

    Attributes:
        difference: Whether left - right is appended.
        sum: Whether left + right is appended.
    """

    difference: bool = True
    sum: bool = True

    def obstacle(self, trials: Trials) -> str | None:
        return None if symmetric_pairs(trials.channel_names) else "a pair such as C3 and C4"

    def transform(self, trials: Trials, state: State) -> Trials:
        if obstacle := self.obstacle(trials):
            raise SettingError(f"SumDifference needs {obstacle}.")
        signs = {"-": -1.0} if self.difference else {}
        signs |= {"+": 1.0} if self.sum else {}
        names, rows = list(trials.channel_names), [trials.data]
        for left, right in symmetric_pairs(trials.channel_names):
            pair = trials.pick([left, right]).data
            names += [f"{left}{symbol}{right}" for symbol in signs]
            rows += [pair[:, :1] + sign * pair[:, 1:] for sign in signs.values()]
        return replace(trials, data=np.concatenate(rows, axis=1), channel_names=tuple(names))


@dataclass(frozen=True)
class EuclideanAlignment(Step):
    """Whiten each subject by the mean covariance of their training trials (He and Wu 2020).

    Anyone else gets the whitening of all training trials or, after fine-tuning, of its trials.
    Test trials never count toward it, unless ``MIClassifier.adapt`` is given them.
    """

    aligns = True

    def fit(self, trials: Trials) -> State:
        return self.adapt(trials, {})

    def adapt(self, trials: Trials, state: State) -> State:
        people = trials.people
        own = {name: _whitening(trials.data[people == name]) for name in np.unique(people).tolist()}
        return state | own | {"anyone": _whitening(trials.data)}

    def transform(self, trials: Trials, state: State) -> Trials:
        matrices = [state.get(name, state["anyone"]) for name in trials.people.tolist()]
        return trials.with_data(np.array(matrices) @ trials.data)


def _whitening(data: np.ndarray) -> np.ndarray:
    covariance = np.mean(data @ data.swapaxes(1, 2), axis=0, dtype="float64") / data.shape[2]
    return _inverse_root(covariance)


def _inverse_root(covariance: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh(covariance)
    # An average reference leaves one direction empty; do not blow up its rounding noise.
    values = np.maximum(values, 1e-6 * values[-1])
    return (vectors / np.sqrt(values) @ vectors.T).astype("float32")


@dataclass(frozen=True)
class RecordingAlignment(Step):
    """Whiten each recording, which is a subject's session, by its own mean covariance.

    That takes out the amplifier's gain, and much of what the reference and the head contribute.
    The mean is Riemannian (Zanini et al. 2018), so that a few noisy trials do not dominate it.
    Each class counts equally in it. A recording to which ``MIClassifier`` has not adapted gets
    the mean of the others.
    """

    aligns = True

    def fit(self, trials: Trials) -> State:
        recordings, kinds, means = trials.recordings, trials.labels.astype(str), {}
        for name in np.unique(recordings).tolist():
            even = evened_out(trials, kinds, name) or trials[recordings == name]
            means[name] = _mean_covariance(even.data)
        means["anyone"] = _mean(np.array(list(means.values())))
        return {name: _inverse_root(mean) for name, mean in means.items()}

    def adapt(self, trials: Trials, state: State) -> State:
        return self.fit(trials) | {"adapted": np.array(True)}

    def misses(self, trials: Trials, state: State) -> bool:
        # An array does not say which recording it is, so it counts as the one last adapted to.
        if "adapted" in state and trials.origin == UNNAMED and not any(trials.session_names):
            return False
        return not set(trials.recordings.tolist()) <= set(state)

    def transform(self, trials: Trials, state: State) -> Trials:
        matrices = [state.get(name, state["anyone"]) for name in trials.recordings.tolist()]
        return trials.with_data(np.array(matrices) @ trials.data)


def _mean_covariance(data: np.ndarray) -> np.ndarray:
    covariances = data.astype("float64") @ data.swapaxes(1, 2) / data.shape[2]
    power = np.trace(covariances, axis1=1, axis2=2) / data.shape[1]
    # A dropout says nothing about the head, and an average reference leaves one direction empty.
    usable = power >= 1e-3 * np.median(power)
    floor = 1e-4 * (np.median(power) or 1) * np.eye(data.shape[1])
    return _mean(covariances[usable] + floor)


def _mean(covariances: np.ndarray) -> np.ndarray:
    from pyriemann.geometry.mean import mean_riemann

    return mean_riemann(covariances, tol=1e-6)
