"""A pipeline, a network and a recipe as one scikit-learn estimator."""

import copy
import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.metrics import accuracy_score
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted

from keras_mi import baselines, models
from keras_mi._util.files import require_free, write_atomically
from keras_mi.classifier import _learning, adaptation, fitted, scale
from keras_mi.classifier.fitted import Fitted
from keras_mi.classifier.inputs import (
    as_trials,
    class_indices,
    events_of,
    knows_the_cue,
    labels_of,
    opened,
    require_among,
    with_labels,
)
from keras_mi.errors import SettingError
from keras_mi.evaluation import hold_out
from keras_mi.models.own import resolve
from keras_mi.signal import RecordingAlignment, Step, cue_time, interference
from keras_mi.signal.cleaning import Cleaning
from keras_mi.signal.conforming import conform
from keras_mi.signal.continuous_filters import trial_by_trial
from keras_mi.training import Recipe, presets, runtime
from keras_mi.training.checkpoint import Checkpoint
from keras_mi.training.recipe import changed, require_fields
from keras_mi.trials import Filters, Trials

if TYPE_CHECKING:
    import keras

runtime.prefer_thrifty_memory()

_LAYERS = "classifier", "all"
_RECIPE = "recipe__"


def _of_the_fit(read: Callable[[Fitted], Any], doc: str) -> Any:
    def get(self: "MIClassifier") -> Any:
        return read(self._fit())

    return property(get, doc=doc)


class MIClassifier(ClassifierMixin, BaseEstimator):
    """Classifies motor-imagery trials with one of the suite's networks.

    It takes ``Trials``, ``mne.Epochs``, the paths of recordings, or arrays of
    (trial, channel, time) in volts or microvolts.

    Args:
        model: One of ``keras_mi.models.names()``, ``"recommended"``, ``"recommended_hands"``, or a
            decoder of ``keras_mi.baselines``. Your own model is given as
            ``keras_mi.models.register`` takes it, by its name, or as ``"mine.py:MyNet"``.
        sfreq: The rate of arrays, by default 250 Hz. ``Trials`` and ``Epochs`` bring their own.
        epochs: The most epochs to train, in place of the recipe's.
        random_state: Fixes the initial weights, noise, dropout and batches.
        channel_names: The name of each channel of X. Needed only if X is an array.
        pipeline: The steps of ``keras_mi.signal`` that prepare the trials; by default those of the
            model's paper.
        recipe: How the network is trained; by default as in its paper. A dict changes only some
            fields, as ``set_params(recipe__learning_rate=0.01)`` does.
        model_options: Keywords for the function that builds the network.
        validation_share: The share of the training trials that is held out, if the recipe stops
            early.
        clean: Take offset, drift and mains hum out of every trial, before the pipeline, and bring a
            recording of an unusual size to that of the training trials. A file of keras_mi 0.1.0
            opens with None, which cleans only the recordings that need it.

    Examples:
        >>> import keras_mi
        >>> trials = keras_mi.datasets.load("simulated", 1, window=(0, 1))
        >>> classifier = keras_mi.MIClassifier("lda").fit(trials[trials.sessions == 1])
        >>> classifier.predict_proba(trials[trials.sessions == 2]).shape
        (40, 4)
    """

    classes_ = _of_the_fit(
        lambda f: f.classes[f.sorting], "The labels, sorted. ``predict_proba`` has this order."
    )
    model_ = _of_the_fit(
        lambda f: f.sorted_model, "The ``keras.Model``. It takes ``prepare(X).data``."
    )
    pipeline_ = _of_the_fit(lambda f: f.pipeline, "The steps, with what they learned.")
    history_ = _of_the_fit(lambda f: f.history, "The learning curves, and the epoch that was kept.")
    channels_ = _of_the_fit(lambda f: f.layout.channel_names, "The channels that it takes.")
    sfreq_ = _of_the_fit(lambda f: f.layout.sfreq, "The rate that trials are brought to.")
    window_ = _of_the_fit(lambda f: f.layout.window, "Start and end, in seconds after the cue.")
    aligns_each_recording_ = _of_the_fit(
        lambda f: any(isinstance(step, RecordingAlignment) for step in f.pipeline.steps),
        "Whether it was trained to be adapted to each recording, which ``predict`` then does.",
    )
    is_adapted_ = _of_the_fit(
        lambda f: any("adapted" in state for state in f.pipeline.states),
        "Whether such a classifier has been adapted, or fine-tuned, since it was trained.",
    )
    filters_ = _of_the_fit(lambda f: f.layout.filters, "What its recordings were filtered with.")
    card_ = _of_the_fit(lambda f: f.card, "Where pretrained weights come from; otherwise None.")

    def __init__(
        self,
        model: Any = "msei_enet",
        sfreq: float | None = None,
        epochs: int | None = None,
        random_state: int | np.random.RandomState | None = None,
        *,
        channel_names: Sequence[str] | None = None,
        pipeline: Sequence[Step] | None = None,
        recipe: Recipe | dict[str, Any] | None = None,
        model_options: dict[str, Any] | None = None,
        validation_share: float = 0.2,
        clean: bool | None = True,
    ) -> None:
        self.model = model
        self.sfreq = sfreq
        self.epochs = epochs
        self.random_state = random_state
        self.channel_names = channel_names
        self.pipeline = pipeline
        self.recipe = recipe
        self.model_options = model_options
        self.validation_share = validation_share
        self.clean = clean

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Get the arguments, as scikit-learn's searches do.

        Args:
            deep: Whether to add the fields that the recipe sets.

        Returns:
            The values by their names.
        """
        found = super().get_params(deep)
        fields = vars(self.recipe) if isinstance(self.recipe, Recipe) else self.recipe
        fields = fields if isinstance(fields, dict) else {}
        return found | {f"{_RECIPE}{name}": value for name, value in fields.items() if deep}

    def set_params(self, **params: Any) -> "MIClassifier":
        """Change arguments, or fields of the recipe such as ``recipe__learning_rate``.

        Returns:
            This classifier.
        """
        changes = {
            k.removeprefix(_RECIPE): params.pop(k) for k in [*params] if k.startswith(_RECIPE)
        }
        super().set_params(**params)
        if not changes:
            return self
        if isinstance(self.recipe, Recipe):
            self.recipe = changed(self.recipe, changes)
        else:
            require_fields(changes)
            self.recipe = dict(self.recipe or {}) | changes
        return self

    def fit(
        self,
        X: Any,
        y: Any = None,
        *,
        validation: Trials | None = None,
        progress: Callable[[float], None] | None = None,
        after_epoch: Callable[[Callable[[Trials], np.ndarray]], None] | None = None,
        checkpoint: str | os.PathLike[str] | Checkpoint | None = None,
        weights: Sequence[np.ndarray] | None = None,
        callbacks: Sequence["keras.callbacks.Callback"] | None = None,
    ) -> "MIClassifier":
        """Train a fresh network.

        Args:
            X: The trials: ``Trials``, ``mne.Epochs``, paths of recordings, or an array of (trial,
                channel, time) in volts or microvolts.
            y: A label of any type for each trial. ``Trials`` and ``Epochs`` bring their own.
            validation: Trials to stop on, in place of a share of ``X``.
            progress: Called with the share of the epochs that is done.
            after_epoch: Called with a ``predict_proba`` of the network as it then is.
            checkpoint: A file in which the fit keeps its state. After an interruption, the same
                call goes on from there to the same result. It needs a ``random_state``. A path is
                deleted when the fit ends; a ``Checkpoint`` is the caller's to remove.
            weights: Arrays to begin with in place of random ones, as ``model_.get_weights()`` gives
                them.
            callbacks: Keras's callbacks, which are called for each epoch but not for each batch.
                Their logs have ``loss``, ``accuracy`` as a fraction and ``learning_rate``, and
                ``val_loss`` and ``val_accuracy`` if there are validation trials. They may stop the
                fit, and change its weights or its learning rate.

        Returns:
            This classifier, fitted.
        """
        model = resolve(self.model, self.model_options)
        if not baselines.is_classical(model):
            models.title(model)  # a wrong name is refused before TensorFlow loads
        X, validation = opened(X), opened(validation)
        classes = labels_of(X, y)[0]
        trials = with_labels(as_trials(X, self.sfreq, self.channel_names), X, y, classes)
        _require_two_classes(trials)
        seen, clean = trials, self.clean is not False
        cleaning = Cleaning() if clean else Cleaning.sparing(trials)
        trials = cleaning(trials) if clean else trials
        if not isinstance(recipe := self.recipe, Recipe):
            recipe = changed(presets.default_recipe(model, len(classes), len(trials)), recipe or {})
        recipe = _learning.with_epochs(recipe, self.epochs)
        context = self._context(progress, checkpoint, callbacks)

        def like_the_others(held: Trials) -> Trials:
            held = conform(held, trials, clean=clean)
            return cleaning(held) if clean else held

        def watch(fit: Fitted) -> None:
            if after_epoch:
                after_epoch(lambda held: fit.probabilities(like_the_others(held)))

        if validation is not None:
            validation = with_labels(like_the_others(validation), validation, None, classes)
        elif recipe.needs_validation:
            kept, held = hold_out(trials, self.validation_share, context.seed)
            trials, validation = trials.with_ids(kept), trials.with_ids(held)
        steps = self.pipeline
        steps = _usable(presets.default_pipeline(model), trials) if steps is None else steps
        fit = _learning.fit(
            model,
            dict(self.model_options or {}),
            steps,
            recipe,
            classes=classes,
            trials=trials,
            validation=validation,
            context=context,
            weights=weights,
            after_epoch=watch if after_epoch else None,
        )
        fit = replace(fit, cleaning=cleaning, knows_the_cue=knows_the_cue(X))
        self._fitted = fit.with_seen_trials(seen)
        return self

    def fine_tune(
        self,
        X: Any,
        y: Any = None,
        *,
        epochs: int | None = None,
        layers: str | None = None,
        recipe: Recipe | None = None,
        sfreq: float | None = None,
        channel_names: Sequence[str] | None = None,
        progress: Callable[[float], None] | None = None,
        checkpoint: str | os.PathLike[str] | Checkpoint | None = None,
        callbacks: Sequence["keras.callbacks.Callback"] | None = None,
    ) -> "MIClassifier":
        """Train the fitted classifier on, in place, for a new person or for new classes.

        Scaling stays as it was fitted, alignment adapts, and so do all BatchNorm statistics.
        A label that it does not know replaces its classes by those given, and its last layers by
        fresh ones. Of the classical decoders only ``tangent_space`` learns from the labels; the
        others adapt only their alignment. If this fails, nothing changes.

        Args:
            X: The trials: ``Trials``, ``mne.Epochs``, paths of recordings, or an array of (trial,
                channel, time) in volts or microvolts.
            y: A label of any type for each trial. ``Trials`` and ``Epochs`` bring their own.
            epochs: The most epochs to train, in place of the recipe's.
            layers: Which ones learn: ``"classifier"``, as in EISATC-Fusion's transfer, or
                ``"all"``. By default the former, except for the recommended networks.
            recipe: By default ``presets.tuning_recipe``. One that stops early watches the training
                loss.
            sfreq: The rate of an array in hertz, if it is not that of the training trials.
            channel_names: The name of each channel of an array, if they are not those of the
                training trials.
            progress: A function that is called with the share of the epochs that is done.
            checkpoint: A file in which the training keeps its state, as in :meth:`fit`.
            callbacks: A list of Keras's callbacks, which are called for each epoch.

        Returns:
            This classifier.
        """
        old, layers = self._fit(), layers or presets.default_layers(self._fit().name)
        if layers not in _LAYERS:
            raise SettingError(f"layers is {' or '.join(map(repr, _LAYERS))}, not {layers!r}.")
        X = opened(X, old.layout)
        found = labels_of(X, y)[0]
        renewed = (class_indices(found, old.classes) < 0).any()
        if renewed and not old.is_network:
            raise SettingError(f"{old.name} cannot learn new classes; fit it anew.")
        classes = np.sort(found) if renewed else old.classes
        seen = self._cut(X, sfreq, channel_names)
        trials = with_labels(self._filtered(seen), X, y, classes)
        _require_two_classes(trials)
        # A step that aligns takes out any scale, once it has seen the trials.
        aligned = replace(old, pipeline=old.pipeline.aligned(trials))
        scale.require_similar(aligned, trials)
        fit = _learning.fine_tune(
            old,
            _usable(old.pipeline.steps, trials),
            recipe,
            epochs,
            layers=layers,
            new_classes=classes if renewed else None,
            trials=trials,
            context=self._context(progress, checkpoint, callbacks),
        )
        self._fitted = fit.with_seen_trials(seen)
        return self

    def adapt(
        self,
        X: Any,
        y: Any = None,
        *,
        sfreq: float | None = None,
        channel_names: Sequence[str] | None = None,
        batch_norm: bool = False,
    ) -> "MIClassifier":
        """Fit the alignment to a new person's trials, in place.

        Give it a whole recording. A later call replaces what an earlier one did.

        Args:
            X: The trials: ``Trials``, ``mne.Epochs``, paths of recordings, or an array of (trial,
                channel, time) in volts or microvolts.
            y: Each trial's event, which ``Trials`` and ``Epochs`` bring along. It serves only to
                give each kind of event the same weight, so the names need not be the classes'.
            sfreq: The rate of an array in hertz, if it is not that of the training trials.
            channel_names: The name of each channel of an array, if they are not those of the
                training trials.
            batch_norm: Also take the statistics of the network's BatchNorm layers from ``X``.

        Returns:
            This classifier.

        Raises:
            AdaptationError: If there is nothing to adapt, or there are fewer than 8 trials.
        """
        X = opened(X, self._fit().layout)
        trials = self._conform(X, sfreq, channel_names)
        events = events_of(X, y, len(trials))
        self._fitted = adaptation.adapted(self._fit(), trials, events, batch_norm)
        return self

    def ready_for(
        self,
        X: Any,
        *,
        sfreq: float | None = None,
        channel_names: Sequence[str] | None = None,
        adapt: bool | None = None,
    ) -> "MIClassifier":
        """A copy that is adapted to these trials as far as :meth:`predict` would adapt to them.

        Args:
            X: The trials: ``Trials``, ``mne.Epochs``, paths of recordings, or an array of (trial,
                channel, time) in volts or microvolts.
            sfreq: The rate of an array in hertz, if it is not that of the training trials.
            channel_names: The name of each channel of an array, if they are not those of the
                training trials.
            adapt: Whether to adapt to ``X`` first, for this call only. By default a classifier that
                ``aligns_each_recording_`` does so for each recording that is new to it.

        Returns:
            Another ``MIClassifier``. This one stays as it is.
        """
        X, ready = opened(X, self._fit().layout), copy.copy(self)
        ready._fitted = self._fit_for(X, self._conform(X, sfreq, channel_names), adapt)
        return ready

    def prepare(
        self, X: Any, *, sfreq: float | None = None, channel_names: Sequence[str] | None = None
    ) -> Trials:
        """Put trials through the preprocessing, so that ``model_`` takes them.

        Args:
            X: The trials: ``Trials``, ``mne.Epochs``, paths of recordings, or an array of (trial,
                channel, time) in volts or microvolts.
            sfreq: The rate of an array in hertz, if it is not that of the training trials.
            channel_names: The name of each channel of an array, if they are not those of the
                training trials.

        Returns:
            ``Trials`` whose ``data`` is (trial, channel, time).
        """
        X = opened(X, self._fit().layout)
        trials = self._conform(X, sfreq, channel_names)
        fit = self._fit_for(X, trials, None)
        return fit.pipeline.transform(
            trials if self.clean is False else scale.rescaled(fit, trials)
        )

    def predict_proba(
        self,
        X: Any,
        *,
        sfreq: float | None = None,
        channel_names: Sequence[str] | None = None,
        compiled: bool = True,
        adapt: bool | None = None,
    ) -> np.ndarray:
        """Give each class's probability for each trial.

        Args:
            X: The trials: ``Trials``, ``mne.Epochs``, paths of recordings, or an array of (trial,
                channel, time) in volts or microvolts.
            sfreq: The rate of an array in hertz, if it is not that of the training trials.
            channel_names: The name of each channel of an array, if they are not those of the
                training trials.
            compiled: Compiling the network takes seconds at the first call, and makes all later
                calls fast. For a few hundred trials in all, ``False`` is done sooner.
            adapt: Whether to adapt to ``X`` first, for this call only. By default a classifier that
                ``aligns_each_recording_`` does so for each recording that is new to it.

        Returns:
            An array of (trial, class), in the order of ``classes_``.
        """
        X = opened(X, self._fit().layout)
        trials = self._conform(X, sfreq, channel_names)
        fit = self._fit_for(X, trials, adapt)
        is_exposed = fit.is_network and self.clean is False
        if is_exposed and (warning := interference.warning_on(trials, fit.pipeline.transform)):
            warnings.warn(warning, stacklevel=2)
        return fit.probabilities(self._in_scale(fit, trials), compiled)

    def predict(
        self,
        X: Any,
        *,
        sfreq: float | None = None,
        channel_names: Sequence[str] | None = None,
        adapt: bool | None = None,
    ) -> np.ndarray:
        """Each trial's most probable class.

        Channels are picked by name, and the trials are cut and resampled as the model needs.

        Args:
            X: The trials: ``Trials``, ``mne.Epochs``, paths of recordings, or an array of (trial,
                channel, time) in volts or microvolts.
            sfreq: The rate of an array in hertz, if it is not that of the training trials.
            channel_names: The name of each channel of an array, if they are not those of the
                training trials.
            adapt: Whether to adapt to ``X`` first, for this call only. By default a classifier that
                ``aligns_each_recording_`` does so for each recording that is new to it.

        Returns:
            An array with one of ``classes_`` for each trial.

        Raises:
            ScaleError: If the trials are so large or small that their unit must be wrong.
        """
        probabilities = self.predict_proba(X, sfreq=sfreq, channel_names=channel_names, adapt=adapt)
        return self.classes_[probabilities.argmax(axis=1)]

    def score(
        self, X: Any, y: Any = None, sample_weight: Any = None, *, adapt: bool | None = None
    ) -> float:
        """Measure the accuracy.

        Pretrained weights refuse the trials that they were trained on. Trials that bring their own
        labels are refused if one is not among ``classes_``. In ``y``, such a label counts as wrong.

        Args:
            X: The trials: ``Trials``, ``mne.Epochs``, paths of recordings, or an array of (trial,
                channel, time) in volts or microvolts.
            y: A label of any type for each trial. ``Trials`` and ``Epochs`` bring their own.
            sample_weight: How much each trial counts.
            adapt: Whether to adapt to ``X`` first, for this call only. By default a classifier that
                ``aligns_each_recording_`` does so for each recording that is new to it.

        Returns:
            The share of the trials that is classified correctly, from 0 to 1.
        """
        X = opened(X, self._fit().layout)
        self._require_unseen(X)
        found, labels = labels_of(X, y)
        truth = class_indices(found, self.classes_)[labels]
        # A fold of scikit-learn's may be tested on a rare class that its training trials lacked.
        if y is None or (truth < 0).all():
            require_among(found, self.classes_)
        predictions = self.predict_proba(X, adapt=adapt).argmax(axis=1)
        return float(accuracy_score(truth, predictions, sample_weight=sample_weight))

    def has_seen(self, X: Any) -> np.ndarray:
        """For each trial, whether this classifier was trained or fine-tuned on it.

        A trial is known by its signal, also in another unit, reference, filter or rate, and with
        added noise.

        Args:
            X: The trials: ``Trials``, ``mne.Epochs``, paths of recordings, or an array of (trial,
                channel, time) in volts or microvolts.

        Returns:
            An array with True or False for each trial.
        """
        return self._fit().has_seen(self._cut(opened(X, self._fit().layout), None, None))

    def to_keras(self, include_top: bool = True) -> "keras.Model":
        """A copy as one ``keras.Model``, whose first layers are the fitted preprocessing.

        It takes microvolts of (trial, channel, time), with the ``channels_``, ``sfreq_`` and
        ``window_`` of this classifier. The preprocessing never trains, and adapts to nobody.

        Args:
            include_top: If False, the model ends before its last layer, for a head of your own.

        Returns:
            An uncompiled model that has been through ``keras_mi.accelerate``. It gives the
            probabilities of ``classes_`` as (trial, class), or without its top (trial, feature).
        """
        from keras_mi.acceleration import accelerate

        return accelerate(self._as_keras(include_top))

    def _as_keras(self, include_top: bool) -> "keras.Model":
        if not self._fit().is_network:
            raise SettingError(f"{self.model} is no network, so it has no form as a Keras model.")
        from keras_mi.classifier.as_keras import model_of

        if self.aligns_each_recording_ and not self.is_adapted_:
            warnings.warn(
                "As a Keras model or an export, this classifier cannot adapt, and it has not been "
                "adapted. For its full accuracy, adapt or fine-tune it to the person first.",
                stacklevel=3,
            )
        return model_of(self._fit(), bool(self.clean), include_top)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the preprocessing and the weights into one file, by convention ``*.kmi``.

        Args:
            path: The file to write.
            overwrite: Whether a file of that name may be replaced.
        """
        content = self.to_bytes()
        write_atomically(require_free(Path(path), overwrite, "overwrite=True"), content)

    def to_bytes(self) -> bytes:
        """Store the classifier in memory.

        Returns:
            What :meth:`save` would write.
        """
        parameters = self.get_params(deep=False) | {"model": str(self._fit().name)}
        if not isinstance(self.random_state, Integral):
            parameters["random_state"] = None
        if isinstance(self.recipe, dict) and self.recipe.get("loss"):
            parameters["recipe"] = self.recipe | {"loss": Recipe(loss=self.recipe["loss"]).loss}
        if self.channel_names is not None:
            parameters["channel_names"] = list(map(str, self.channel_names))
        return fitted.to_bytes(self._fit(), parameters)

    @classmethod
    def load(
        cls, source: str | os.PathLike[str] | bytes, *, card: dict[str, Any] | None = None
    ) -> "MIClassifier":
        """Open what :meth:`save` wrote. No code in it is run.

        Args:
            source: The file's path, or its bytes.
            card: A description of where the weights come from, which becomes ``card_``.

        Returns:
            A fitted ``MIClassifier``.
        """
        fit, parameters = fitted.from_file(source if isinstance(source, bytes) else Path(source))
        classifier = cls(**parameters)
        classifier._fitted = replace(fit, card=card)
        return classifier

    def _fit(self) -> Fitted:
        check_is_fitted(self)
        return self._fitted

    def _fit_for(self, X: Any, trials: Trials, adapt: bool | None) -> Fitted:
        fit = self._fit()
        if adapt:
            return adaptation.adapted(fit, trials, events_of(X, None, len(trials)))
        if adapt is None and self.aligns_each_recording_:
            return adaptation.for_new_recordings(fit, trials, events_of(X, None, len(trials)))
        return fit

    def _cut(self, X: Any, sfreq: float | None, names: Sequence[str] | None) -> Trials:
        """Cut ``X`` to the channels, rate and window of the training trials."""
        fit, names = self._fit(), self.channel_names if names is None else names
        if not fit.knows_the_cue and isinstance(X, Trials) and any(X.files):
            raise SettingError(
                f"This classifier's training epochs began at {fit.layout.tmin:g} s, so where to "
                f"cut a recording is not known. {cue_time.ADVICE} Then fit it again."
            )
        sfreq = self.sfreq if sfreq is None else sfreq
        return conform(X, fit.layout, sfreq, names, clean=bool(self.clean))

    def _conform(self, X: Any, sfreq: float | None, names: Sequence[str] | None) -> Trials:
        """Cut, filter and clean ``X``, so that the pipeline can take it."""
        return self._filtered(self._cut(X, sfreq, names))

    def _filtered(self, trials: Trials) -> Trials:
        """Cut trials, with the filters and the cleaning of the training trials."""
        fit = self._fit()
        own, given = (vars(t.filters or Filters()) for t in (fit.layout, trials))
        if lacking := Filters.of(*(None if given[name] else hz for name, hz in own.items())):
            trials = Cleaning()(trials)
            trials = trials.with_data(trial_by_trial(trials.data, trials.sfreq, lacking))
        trials = adaptation.with_known_people(fit, trials)
        if self.clean is None:
            return fit.clean_if_needed(trials)
        return fit.cleaning(trials) if self.clean else trials

    def _in_scale(self, fit: Fitted, trials: Trials) -> Trials:
        scale.require_similar(fit, trials)
        return trials if self.clean is False else scale.rescaled(fit, trials)

    def _require_unseen(self, X: Any) -> None:
        """Refuse the trials that pretrained weights were trained on."""
        if (card := self.card_) and (seen := self.has_seen(X)).any():
            remedy = "Score the trials that card_['held_out'] describes, or another recording."
            if not card["held_out"]["count"]:
                remedy = "card_['accuracy'] is what the same method scores on new people."
            raise SettingError(
                f"{card['name']} was trained on {seen.sum()} of these {len(seen)} trials, so its "
                f"score on them would be too high. {remedy}"
            )

    def _context(
        self,
        progress: Callable[[float], None] | None,
        checkpoint: str | os.PathLike[str] | Checkpoint | None,
        callbacks: Sequence[Any] | None,
    ) -> _learning.FitContext:
        seed = int(check_random_state(self.random_state).randint(2**31))
        return _learning.FitContext(
            seed, self.random_state is not None, progress, checkpoint, callbacks or ()
        )

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_fitted")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags


def _require_two_classes(trials: Trials) -> None:
    if len(np.unique(trials.labels)) < 2:
        only = trials.class_names[trials.labels[0]]
        raise SettingError(f"Training needs trials of at least two classes; all are {only!r}.")


def _usable(steps: Sequence[Step], trials: Trials) -> list[Step]:
    """The steps that these channels and classes allow; the rest are named in a warning."""
    for step in steps:
        if obstacle := step.obstacle(trials):
            name = type(step).__name__
            warnings.warn(f"Training without {name}, which needs {obstacle}.", stacklevel=3)
    return [step for step in steps if not step.obstacle(trials)]
