"""A pipeline, a network and a recipe as one scikit-learn estimator."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted

from keras_mi import baselines, models
from keras_mi.errors import DivergedError, SettingError
from keras_mi.evaluation import hold_out
from keras_mi.signal import Step, fit_pipeline
from keras_mi.signal.inputs import as_trials, conform, conform_labelled, labels_of
from keras_mi.training import Recipe, presets, runtime
from keras_mi.training.history import History
from keras_mi.trials import Trials

if TYPE_CHECKING:
    from keras_mi.training.compiled import CompiledModel

runtime.prefer_pooled_memory()


class MIClassifier(ClassifierMixin, BaseEstimator):
    """Classifies motor-imagery trials with one of the suite's networks.

    It takes ``Trials``, ``mne.Epochs``, or microvolt arrays of (trial, channel, time).

    Args:
        model: One of ``keras_mi.models.names()``, or a decoder of ``keras_mi.baselines``.
        sfreq: The rate of arrays, by default 250 Hz. ``Trials`` and ``Epochs`` bring their own.
        epochs: Replaces the recipe's.
        random_state: Fixes the initial weights, noise, dropout and batches.
        pipeline, recipe: By default those of the model's paper.
        model_options: Passed to the model's builder.
        validation_share: Held out of the training trials when the recipe stops early.

    Attributes:
        classes_: The labels, in the order of ``predict_proba``'s columns.
        model_: The trained ``keras.Model``. It takes ``prepare(X).data``.
        history_: The learning curves, and the epoch that was kept.
    """

    def __init__(
        self,
        model: str = "msei_enet",
        sfreq: float | None = None,
        epochs: int | None = None,
        random_state: int | np.random.RandomState | None = None,
        *,
        pipeline: Sequence[Step] | None = None,
        recipe: Recipe | None = None,
        model_options: dict[str, Any] | None = None,
        validation_share: float = 0.2,
    ) -> None:
        self.model = model
        self.sfreq = sfreq
        self.epochs = epochs
        self.random_state = random_state
        self.pipeline = pipeline
        self.recipe = recipe
        self.model_options = model_options
        self.validation_share = validation_share

    def fit(
        self,
        X: Any,
        y: Any = None,
        *,
        validation: Trials | None = None,
        progress: Callable[[float], None] | None = None,
    ) -> "MIClassifier":
        """Train a fresh network.

        Args:
            y: Labels of any type; ``Trials`` and ``Epochs`` need none.
            validation: Trials to stop on, in place of a share of ``X``.
            progress: Called with the share of the epochs that is done.
        """
        if self.model not in baselines.TITLES:
            models.title(self.model)  # a wrong name is refused before TensorFlow loads
        classes, labels = labels_of(X, y)
        trials = as_trials(X, self.sfreq)
        if len(labels) != len(trials):
            raise SettingError(f"There are {len(trials)} trials but {len(labels)} labels.")
        if len(np.unique(labels)) < 2:
            raise SettingError("Training needs trials of at least two classes.")
        trials = replace(trials, labels=labels, class_names=tuple(map(str, classes)))
        recipe = self._recipe(len(classes))
        seed = int(check_random_state(self.random_state).randint(2**31))
        rng = np.random.default_rng(seed)
        if validation is not None:
            validation = conform_labelled(validation, None, trials)
        elif recipe.needs_validation:
            kept, held = hold_out(trials, self.validation_share, seed)
            trials, validation = trials.with_ids(kept), trials.with_ids(held)
        pipeline, windows = fit_pipeline(self._steps(trials), trials, rng)
        validation = pipeline.transform(validation) if validation else None

        channels, network, history = len(windows.channel_names), None, History()
        if self.model in baselines.TITLES:
            model = baselines.build(self.model, channels, len(classes), windows.sfreq, seed)
            baselines.fit(model, windows.data, windows.labels)
        else:
            from keras_mi.training.compiled import CompiledModel
            from keras_mi.training.loop import train
            from keras_mi.training.seeding import reseed

            size = (channels, windows.n_times, len(classes), windows.sfreq)
            model = models.build(self.model, *size, **(self.model_options or {}))
            network = CompiledModel(reseed(model, rng))
            history = train(network, recipe, windows, validation, rng, progress)
        self.classes_, self.pipeline_, self.model_ = classes, pipeline, model
        self.history_, self._layout, self._network = history, trials[[]], network
        return self

    def fine_tune(
        self,
        X: Any,
        y: Any = None,
        *,
        recipe: Recipe | None = None,
        progress: Callable[[float], None] | None = None,
    ) -> "MIClassifier":
        """Adapt the fitted classifier, in place, to a new person's trials of the same classes.

        As in EISATC-Fusion's transfer, only the last layers learn, while the BatchNorm statistics
        of all adapt; scaling stays as it was fitted; and early stopping watches the training loss.
        A classical decoder adapts only its alignment.
        """
        check_is_fitted(self)
        trials = conform_labelled(X, y, self._layout)
        rng = np.random.default_rng(check_random_state(self.random_state).randint(2**31))
        pipeline, windows = self.pipeline_.adapted(trials, rng)
        if self.model not in baselines.TITLES:
            from keras_mi.training.loop import train
            from keras_mi.training.seeding import reseed

            reseed(self.model_, rng, weights=False)  # a model file keeps no dropout state
            recipe = recipe or self._recipe(len(self.classes_))
            network = self._compiled()
            self.history_ = train(network, recipe, windows, None, rng, progress, only="classifier")
        self.pipeline_ = pipeline
        return self

    def _recipe(self, n_classes: int) -> Recipe:
        recipe = self.recipe or presets.default_recipe(self.model, n_classes)
        return recipe if self.epochs is None else replace(recipe, epochs=self.epochs)

    def _steps(self, trials: Trials) -> Sequence[Step]:
        if self.pipeline is not None:
            return self.pipeline
        steps = []
        for step in presets.default_pipeline(self.model):
            if obstacle := step.obstacle(trials):
                name = type(step).__name__
                warnings.warn(f"Training without {name}, which needs {obstacle}.", stacklevel=3)
            else:
                steps.append(step)
        return steps

    def prepare(self, X: Any) -> Trials:
        """The trials as ``model_`` takes them, without their labels."""
        check_is_fitted(self)
        return self.pipeline_.transform(conform(X, self._layout))

    def _scores(self, prepared: Trials) -> np.ndarray:
        if self.model in baselines.TITLES:
            return baselines.scores(self.model_, prepared.data)
        return self._compiled().logits(prepared.data)

    def predict_proba(self, X: Any) -> np.ndarray:
        """Class probabilities, (trial, class), in the order of ``classes_``."""
        check_is_fitted(self)
        probabilities = self.pipeline_.predict(
            conform(X, self._layout), lambda trials: softmax(self._scores(trials), axis=1)
        )
        if not np.isfinite(probabilities).all():
            raise DivergedError("The network's outputs are not numbers: its training diverged.")
        return probabilities

    def predict(self, X: Any) -> np.ndarray:
        """Each trial's most probable class."""
        most_probable = self.predict_proba(X).argmax(axis=1)
        return self.classes_[most_probable]

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Accuracy as a fraction; ``Trials`` and ``Epochs`` need no ``y``."""
        classes, labels = labels_of(X, y)
        return super().score(X, classes[labels], sample_weight)

    def _compiled(self) -> "CompiledModel":
        from keras_mi.training.compiled import CompiledModel

        if self._network is None or self._network.model is not self.model_:
            self._network = CompiledModel(self.model_)
        return self._network

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "model_")

    def __getstate__(self) -> dict[str, Any]:
        # Compiled steps belong to one process.
        return {k: None if k == "_network" else v for k, v in super().__getstate__().items()}
