"""``accelerate``: a model whose stretches of known layers are compiled, with quick routes."""

import inspect
from collections.abc import Callable, Iterator, Sequence
from functools import cache, wraps
from itertools import groupby
from typing import Any

import keras
from keras import layers, tree

from keras_mi import backends
from keras_mi.acceleration.axes import Axes
from keras_mi.acceleration.chains import chain_at
from keras_mi.acceleration.conditions import compiles_well, makes_a_mask
from keras_mi.acceleration.graph import Call, Graph, Slot, is_plain, is_stock
from keras_mi.acceleration.route import Route, Speedup
from keras_mi.acceleration.singles import route_for
from keras_mi.errors import SettingError
from keras_mi.layers import Tensor

Step = Call | Route
Values = dict[Slot, Tensor]

COMPILED, UNCHANGED = "compiled as it is", "unchanged"


def accelerate(model: keras.Model, verbose: bool = False) -> keras.Model:
    """A model with the same layers and weights, which computes them more quickly on a CPU.

    Convolutions and pools along time, spatial filters, attention, and the usual openings of EEG
    networks get quicker routes. All else stays as it is. Outputs, gradients and BatchNorm's
    statistics differ only by rounding, and dropout draws other random numbers.

    Args:
        model: A functional or Sequential model, which is built.
        verbose: Print how each layer is computed. That is the name of a route, ``compiled as it
            is``, or ``unchanged``.

    Returns:
        A new, uncompiled model. The two share their layers, so training one trains the other, and
        both save the same file. It is ``model`` itself if there is nothing to gain, as on a GPU or
        under PyTorch.

    Examples:
        >>> import keras_mi
        >>> plain = keras_mi.models.build("eegnet", 3, 256, 2, fast=False)
        >>> keras_mi.accelerate(plain).count_params() == plain.count_params()
        True
    """
    if not isinstance(model, keras.Model):
        raise SettingError(f"accelerate takes a keras.Model, not {type(model).__name__}.")
    # The routes were shaped for a CPU. On a GPU, only a trial run can tell if they gain.
    plan = RoutePlan(model, rewrites=not backends.current().gpu())
    if verbose:
        print("\n".join(f"{name}: {route}" for name, route in plan.titles().items()))
    return plan.as_model()


def routes_of(model: keras.Model) -> dict[str, str]:
    """Tell how a CPU computes each layer after :func:`accelerate`.

    Args:
        model: A functional or Sequential model, which is built.

    Returns:
        For each layer's name, its route, ``compiled as it is`` or ``unchanged``.
    """
    return RoutePlan(model).titles()


class RoutePlan:
    """How each call of a model is to be computed.

    Attributes:
        is_whole: Whether all of it can be compiled as one function, and gains by that.
    """

    def __init__(self, model: keras.Model, rewrites: bool = True) -> None:
        self._model, self._stretches = model, list[_Stretch]()
        # The routes need XLA to gain anything, and gradients that PyTorch's Keras cannot take.
        if rewrites and is_plain(model) and backends.name() != "torch":
            self._graph = graph = Graph(model)
            # A mask would not travel through the routes.
            if not (graph.fixes_training or any(map(makes_a_mask, graph.calls))):
                parts = groupby(_steps(graph), lambda s: isinstance(s, Route) or compiles_well(s))
                steps = [list(part) for _, part in parts]
                least = Speedup.SMALL if len(steps) == 1 else Speedup.LARGE
                self._stretches = [_Stretch(part, graph, least) for part in steps]
        rules = [rule for v in model.variables for rule in (v.constraint, v.regularizer) if rule]
        self.is_whole = [s.is_routed for s in self._stretches] == [True] and all(
            map(is_stock, rules)
        )

    def titles(self) -> dict[str, str]:
        """The route of each layer, by its name."""
        found = {name: title for stretch in self._stretches for name, title in stretch.titles()}
        return found or dict.fromkeys((layer.name for layer in self._model.layers), UNCHANGED)

    def as_model(self, compiles: bool = True) -> keras.Model:
        """A model that follows it. Without ``compiles``, any compiling is left to the caller."""
        model = self._model
        if not any(stretch.is_routed for stretch in self._stretches):
            return model
        graph, stretches = self._graph, self._stretches
        if type(model) is keras.Sequential:
            (takes,), gives = model.inputs, 0
            first = keras.Input(batch_shape=takes.shape, dtype=takes.dtype, name=takes.name)
            quick = keras.Sequential([first, *model.layers], name=model.name)
        else:
            takes, gives = model.input, model.output
            quick = keras.Model(takes, gives, name=model.name)
        # It checks and converts the inputs just as the model does.
        entrance = keras.Model(takes, model.inputs, name="entrance")

        def call(inputs: Any, training: bool | None = None, mask: Any = None) -> Any:
            pays = compiles and backends.current().pays_to_compile(bool(training))
            is_masked = any(one is not None for one in tree.flatten(mask))
            if is_masked or (
                pays and max(stretch.speedup for stretch in stretches) < Speedup.LARGE
            ):
                return type(quick).call(quick, inputs, training=training, mask=mask)
            values = dict(zip(graph.inputs, tree.flatten(entrance(inputs)), strict=True))
            for stretch in stretches:
                values |= stretch(values, training, pays)
            outputs = [values[slot] for slot in graph.outputs]
            is_one = len(outputs) == 1 and not isinstance(gives, dict)
            return outputs[0] if is_one else tree.pack_sequence_as(gives, outputs)

        if self.is_whole:
            quick.compile = _with_xla_by_default(quick)
        # An export should hold only operations that every runtime knows.
        quick.call, quick.export = call, model.export
        return quick


def _with_xla_by_default(model: keras.Model) -> Callable[..., None]:
    """A ``compile`` method that turns XLA on by default.

    A whole training step as one program is twice as quick as in parts.
    """
    of_keras = model.compile

    @wraps(of_keras)
    def compile_model(*args: Any, **kwargs: Any) -> None:
        of_keras(*args, **kwargs)
        given = inspect.signature(of_keras).bind(*args, **kwargs).arguments
        is_free = given.get("jit_compile", "auto") == "auto" and not model.run_eagerly
        # XLA may refuse a user's own loss or metric.
        if is_free and all(map(is_stock, tree.flatten(given))):
            model.jit_compile = True  # Set afterwards, it stays out of a saved file.

    return compile_model


def _steps(graph: Graph) -> Iterator[Step]:
    taken, lines = set[Call](), dict[Slot, Axes | None]()
    for call in (call for call in graph.calls if call not in taken):
        route = chain_at(call, graph) or route_for(call, lines.get(call.inputs[0]))
        if route:
            taken.update(route.calls)
            lines |= dict.fromkeys(route.outputs, route.axes)
        yield route or call


def _calls_of(step: Step) -> list[Call]:
    return step.calls if isinstance(step, Route) else [step]


class _Stretch:
    """Steps in a row. They are compiled together if one of them gains, and else left to Keras."""

    def __init__(self, steps: Sequence[Step], graph: Graph, least: Speedup) -> None:
        self.speedup = max(
            (step.speedup for step in steps if isinstance(step, Route)), default=Speedup.NONE
        )
        self.is_routed = self.speedup >= least
        calls = dict.fromkeys(call for step in steps for call in _calls_of(step))
        self._steps: Sequence[Step] = steps if self.is_routed else list(calls)
        made = dict.fromkeys(slot for call in calls for slot in call.outputs)
        read = dict.fromkeys(slot for call in calls for slot in call.inputs)
        others = (call for call in graph.calls if call not in calls)
        needed = {*graph.outputs, *(slot for call in others for slot in call.inputs)}
        self._inputs = [slot for slot in read if slot not in made]
        self._outputs = [slot for slot in made if slot in needed]
        self._layers = [c.operation for c in calls if isinstance(c.operation, layers.Layer)]
        self._variables = list({id(v): v for one in self._layers for v in one.variables}.values())
        self._compiled = cache(self._compile)

    def titles(self) -> Iterator[tuple[str, str]]:
        for step in self._steps:
            title = (
                step.title if isinstance(step, Route) else COMPILED if self.is_routed else UNCHANGED
            )
            yield from ((call.operation.name, title) for call in _calls_of(step))

    def _run(self, inputs: Sequence[Tensor], training: bool | None) -> list[Tensor]:
        # A tensor is kept in the form in which it was made: as lines with their axes, or whole.
        made: dict[Slot, tuple[Tensor, Axes | None]] = {
            slot: (x, None) for slot, x in zip(self._inputs, inputs, strict=True)
        }

        def read(slot: Slot, wanted: Axes | None = None) -> Tensor:
            x, axes = made[slot]
            if axes == wanted:
                return x
            x = axes.from_lines(x, slot.shape) if axes else x
            return wanted.to_lines(x) if wanted else x

        for step in self._steps:
            axes = step.axes if isinstance(step, Route) else None
            given = [read(slot, axes) for slot in step.inputs]
            if isinstance(step, Route):
                found = tree.flatten(step.compute(bool(training), *given))
            else:
                found = step(dict(zip(step.inputs, given, strict=True)), training)
            made |= {slot: (x, axes) for slot, x in zip(step.outputs, found, strict=True)}
        return list(map(read, self._outputs))

    def _compile(self, training: bool | None, trainable: tuple[bool, ...]) -> Any:
        """A pure function, which so works within any other. Freezing a layer needs a new one."""

        def pure(inputs: list[Tensor], state: list[Tensor]) -> Any:
            with keras.StatelessScope(list(zip(self._variables, state, strict=True))) as scope:
                before = list(map(scope.get_current_value, self._variables))
                outputs = self._run(inputs, training)
                after = list(map(scope.get_current_value, self._variables))
            return outputs, {i: new for i, new in enumerate(after) if new is not before[i]}

        return backends.current().compiled(pure, suits_cpu=True, is_ours=True)

    def __call__(self, values: Values, training: bool | None, compiles: bool) -> Values:
        inputs = [values[slot] for slot in self._inputs]
        if not (self.is_routed and compiles):
            return dict(zip(self._outputs, self._run(inputs, training), strict=True))
        function = self._compiled(training, tuple(layer.trainable for layer in self._layers))
        # The product makes a tensor of TensorFlow's variable.
        outputs, changed = function(inputs, [variable.value * 1 for variable in self._variables])
        for place, value in changed.items():
            self._variables[place].assign(value)
        return dict(zip(self._outputs, outputs, strict=True))
