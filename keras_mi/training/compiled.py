"""A model with the compiled functions of its architecture."""

import keras
import numpy as np

from keras_mi import backends
from keras_mi.acceleration.plan import RoutePlan
from keras_mi.backends import Function
from keras_mi.training.architecture import architecture_of
from keras_mi.training.state import Variables, on_host

# Every call has one of two batch sizes, so that no count of trials compiles anything new.
PREDICTION_BATCH = 32


def uncompiled_logits(model: keras.Model, x: np.ndarray) -> np.ndarray:
    """:meth:`CompiledModel.logits`, one operation at a time: slower, but with no wait at first."""
    network = RoutePlan(keras.Model(model.input, model.get_layer("logits").output)).as_model(False)
    batches = (x[i : i + PREDICTION_BATCH] for i in range(0, len(x), PREDICTION_BATCH))
    return np.concatenate([on_host(network(batch, training=False)) for batch in batches])


class CompiledModel:
    """A model of the suite, joined to its architecture."""

    def __init__(self, model: keras.Model, fast: bool = True) -> None:
        self.model, self.variables = model, Variables(model)
        self.architecture = architecture_of(model, fast)
        self._by_size: dict[int, Function] = {}

    def logits(self, x: np.ndarray) -> np.ndarray:
        """Inference-mode logits of (trial, channel, time), as (trial, class)."""
        size = 1 if len(x) == 1 else PREDICTION_BATCH
        weights = [variable.value for variable in self.variables.trainable]
        other = [variable.value for variable in self.variables.other]
        outputs = []
        for start in range(0, len(x), size):
            batch = np.zeros((size, *x.shape[1:]), "float32")
            batch[: len(x) - start] = x[start : start + size]
            if size not in self._by_size:
                bound = backends.current().bound
                self._by_size[size] = bound(self.architecture.logits, weights, other, batch)
            outputs.append(keras.ops.convert_to_numpy(self._by_size[size](weights, other, batch)))
        return np.concatenate(outputs)[: len(x)]
