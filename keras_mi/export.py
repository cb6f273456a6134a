"""A fitted classifier as a SavedModel or a LiteRT file, with its preprocessing inside the graph."""

import json
import shutil
import tempfile
import uuid
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from keras_mi import models, signal
from keras_mi._util.files import require_free, write_atomically
from keras_mi.classifier import MIClassifier, scale
from keras_mi.errors import SettingError
from keras_mi.models import _foreign
from keras_mi.pretrained import as_classifier
from keras_mi.signal import cleaning
from keras_mi.signal.continuous_filters import trial_by_trial
from keras_mi.signal.pipeline import State
from keras_mi.trials import Trials

Graph = Callable[[tf.Tensor], tf.Tensor]

_LINEAR_IN_TIME = (
    signal.BandPass,
    signal.Spline,
    signal.SlidingWindows,
    signal.KeepBand,
    signal.Rhythms,
)
_LINEAR_IN_CHANNELS = (signal.SumDifference, signal.EuclideanAlignment, signal.RecordingAlignment)
_TRAINING_ONLY = (signal.GaussianCopy, signal.HeadToTail)


def export(
    classifier: MIClassifier | str | Path, path: str | Path, *, overwrite: bool = False
) -> None:
    """Write LiteRT if ``path`` ends in ``.tflite``, and otherwise a SavedModel folder.

    Either takes float32 microvolts of (trial, channel, time), cut to the classifier's channels,
    rate and window, and returns class probabilities. ``<path>.json`` says what those are.
    """
    classifier, path = as_classifier(classifier), Path(path)
    lite, sidecar = path.suffix.lower() == ".tflite", path.with_name(f"{path.name}.json")
    if lite and classifier.model == "fbcnet":
        raise SettingError(
            "LiteRT lacks the operations of FBCNet's filter bank. Export a SavedModel."
        )
    if not isinstance(classifier.model_, keras.Model):
        raise SettingError(f"Only networks can be exported, not {classifier.model}.")
    replaceable = overwrite and not lite and (path / "saved_model.pb").is_file()
    if path.is_dir() and not replaceable:
        remedy = "pass --overwrite" if (path / "saved_model.pb").is_file() else "remove it"
        raise SettingError(f"The folder {path} exists. Choose another name, or {remedy}.")
    for file in [sidecar] if replaceable else [path, sidecar]:
        require_free(file, overwrite)

    if classifier.aligns_each_recording_ and not classifier.is_adapted_:
        warnings.warn(
            "An exported model cannot adapt, and this classifier has not been adapted. "
            "For its full accuracy, adapt or fine-tune it to the person first.",
            stacklevel=2,
        )

    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".export") as scratch:
        saved = Path(scratch, "model")
        _save(classifier, saved, batch=1 if lite else None)
        if lite:
            converter = tf.lite.TFLiteConverter.from_saved_model(str(saved), ["serving_default"])
            write_atomically(path, converter.convert())
        else:
            if path.exists():  # it goes with the scratch folder, once its successor is whole
                path.rename(Path(scratch, uuid.uuid4().hex))
            shutil.move(saved, path)
    facts: dict[str, Any] = {
        "channels": classifier.channels_,
        "sfreq": classifier.sfreq_,
        "window": classifier.window_,
        "unit": "microvolts",
        "classes": classifier.classes_.tolist(),
    }
    write_atomically(sidecar, (json.dumps(facts, indent=1) + "\n").encode())


def _save(classifier: MIClassifier, folder: Path, batch: int | None) -> None:
    # Stock operations, since the fast ones are made for XLA.
    fit = classifier._fit()
    (_, channels, times), classes, network = fit.model.input_shape, len(fit.classes), fit.model
    if network.name != _foreign.NAME:
        options = (classifier.model_options or {}) | {"fast": False}
        size = channels, times, classes, classifier.sfreq_
        network = models.build(classifier.model, *size, **options)
        network.set_weights(fit.model.get_weights())

    n_times = round(np.ptp(classifier.window_) * classifier.sfreq_)
    shape = len(classifier.channels_), n_times
    names = fit.layout.class_names, classifier.channels_
    probe = Trials.from_arrays(np.zeros((1, *shape)), np.zeros(1), classifier.sfreq_, *names)
    steps = list(zip(classifier.pipeline_.steps, classifier.pipeline_.states, strict=True))
    chain = _chain(steps, probe, lambda x: network(x, training=False))

    def graph(x: tf.Tensor) -> tf.Tensor:
        if filters := classifier.filters_:
            responses = trial_by_trial(np.eye(n_times), probe.sfreq, filters).astype("float32")
            x = tf.matmul(_cleaned(x, cleaning.Cleaning(), probe), responses)
        x = _cleaned(x, fit.cleaning, probe) if classifier.clean else x
        x = _rescaled(x, fit.sizes, probe) if classifier.clean and fit.sizes else x
        return tf.gather(chain(x), fit.sorting.tolist(), axis=1)

    archive = keras.export.ExportArchive()
    archive.track(network)
    archive.add_endpoint("serve", graph, [tf.TensorSpec((batch, *shape), "float32", "eeg")])
    archive.write_out(str(folder), verbose=False)


def _chain(steps: list[tuple[signal.Step, State]], probe: Trials, network: Graph) -> Graph:
    """The steps and the network as one graph. ``probe`` is a trial as the first step gets it."""
    if not steps:
        return network
    step, state = steps[0]
    rest = _chain(steps[1:], step.transform(probe, state), network)
    if type(step) is signal.Mirror:
        rows, classes = step.permutations(probe)
        return lambda x: (
            (rest(x) + tf.gather(rest(tf.gather(x, rows, axis=1)), classes, axis=1)) / 2
        )
    own = _graph_of(step, state, probe)
    return lambda x: rest(own(x))


def _graph_of(step: signal.Step, state: State, probe: Trials) -> Graph:
    """A linear step's matrix is what it makes of the identity."""
    kind: Any = type(step)
    if kind in _TRAINING_ONLY:
        return lambda x: x
    if kind is signal.Centre:
        return _centred
    if kind is signal.UnitPower:
        return lambda x: _scaled(x, [1, 2])
    if kind is signal.ZScore:
        return (lambda x: (x - state["mean"]) / state["sd"]) if state else _standardised
    if kind in _LINEAR_IN_CHANNELS:
        identity = np.eye(len(probe.channel_names))[None]
        mixing = step.transform(probe.with_data(identity), state).data[0]
        return lambda x: tf.einsum("oc,bct->bot", mixing, x)
    if kind in _LINEAR_IN_TIME:
        rows = tuple(map(str, range(probe.n_times)))
        impulses = replace(probe, data=np.eye(probe.n_times)[None], channel_names=rows)
        responses = step.transform(impulses, state).data[0]
        # A high-pass lets no offset through, and float32 loses less without it.
        high_pass = kind is signal.Rhythms or getattr(step, "low", None)
        before = _centred if high_pass else tf.identity
        return lambda x: tf.matmul(before(x), responses)
    raise SettingError(f"The step {kind.__name__} cannot be exported. Export model_ on its own.")


def _cleaned(x: tf.Tensor, how: cleaning.Cleaning, probe: Trials) -> tf.Tensor:
    matrices = cleaning.components(probe.n_times, probe.sfreq, how.spares_slow_waves)
    analysis, shapes = (matrix.astype("float32") for matrix in matrices)
    # A large offset is set aside first, or float32 would lose the EEG beside it.
    centred = _centred(x)
    return centred - tf.matmul(tf.matmul(centred, analysis), shapes)


def _rescaled(x: tf.Tensor, sizes: scale.Sizes, probe: Trials) -> tf.Tensor:
    """As ``scale.rescaled`` does it for a single trial."""
    rows = tf.reshape(_centred(x), (-1, probe.n_times, 1))
    rhythms = tf.nn.conv1d(rows, scale.rhythm_filter(probe)[:, None, None], 1, "VALID")
    powers = tf.reshape(tf.reduce_mean(rhythms**2, 1), (-1, len(probe.channel_names), 1))
    size = tf.sqrt(tf.reduce_mean(powers, 1, keepdims=True))
    is_unusual = (size > sizes.high) | ((size < sizes.low) & (size > 0))
    return x * tf.where(is_unusual, sizes.usual / size, 1.0)


def _centred(x: tf.Tensor) -> tf.Tensor:
    return x - tf.reduce_mean(x, 2, keepdims=True)


def _standardised(x: tf.Tensor) -> tf.Tensor:
    return _scaled(_centred(x), [2])


def _scaled(x: tf.Tensor, axes: list[int]) -> tf.Tensor:
    size = tf.sqrt(tf.reduce_mean(tf.square(x), axes, keepdims=True))
    return x / tf.where(size > 0, size, 1.0)
