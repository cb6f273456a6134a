"""A network's prediction and its training step, as pure functions for any backend.

They take the variables as arguments, so a new fold with new weights compiles nothing.
"""

import functools
import json
import math
import threading
from typing import Any

import keras
from keras import ops

from keras_mi import backends
from keras_mi.acceleration.plan import RoutePlan
from keras_mi.backends import Function
from keras_mi.layers import Attention, Tensor
from keras_mi.models.own import wrapping
from keras_mi.training import optimizers
from keras_mi.training.recipe import Recipe
from keras_mi.training.seeding import all_layers
from keras_mi.training.state import Fixed, State, Variables, joined

_tracing = threading.RLock()


class Architecture:
    """What all models with one configuration share.

    Attributes:
        config: Its description; None for a user's network.
        is_rewritten: Whether it is compiled as a whole, with the quick routes.
        largest: The values in one trial's largest tensor, under stock layers.
    """

    def __init__(self, config: str | keras.Model, fast: bool = True) -> None:
        """A user's network is given itself, since its description need not tell all of it."""
        self.config = config if isinstance(config, str) else None
        copy = keras.models.model_from_json(config) if isinstance(config, str) else config
        # An ensemble's members each get a loss of their own.
        heads = {layer.name: layer for layer in copy.layers}
        trained = heads.get("member_logits", heads["logits"])
        network = keras.Model(copy.input, [heads["logits"].output, trained.output])
        # On a GPU the routes are timed against a stock copy, which needs a description.
        plan = RoutePlan(network, fast and bool(self.config or not backends.current().gpu()))
        self._network, self.is_rewritten = plan.as_model(not plan.is_whole), plan.is_whole
        self.variables, self.classes = Variables(copy), heads["logits"].output.shape[-1]
        self.largest = max(map(_stock_size, all_layers(copy)))
        self._steps: dict[Recipe, Function] = {}
        self.logits = self.compiled(self.predict)

    def compiled(self, function: Function) -> Function:
        """A function that calls this network, made quick."""
        is_safe = self.is_rewritten or self.config is not None
        return backends.current().compiled(function, self.is_rewritten, is_safe)

    def with_stock_layers(self) -> "Architecture":
        """The same architecture, computed by Keras's own operations instead of the quick routes.

        It is the same function of the same variables.
        """
        with _tracing:
            return _shared(str(self.config), False)

    def predict(self, weights: list[Tensor], other: list[Tensor], x: Tensor) -> Tensor:
        """The logits in inference mode."""
        return self._forward(weights, other, x, False)[0][0]

    def _forward(
        self, weights: list[Tensor], other: list[Tensor], x: Tensor, training: bool
    ) -> tuple[list[Tensor], list[Tensor], list[Tensor]]:
        """Both heads, the new values of the other variables, and the penalties."""
        variables = self.variables
        mapping = zip(variables.trainable + variables.other, weights + other, strict=True)
        with _tracing, keras.StatelessScope(list(mapping), collect_losses=True) as scope:
            heads = self._network(x, training=training)
            after = [scope.get_current_value(variable) for variable in variables.other]
            penalties = [v.regularizer(v.value) for v in variables.trainable if v.regularizer]
            penalties += [ops.sum(loss) for loss in scope.losses]  # as of activities
        return heads, after, penalties

    def step(
        self, recipe: Recipe, state: State, x: Tensor, labels: Tensor, rate: Tensor, fixed: Fixed
    ) -> tuple[State, Tensor]:
        """The state after one batch, and that batch's loss and accuracy."""
        weights, other = self.variables.parts(state)

        def objective(weights: list[Tensor]) -> tuple[Tensor, Any]:
            (logits, scores), after, penalties = self._forward(weights, other, x, True)
            scores = ops.reshape(scores, (-1, self.classes))
            truth = ops.repeat(labels, scores.shape[0] // logits.shape[0])
            loss = recipe.loss_of(scores, truth, fixed.class_weights)
            return sum(penalties, loss), (loss, logits, after)

        gradients, (loss, logits, after) = backends.current().gradient(objective, weights)
        update, moments = optimizers.update(
            joined(gradients), state.weights, state.moments, rate, recipe
        )
        moved = self._constrained(state._replace(weights=state.weights - update))
        hits = ops.cast(ops.equal(ops.argmax(logits, axis=1), labels), "float32")
        state = State(
            ops.where(fixed.frozen, state.weights, moved), self.variables.grouped(after), moments
        )
        return state, ops.stack([loss, ops.mean(hits)])

    def _constrained(self, state: State) -> Tensor:
        limits = [variable.constraint for variable in self.variables.trainable]
        if not any(limits):
            return state.weights
        pairs = zip(limits, self.variables.parts(state)[0], strict=True)
        return joined([limit(weight) if limit else weight for limit, weight in pairs])

    def compiled_step(self, recipe: Recipe) -> Function:
        """The compiled :meth:`step` for a recipe. Recipes that differ only outside it share one."""
        recipe = as_a_step_reads(recipe)
        if recipe not in self._steps:
            self._steps[recipe] = self.compiled(functools.partial(self.step, recipe))
        return self._steps[recipe]


def _stock_size(layer: keras.Layer) -> int:
    """The values for one trial in a layer's output or, for attention, in its scores."""
    outputs = [tensor for node in layer._inbound_nodes for tensor in node.output_tensors]
    shapes = [[size or 1 for size in tensor.shape[1:]] for tensor in outputs]
    if isinstance(layer, Attention):
        shapes += [[layer.heads, shape[0], shape[0]] for shape in shapes]
    return max(map(math.prod, shapes), default=0)


def as_a_step_reads(recipe: Recipe) -> Recipe:
    """A recipe with only the settings that a training step reads, so that steps can be shared."""
    read = ("optimizer", "momentum", "weight_decay", "double_softmax", "loss", "label_smoothing")
    return Recipe(**{name: getattr(recipe, name) for name in read})


def architecture_of(model: keras.Model, fast: bool = True) -> Architecture:
    """The architecture that a model shares with all equal models. A user's network has its own."""
    with _tracing:
        if model.name == wrapping.NAME:
            return Architecture(model, fast)
        return _shared(json.dumps(_without_identities(json.loads(model.to_json()))), fast)


@functools.lru_cache(maxsize=32)
def _shared(config: str, fast: bool) -> Architecture:
    return Architecture(config, fast)


def _without_identities(config: Any) -> Any:
    """A configuration less the object ids that differ between two builds of one network."""
    if isinstance(config, dict):
        return {k: _without_identities(v) for k, v in config.items() if k != "shared_object_id"}
    return list(map(_without_identities, config)) if isinstance(config, list) else config
