"""A ``torch.nn.Module`` as a Keras layer whose variables are the module's tensors.

Keras's own ``TorchModuleWrapper`` reads the module itself, so a pure step could not train it.
"""

from functools import partial
from typing import Any

import keras
import torch

from keras_mi.errors import SettingError


def as_model(label: str, module: torch.nn.Module, channels: int, times: int) -> keras.Model:
    """With the first of the usual input shapes that the module takes."""
    errors = []
    for shape in ((channels, times), (1, channels, times), (channels, times, 1)):
        try:
            with torch.no_grad():  # this also gives lazy layers their weights
                scores = module.eval()(torch.randn(2, *shape))
        except (RuntimeError, ValueError, IndexError) as error:
            errors.append(error)
            continue
        if not isinstance(scores, torch.Tensor):
            raise SettingError(f"{label} must give one tensor, not a {type(scores).__name__}.")
        x = keras.Input(shape)
        return keras.Model(x, TorchLayer(module, scores[0].numel(), name="module")(x))
    raise errors[0]


def _forward(module: torch.nn.Module, tensors: dict[str, Any], x: Any, training: bool) -> Any:
    return torch.func.functional_call(module.train(training), tensors, (x,))


class TorchLayer(keras.layers.Layer):
    """Its outputs are the module's, flattened to (trial, score)."""

    def __init__(self, module: torch.nn.Module, outputs: int, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self._forward = partial(_forward, module)  # out of the sight of Keras's tracking
        self._outputs, self._names, self._tensors = outputs, [], []
        for name, tensor in (*module.named_parameters(), *module.named_buffers()):
            value = tensor.detach().cpu().numpy()
            variable = self.add_weight(
                shape=value.shape,
                initializer="zeros",
                dtype=str(value.dtype),
                trainable=tensor.requires_grad,
                autocast=False,
                name=name.replace(".", "-"),
            )
            variable.assign(value)
            self._names.append(name)
            self._tensors.append(variable)
        self.built = True

    def call(self, x: Any, training: bool = False) -> Any:
        # BatchNorm changes its statistics in place, so it gets copies.
        values = [v.value if v.trainable else v.value.detach().clone() for v in self._tensors]
        tensors = dict(zip(self._names, values, strict=True))
        scores = self._forward(tensors, x, bool(training))
        for name, variable in zip(self._names, self._tensors, strict=True):
            if training and not variable.trainable:
                variable.assign(tensors[name].detach())
        return scores.reshape(len(x), -1)

    def compute_output_shape(self, input_shape: tuple[Any, ...]) -> tuple[Any, ...]:
        return input_shape[0], self._outputs
