"""A ``torch.nn.Module`` as a Keras layer whose variables are the module's tensors.

Keras's own ``TorchModuleWrapper`` reads the module itself, so a pure step could not train it.
"""

from functools import partial
from typing import Any

import keras
import torch

from keras_mi.models.own import OwnModel, calling

# Unlike any count of maps, since PyTorch may take a batch for the maps of a single trial.
_TRIALS = 7


def connected(
    model: OwnModel, module: torch.nn.Module, x: Any, n_classes: int, finished: list[Any]
) -> Any:
    """The module's scores for a Keras tensor. ``finished`` counts the parts that work."""
    hooks = [part.register_forward_hook(lambda *_: finished.append(1)) for part in module.modules()]
    module.train(False)
    with torch.no_grad():  # this also gives lazy layers their weights
        scores = _scores(
            model.label, module(torch.randn(_TRIALS, *x.shape[1:])), _TRIALS, n_classes
        )
    for hook in hooks:
        hook.remove()
    forward = partial(_forward, model, module, n_classes)
    return keras.Model(
        inner := keras.Input(x.shape[1:]),
        TorchLayer(module, forward, scores.shape[1], name="module")(inner),
    )(x)


def _scores(label: str, outputs: Any, trials: int, n_classes: int) -> torch.Tensor:
    tensors = [o for o in keras.tree.flatten(outputs) if isinstance(o, torch.Tensor)]
    # A squeeze() takes the axis of a single trial away.
    tensors = [o.reshape(trials, -1) for o in tensors if trials == 1 or o.shape[:1] == (trials,)]
    return tensors[calling.place_of_scores(label, [tensor.shape for tensor in tensors], n_classes)]


def _forward(
    model: OwnModel,
    module: torch.nn.Module,
    n_classes: int,
    tensors: dict[str, Any],
    x: Any,
    training: bool,
) -> Any:
    module.train(training)
    return _scores(
        model.label, torch.func.functional_call(module, tensors, (x,)), len(x), n_classes
    )


class TorchLayer(keras.layers.Layer):
    """A Keras layer around a PyTorch module. It returns the module's scores, as (trial, score)."""

    def __init__(self, module: torch.nn.Module, forward: Any, outputs: int, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self._forward = forward  # it keeps the module out of the sight of Keras's tracking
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
        return scores

    def compute_output_shape(self, input_shape: tuple[Any, ...]) -> tuple[Any, ...]:
        return input_shape[0], self._outputs
