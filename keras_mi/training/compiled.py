"""Training and prediction steps, compiled once per architecture and shared by its models.

A step takes a model's variables as arguments, so a new fold with new weights compiles nothing.
"""

import functools
import json
import threading
from collections.abc import Callable
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from keras_mi.models import _foreign
from keras_mi.training import optimizers, runtime
from keras_mi.training.recipe import Recipe
from keras_mi.training.seeding import all_layers

# Every call has one of two batch sizes, so that no count of trials compiles anything new.
PREDICTION_BATCH = 32

_tracing = threading.RLock()


class Architecture:
    """The compiled steps for all models with one configuration."""

    def __init__(self, config: str | keras.Model) -> None:
        """A user's network is given itself, since its description need not tell all of it."""
        copy = keras.models.model_from_json(config) if isinstance(config, str) else config
        # An ensemble's members each get a loss of their own.
        heads = {layer.name: layer for layer in copy.layers}
        trained = heads.get("member_logits", heads["logits"])
        self._network = keras.Model(copy.input, [heads["logits"].output, trained.output])
        self._trainable, self._other = copy.trainable_variables, copy.non_trainable_variables
        # XLA fuses the rewrites well, but is slower than TensorFlow on stock convolutions.
        fast = (getattr(layer, "fast", True) for layer in all_layers(copy))
        self._jit = isinstance(config, str) and all(fast)
        self._training_steps: dict[Recipe, Callable[..., Any]] = {}
        self.logits = self._compile(
            lambda weights, other, x: self._forward(weights, other, x, False)[0][0]
        )

    def _compile(self, function: Callable[..., Any]) -> Any:
        return tf.function(function, jit_compile=self._jit, autograph=False)

    def _forward(
        self, trainable: list[Any], other: list[Any], x: tf.Tensor, training: bool
    ) -> tuple[list[tf.Tensor], list[tf.Tensor | None], list[tf.Tensor]]:
        """Both heads, the new values of the other variables (None if unchanged), and penalties."""
        values = [tf.convert_to_tensor(value) for value in (*trainable, *other)]
        mapping = list(zip([*self._trainable, *self._other], values, strict=True))
        with _tracing, keras.StatelessScope(mapping, collect_losses=True) as scope:
            before = [scope.get_current_value(variable) for variable in self._other]
            logits = self._network(x, training=training)
            after = [scope.get_current_value(variable) for variable in self._other]
            penalties = [v.regularizer(v.value) for v in self._trainable if v.regularizer]
            penalties += [tf.reduce_sum(loss) for loss in scope.losses]  # as of activities
        changed = [new if new is not old else None for old, new in zip(before, after, strict=True)]
        return logits, changed, penalties

    def training_step(self, recipe: Recipe) -> Callable[..., Any]:
        """A function that updates the variables from one batch; it returns the loss and hits."""
        # Settings that only the loop around the step reads need no step of their own.
        read = ("optimizer", "momentum", "weight_decay", "double_softmax")
        recipe = Recipe(**{name: getattr(recipe, name) for name in read})
        if recipe not in self._training_steps:
            self._training_steps[recipe] = self._compile(functools.partial(self._train, recipe))
        return self._training_steps[recipe]

    def _train(
        self,
        recipe: Recipe,
        trainable: list[tf.Variable],
        other: list[tf.Variable],
        state: list[tf.Variable],
        x: tf.Tensor,
        labels: tf.Tensor,
        rate: tf.Tensor,
        frozen: tf.Tensor,
    ) -> tuple[tf.Tensor, tf.Tensor]:
        weights = [variable.read_value() for variable in trainable]
        with tf.GradientTape() as tape:
            tape.watch(weights)
            (logits, scores), changed, penalties = self._forward(weights, other, x, True)
            scores = tf.reshape(scores, [-1, logits.shape[1]])
            scores = tf.nn.softmax(scores) if recipe.double_softmax else scores
            truth = tf.repeat(labels, scores.shape[0] // logits.shape[0])
            loss = tf.reduce_mean(tf.nn.sparse_softmax_cross_entropy_with_logits(truth, scores))
            objective = tf.add_n([loss, *penalties])
        gradients = tape.gradient(objective, weights, unconnected_gradients="zero")
        gradient = _as_vector(gradients)
        update = optimizers.update(gradient, _as_vector(weights), state, rate, recipe)

        parts = tf.split(update, [weight.shape.num_elements() for weight in weights])
        for i, (weight, template) in enumerate(zip(weights, self._trainable, strict=True)):
            moved = weight - tf.reshape(parts[i], weight.shape)
            moved = template.constraint(moved) if template.constraint else moved
            trainable[i].assign(tf.where(frozen[i], weight, moved))
        for variable, value in zip(other, changed, strict=True):
            if value is not None:
                variable.assign(value)
        hits = tf.argmax(logits, axis=1, output_type=labels.dtype) == labels
        return loss, tf.reduce_mean(tf.cast(hits, tf.float32))


def _as_vector(tensors: list[tf.Tensor]) -> tf.Tensor:
    return tf.concat([tf.reshape(tensor, [-1]) for tensor in tensors], axis=0)


@functools.lru_cache(maxsize=32)
def _architecture(config: str) -> Architecture:
    return Architecture(config)


def _without_identities(config: Any) -> Any:
    """A configuration less the object ids that differ between two builds of one network."""
    if isinstance(config, dict):
        return {k: _without_identities(v) for k, v in config.items() if k != "shared_object_id"}
    return list(map(_without_identities, config)) if isinstance(config, list) else config


def uncompiled_logits(model: keras.Model, x: np.ndarray) -> np.ndarray:
    """:meth:`CompiledModel.logits`, one operation at a time: slower, but with no wait at first."""
    runtime.require_tensorflow()
    network = keras.Model(model.input, model.get_layer("logits").output)
    starts = range(0, len(x), PREDICTION_BATCH)
    return np.concatenate([network(x[i : i + PREDICTION_BATCH], training=False) for i in starts])


class CompiledModel:
    """A model of the suite, joined to its architecture's compiled steps."""

    def __init__(self, model: keras.Model) -> None:
        runtime.require_tensorflow()
        with _tracing:
            if model.name == _foreign.NAME:
                self.architecture = Architecture(model)
            else:
                config = _without_identities(json.loads(model.to_json()))
                self.architecture = _architecture(json.dumps(config))
        self.model = model
        self._traces: dict[int, Callable[..., tf.Tensor]] = {}
        self.trainable = [variable.value for variable in model.trainable_variables]
        self.other = [variable.value for variable in model.non_trainable_variables]

    def logits(self, x: np.ndarray) -> np.ndarray:
        """Inference-mode logits of (trial, channel, time), as (trial, class)."""
        size = 1 if len(x) == 1 else PREDICTION_BATCH
        outputs = []
        for start in range(0, len(x), size):
            batch = np.zeros((size, *x.shape[1:]), "float32")
            batch[: len(x) - start] = x[start : start + size]
            outputs.append(self._call(tf.constant(batch)).numpy())
        return np.concatenate(outputs)[: len(x)]

    def _call(self, batch: tf.Tensor) -> tf.Tensor:
        # Looking the trace up anew from hundreds of variables would take milliseconds.
        arguments, size = (self.trainable, self.other, batch), len(batch)
        if tf.config.functions_run_eagerly():
            return self.architecture.logits(*arguments)
        if size not in self._traces:
            self._traces[size] = self.architecture.logits.get_concrete_function(*arguments)
        return self._traces[size](*arguments)
