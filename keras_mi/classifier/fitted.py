"""Everything that a fit leaves behind, and how it is stored."""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import softmax

import keras_mi
from keras_mi import backends, baselines, models
from keras_mi._util.description import describe, restore
from keras_mi.classifier import archive, scale, stored_decoders
from keras_mi.errors import DataError, DivergedError, SettingError, UnknownLayerError
from keras_mi.models import own
from keras_mi.models.own import Model, OwnModel
from keras_mi.models.own.calling import Sizes
from keras_mi.recordings import duplicates
from keras_mi.signal import FittedPipeline, Step
from keras_mi.signal.cleaning import Cleaning
from keras_mi.training import Recipe
from keras_mi.training.history import History
from keras_mi.trials import Filters, Trials

if TYPE_CHECKING:
    from keras_mi.training.compiled import CompiledModel


@dataclass(eq=False)
class Fitted:
    """A pipeline and the model behind it.

    Attributes:
        name, options: The model's name and options, for building it again.
        classes: The labels, in the order of the model's outputs.
        layout: No trials, but the channels, rate, window and classes that the pipeline takes.
        input_size: ``scale.size_of`` the training windows.
        sizes: The amplitudes of the training trials' rhythms. Files before version 5 have none.
        card: Where pretrained weights come from.
        cleaning: What takes offset, drift and hum out of new trials.
        seen, signatures: Of the trials that it was trained on. The hashes know a trial that is
            unchanged, and are all that a file of version 4 has. The signatures know a copy too.
        knows_the_cue: Whether the layout's window is sure to count from the cue.
    """

    name: Model
    options: dict[str, Any]
    classes: np.ndarray
    layout: Trials
    input_size: float
    pipeline: FittedPipeline
    model: Any
    history: History = field(default_factory=History)
    card: dict[str, Any] | None = None
    _network: "CompiledModel | None" = None
    _sorted: tuple[Any, Any] | None = None
    cleaning: Cleaning = Cleaning()
    seen: np.ndarray = field(default_factory=lambda: np.zeros(0, "uint64"))
    signatures: np.ndarray = field(default_factory=lambda: np.zeros((0, 0, 0), "uint8"))
    knows_the_cue: bool = True
    sizes: scale.Amplitudes | None = None

    @property
    def is_network(self) -> bool:
        """Whether the model is a ``keras.Model``, not a classical decoder."""
        return not baselines.is_classical(self.name)

    @property
    def network(self) -> "CompiledModel":
        """The model with its compiled steps."""
        from keras_mi.training.compiled import CompiledModel

        if self._network is None or self._network.model is not self.model:
            self._network = CompiledModel(self.model, self.options.get("fast", True))
        return self._network

    @property
    def sorting(self) -> np.ndarray:
        """The model's outputs, in the sorted order of their classes."""
        return np.argsort(self.classes)

    @property
    def sorted_model(self) -> Any:
        """A network whose logits and outputs are in that order. It shares ``model``'s weights."""
        if not self.is_network or (np.diff(self.sorting) > 0).all():
            return self.model
        if self._sorted is None or self._sorted[0] is not self.model:
            import keras

            from keras_mi.acceleration import accelerate

            columns = keras.ops.unstack(self.model.get_layer("logits").input, axis=1)
            logits = keras.ops.stack([columns[i] for i in self.sorting], axis=1)
            logits = keras.layers.Identity(name="logits")(logits)
            output = keras.layers.Softmax(name="probabilities")(logits)
            plain = keras.Model(self.model.input, output, name=self.model.name)
            self._sorted = self.model, accelerate(plain)
        return self._sorted[1]

    def probabilities(self, trials: Trials, compiled: bool = True) -> np.ndarray:
        """Classify trials that have the layout; returns (trial, class), with the classes sorted."""
        probabilities = self.pipeline.predict(
            trials, lambda prepared: softmax(self._scores(prepared, compiled), axis=1)
        )
        if not np.isfinite(probabilities).all():
            raise DivergedError("The network's outputs are not numbers: its training diverged.")
        return probabilities[:, self.sorting]

    def _scores(self, prepared: Trials, compiled: bool) -> np.ndarray:
        if not self.is_network:
            return baselines.scores(self.model, prepared.data)
        if compiled:
            return self.network.logits(prepared.data)
        from keras_mi.training.compiled import uncompiled_logits

        return uncompiled_logits(self.model, prepared.data)

    def clean_if_needed(self, trials: Trials) -> Trials:
        """Clean only the recordings that need it, for a fit whose file predates cleaning.

        Such a fit may depend on the offset of its training trials. A file of EEG is cleaned if it
        has much to lose, and is then still like those trials in size.
        """
        data = trials.data.copy()
        for rows in (trials.files == file for file in np.unique(trials.files)):
            own = trials[rows]
            cleaned = Cleaning.sparing(own)(own)
            removed = own.data - cleaned.data
            # Slow waves shift single trials too, but not all of them the same way.
            shared = np.median(removed, axis=0, keepdims=True) * (len(own) >= 8)
            lost = max(scale.size_of(own.with_data(removed)), 3 * np.sqrt(np.mean(shared**2)))
            before, after = (abs(np.log(scale.gain_of(self, form))) for form in (own, cleaned))
            if lost > scale.size_of(cleaned) and after <= max(before, np.log(1.5)):
                data[rows] = cleaned.data
        return trials.with_data(data)

    def has_seen(self, trials: Trials) -> np.ndarray:
        """For each trial that has the layout, whether it or a copy of it was trained on."""
        is_equal = np.isin(_hashes(trials), self.seen)
        return is_equal | duplicates.are_among(trials, self.signatures)

    def with_seen_trials(self, trials: Trials) -> "Fitted":
        """A copy of the fit that also recognises these trials as training trials."""
        known = [part for part in (self.signatures, duplicates.signatures(trials)) if len(part)]
        seen = np.union1d(self.seen, _hashes(trials))
        return replace(self, seen=seen, signatures=np.concatenate(known))

    def fingerprint(self) -> str:
        """A digest of what a network and its pipeline have learned."""
        states = [state[name] for state in self.pipeline.states for name in sorted(state)]
        found = hashlib.sha256(repr((str(self.name), self.pipeline.steps)).encode())
        for array in (*(weight.numpy() for weight in models.stored_order(self.model)), *states):
            found.update(np.ascontiguousarray(array).tobytes())
        return found.hexdigest()[:32]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_network": None, "_sorted": None}  # they belong to one process


def _hashes(trials: Trials) -> np.ndarray:
    digests = (hashlib.sha256(trial.tobytes()).digest()[:8] for trial in trials.data)
    return np.frombuffer(b"".join(digests), "<u8")


def _dimensions(windows: Trials) -> tuple[int, int, int, float]:
    return len(windows.channel_names), windows.n_times, len(windows.class_names), windows.sfreq


def build_network(name: Model, options: Mapping[str, Any], windows: Trials) -> Any:
    """A network for trials that have been through the pipeline."""
    return models.build(name, *_dimensions(windows), **options)


def fresh_network(
    name: Model, options: Mapping[str, Any], windows: Trials, rng: np.random.Generator
) -> Any:
    """Build a network whose initial weights and dropout follow from the generator ``rng``."""
    from keras_mi.models.own import wrapping
    from keras_mi.training.seeding import reseed

    backends.usable()
    if not isinstance(name, OwnModel):
        return reseed(build_network(name, options, windows), rng)
    sizes = Sizes(*_dimensions(windows), windows.channel_names)
    return wrapping.build(name, sizes, options, int(rng.integers(2**31)))


def last_layers(name: Model, network: Any) -> str:
    """The text in the paths of the weights that turn features into classes."""
    from keras_mi.models.own import wrapping

    return wrapping.head_of(network) if isinstance(name, OwnModel) else "classifier"


def to_bytes(fitted: Fitted, parameters: Mapping[str, Any]) -> bytes:
    """A fit and its estimator's parameters as a file; ``docs/formats.md`` has the format."""
    if baselines.is_own_estimator(fitted.name):
        raise SettingError(
            "Your own estimator could be saved only as a pickle, which can run code."
        )
    layout, pipeline = fitted.layout, fitted.pipeline
    shape = fitted.model.input_shape[1:] if fitted.is_network else fitted.model[0].shape_
    document = {
        "keras_mi": keras_mi.__version__,
        "model": str(fitted.name),
        "options": describe(fitted.options),
        "input_shape": list(shape),
        "classes": fitted.classes.tolist(),
        "channels": layout.channel_names,
        "sfreq": float(layout.sfreq),
        "tmin": float(layout.tmin),
        "n_times": layout.n_times,
        "input_size": fitted.input_size,
        "pipeline": describe(pipeline.steps),
        "parameters": describe(parameters),
        "history": asdict(fitted.history),
        "cleaning": asdict(fitted.cleaning),
        "knows_the_cue": fitted.knows_the_cue,
        "sizes": fitted.sizes,
    }
    if layout.filters:
        document["filters"] = asdict(layout.filters)
    if isinstance(fitted.name, OwnModel) and fitted.name.backend:
        document["builder"] = own.reference_of(fitted.name)
    elif isinstance(fitted.name, OwnModel):
        from keras_mi.models.own.stored import described

        document["layers"] = described(fitted.model)
    if fitted.is_network:
        arrays = {
            f"weight/{key}": w.numpy() for key, w in _by_key(fitted.name, fitted.model).items()
        }
    else:
        arrays = {f"weight/{k}": v for k, v in stored_decoders.arrays_of(fitted.model).items()}
    arrays |= {"seen": fitted.seen, "signatures": fitted.signatures}
    for i, state in enumerate(pipeline.states):
        arrays |= {f"step/{i}/{name}": value for name, value in state.items()}
    try:
        return archive.pack(document, arrays)
    except (TypeError, ValueError) as error:
        raise SettingError(f"Only plain settings and labels can be saved: {error}.") from error


def from_file(source: Path | bytes) -> tuple[Fitted, dict[str, Any]]:
    """Read the fit and the estimator's parameters that :func:`to_bytes` has stored."""
    document, arrays = archive.unpack(source)

    def under(prefix: str) -> dict[str, np.ndarray]:
        return {k.removeprefix(prefix): v for k, v in arrays.items() if k.startswith(prefix)}

    built = (
        own.saved_builder(document["model"], document["builder"]) if "builder" in document else None
    )
    if not baselines.is_classical(document.get("model")):
        from keras_mi.layers.precision import require_full_precision

        require_full_precision()  # here, or it would pass for damage
    with _as_damage(source):
        steps = tuple(restore(step, Step) for step in document["pipeline"])
        states = tuple(under(f"step/{i}/") for i in range(len(steps)))
        classes, channels = np.array(document["classes"]), document["channels"]
        empty = np.zeros((0, len(channels), document["n_times"]))
        none = np.zeros(0)
        layout = Trials(
            *(empty, none, tuple(map(str, classes)), channels, document["sfreq"], none, none, none),
            tmin=document["tmin"],
            filters=Filters(**document["filters"]) if "filters" in document else None,
        )
        name, options = document["model"], document["options"]
        (rows, times), weights = document["input_shape"], under("weight/")
        if built:
            name = built
        elif "layers" in document:
            name = OwnModel.called(name, source=dict(document["layers"]), is_saved=True)
        elif ":" in name:  # that would name a Python file to run
            raise ValueError(f"there is no model {name!r}")
        options = _as_built(name, options, weights)
        if baselines.is_classical(name):
            model = stored_decoders.restored(name, (rows, times), weights)
        else:
            named = {"channel_names": channels} if built and len(channels) == rows else {}
            model = models.build(name, rows, times, len(classes), layout.sfreq, **options, **named)
            _assign(name, model, weights)

        # Before version 4 nothing was cleaned, so such a model may depend on its trials' offset.
        parameters = {"clean": None} | document["parameters"] | {"model": name}
        if "type" in (parameters["recipe"] or ()):
            parameters["recipe"] = restore(parameters["recipe"], Recipe)
        if parameters["pipeline"] is not None:
            parameters["pipeline"] = tuple(restore(step, Step) for step in parameters["pipeline"])
        pipeline, history = FittedPipeline(steps, states), History(**document["history"])
        fitted = Fitted(
            name, options, classes, layout, document["input_size"], pipeline, model, history
        )
        fitted.cleaning = Cleaning.stored(document.get("cleaning", {}))
        fitted.sizes = scale.Amplitudes(*document["sizes"]) if document.get("sizes") else None
        fitted.seen = arrays.get("seen", fitted.seen)
        fitted.signatures = arrays.get("signatures", fitted.signatures)
        fitted.knows_the_cue = document.get("knows_the_cue", True)
    return fitted, parameters


def _by_key(name: Model, model: Any, by_place: bool = False) -> dict[str, Any]:
    """A network's weights. Those of a user's go by their place, since its names may change."""
    import keras

    if by_place or isinstance(name, OwnModel):
        return {str(place): weight for place, weight in enumerate(models.stored_order(model))}
    found: dict[str, Any] = {}
    for layer in model.layers:
        is_member = isinstance(layer, keras.Model)
        own = _by_key(name, layer) if is_member else {w.name: w for w in layer.weights}
        found |= {f"{layer.name}/{key}": weight for key, weight in own.items()}
    return found


def _assign(name: Model, model: Any, arrays: Mapping[str, np.ndarray]) -> None:
    """Files before version 5 have all weights by their place, and some kernels in other shapes."""
    weights = _by_key(name, model, by_place="0" in arrays)
    if set(weights) != set(arrays):
        raise ValueError("its weights are not those of its network")
    for key, weight in weights.items():
        weight.assign(arrays[key].reshape(weight.shape))


def _as_built(
    name: Model, options: dict[str, Any], weights: Mapping[str, np.ndarray]
) -> dict[str, Any]:
    """Older files hold a DeepConvNet whose first kernel shrank with short trials."""
    if name == "deep_convnet" and "0" in weights and (taps := weights["0"].shape[1]) != 10:
        return options | {"first_kernel": taps}
    return options


@contextmanager
def _as_damage(source: Path | bytes) -> Iterator[None]:
    try:
        yield
    except DataError:
        raise
    except UnknownLayerError as error:
        raise DataError(str(error)) from error
    except (LookupError, TypeError, ValueError) as error:
        name = source if isinstance(source, Path) else "The classifier"
        cause = " ".join(str(error).split())[:160]
        raise DataError(f"{name} is damaged: its parts do not fit together ({cause}).") from error
