"""A fitted classifier as one Keras model, whose first layers are its preprocessing."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import keras
import numpy as np
from keras import layers, ops
from scipy.linalg import orth

from keras_mi import signal
from keras_mi.classifier import scale
from keras_mi.classifier.fitted import Fitted, build_network
from keras_mi.errors import SettingError
from keras_mi.layers import CosineFilter, FixedMatrix, RemoveShapes, Standardize, Tensor, UsualSize
from keras_mi.signal import cleaning
from keras_mi.signal.bands import Fade
from keras_mi.signal.continuous_filters import trial_by_trial
from keras_mi.signal.pipeline import State
from keras_mi.trials import Trials

_LINEAR_IN_CHANNELS = (signal.SumDifference, signal.EuclideanAlignment, signal.RecordingAlignment)
_TRAINING_ONLY = (signal.GaussianCopy, signal.HeadToTail)


def model_of(fit: Fitted, clean: bool, include_top: bool = True) -> keras.Model:
    """Copy a fit into a Keras model from microvolts to probabilities, or to the features.

    The probabilities are in the sorted order of the classes.
    """
    layout, names = fit.layout, fit.classes[fit.sorting].astype(str)
    shape = len(layout.channel_names), layout.n_times
    probe = Trials.from_arrays(
        np.zeros((1, *shape)), np.zeros(1), layout.sfreq, names, layout.channel_names
    )
    x = eeg = keras.Input(shape, name="eeg")
    if layout.filters:
        responses = trial_by_trial(np.eye(probe.n_times), probe.sfreq, layout.filters)
        x = _times(_cleaned(x, cleaning.Cleaning(), probe, "before_filters"), responses, "filters")
    if clean:
        x = _cleaned(x, fit.cleaning, probe, "cleaning")
    if clean and fit.sizes:
        x = UsualSize(scale.rhythm_filter(probe).tolist(), *fit.sizes, name="usual_size")(x)

    # A mirror has the trial go two ways, whose answers are averaged.
    ways, mirrored_classes = [x], None
    for number, (step, state) in enumerate(
        zip(fit.pipeline.steps, fit.pipeline.states, strict=True), 1
    ):
        name = f"step{number}_{type(step).__name__.lower()}"
        if type(step) is not signal.Mirror:
            apply = _layers_of(step, state, probe)
            ways = [apply(x, name + "_mirrored" * way) for way, x in enumerate(ways)]
        elif include_top:
            rows, mirrored_classes = step.permutations(probe)
            ways.append(_times(ways[0], np.eye(len(rows))[:, rows], name, axis=1))
        probe = step.transform(probe, state)

    network = build_network(fit.name, fit.options, probe)
    network.set_weights(fit.model.get_weights())
    network = replace(fit, model=network).sorted_model if include_top else _without_top(network)
    model, *mirrored = _joined(eeg, ways, network)
    if mirrored_classes is None:
        return model
    both = [model.output, ops.take(mirrored[0].output, np.array(mirrored_classes).tolist(), axis=1)]
    return keras.Model(eeg, layers.Average(name="both_ways")(both), name=model.name)


def _joined(eeg: Tensor, ways: list[Tensor], network: keras.Model) -> list[keras.Model]:
    """The network's layers after each way, so that ``get_layer`` and ``summary`` find them all."""

    @cache
    def cloned(layer: Any) -> Any:
        is_simple = isinstance(layer, layers.Layer) and not isinstance(layer, keras.Model)
        return type(layer).from_config(layer.get_config()) if is_simple else layer

    def call(prepared: Tensor, layer: Any, *args: Any, **kwargs: Any) -> Any:
        return layer(*(prepared if arg is eeg else arg for arg in args), **kwargs)

    models = [keras.models.clone_model(network, eeg, cloned, partial(call, way)) for way in ways]
    for layer in (layer for layer in network.layers if layer.weights):
        cloned(layer).set_weights(layer.get_weights())
    return models


def _without_top(network: keras.Model) -> keras.Model:
    """A network up to the input of its last layer with weights.

    An ensemble gives the features of all its members, side by side.
    """
    by_name = {layer.name: layer for layer in network.layers}
    last = [layer for layer in network.layers if layer.weights][-1]
    if "features" in by_name:
        features = by_name["features"].output
    elif isinstance(last, keras.Model):
        members = [layer for layer in network.layers if isinstance(layer, keras.Model)]
        given = network.layers[network.layers.index(members[0]) - 1].output
        features = layers.Concatenate(name="features")([_without_top(m)(given) for m in members])
    else:
        features = last.input
    return keras.Model(network.inputs[0], features, name=network.name)


def _layers_of(step: signal.Step, state: State, probe: Trials) -> Callable[[Tensor, str], Tensor]:
    """A linear step's matrix is what it makes of the identity."""
    kind: Any = type(step)
    if kind in _TRAINING_ONLY:
        return lambda x, name: x
    if kind is signal.ZScore and state:
        # Older versions of Keras take these only for all of the last axes.
        mean, sd = (np.broadcast_to(state[key][0], probe.shape[1:]) for key in ("mean", "sd"))
        return lambda x, name: layers.Normalization((1, 2), mean.copy(), sd**2, name=name)(x)
    how = {
        signal.Centre: (True, ()),
        signal.ZScore: (True, (2,)),
        signal.UnitPower: (False, (1, 2)),
    }
    if kind in how:
        return lambda x, name: Standardize(*how[kind], name=name)(x)
    if kind in _LINEAR_IN_CHANNELS:
        identity = np.eye(len(probe.channel_names))[None]
        mixing = step.transform(probe.with_data(identity), state).data[0]
        return lambda x, name: _times(x, mixing.T, name, axis=1)
    if kind is signal.SlidingWindows:
        return lambda x, name: x[:, :, : step.transform(probe, state).n_times]
    if kind in (signal.KeepBand, signal.Rhythms):
        return partial(_band_limited, kind._fades(step, probe.sfreq), probe.sfreq)
    if kind in (signal.BandPass, signal.Spline):
        rows = tuple(map(str, range(probe.n_times)))
        impulses = replace(probe, data=np.eye(probe.n_times)[None], channel_names=rows)
        responses = step.transform(impulses, state).data[0]
        # A high-pass lets no offset through, and float32 loses less without it.
        if getattr(step, "low", None):
            return lambda x, name: _times(Standardize(name=f"{name}_centre")(x), responses, name)
        return lambda x, name: _times(x, responses, name)
    raise SettingError(
        f"The step {kind.__name__} has no form as a layer. Use model_ on what prepare(X) gives."
    )


def _band_limited(fades: list[Fade], sfreq: float, x: Tensor, name: str) -> Tensor:
    if any(fade.gone < fade.whole and fade.gone >= 0 for fade in fades):  # as for a high-pass above
        x = Standardize(name=f"{name}_centre")(x)
    for number, fade in enumerate(fades, start=1):
        gain = fade.gain(x.shape[2], sfreq).tolist()
        x = CosineFilter(gain, (fade.head, fade.tail), name=f"{name}_edge{number}")(x)
    return x


def _times(x: Tensor, matrix: np.ndarray, name: str, axis: int = 2) -> Tensor:
    layer = FixedMatrix(matrix.shape[1], axis, name=name)
    y = layer(x)
    layer.set_weights([matrix])
    return y


def _cleaned(x: Tensor, how: cleaning.Cleaning, probe: Trials, name: str) -> Tensor:
    """The shapes of offset, drift and hum are made even or odd, which halves their size."""
    analysis, shapes = cleaning.components(probe.n_times, probe.sfreq, how.spares_slow_waves)
    even, odd = (orth((shapes + sign * shapes[:, ::-1]).T, rcond=1e-6).T for sign in (1, -1))
    rows = [np.vstack([even, odd])]
    rows += [(analysis @ (shapes @ rows[0].T)).T] * how.spares_slow_waves
    layer = RemoveShapes(len(even), len(odd), how.spares_slow_waves, name=name)
    # A large offset is set aside first, or float32 would lose the EEG beside it.
    y = layer(Standardize(name=f"{name}_offset")(x))
    layer.set_weights([np.array(rows)[..., : layer.halves.shape[2]]])
    return y
