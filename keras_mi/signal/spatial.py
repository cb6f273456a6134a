"""Steps that combine electrodes."""

from dataclasses import dataclass, replace

import numpy as np

from keras_mi.electrodes import symmetric_pairs
from keras_mi.errors import SettingError
from keras_mi.signal.pipeline import State, Step
from keras_mi.trials import Trials


@dataclass(frozen=True)
class SumDifference(Step):
    """MSHCNN's coding: append left - right and left + right for each symmetric pair."""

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
    Test trials never count toward it.
    """

    def fit(self, trials: Trials) -> State:
        return self.adapt(trials, {})

    def adapt(self, trials: Trials, state: State) -> State:
        people = np.unique(trials.subjects)
        own = {f"{trials.origin}{s}": _whitening(trials.data[trials.subjects == s]) for s in people}
        return state | own | {"anyone": _whitening(trials.data)}

    def transform(self, trials: Trials, state: State) -> Trials:
        matrices = [state.get(f"{trials.origin}{s}", state["anyone"]) for s in trials.subjects]
        return trials.with_data(np.array(matrices) @ trials.data)


def _whitening(data: np.ndarray) -> np.ndarray:
    covariance = np.mean(data @ data.swapaxes(1, 2), axis=0, dtype="float64") / data.shape[2]
    values, vectors = np.linalg.eigh(covariance)
    # An average reference leaves one direction empty; do not blow up its rounding noise.
    values = np.maximum(values, 1e-6 * values[-1])
    return (vectors / np.sqrt(values) @ vectors.T).astype("float32")
