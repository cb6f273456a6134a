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

from keras_mi import models
from keras_mi.errors import DivergedError, SettingError
from keras_mi.evaluation import hold_out
from keras_mi.signal import Mirror, Step, fit_pipeline
from keras_mi.signal.inputs import as_trials, conform, labels_of
from keras_mi.training import Recipe, presets, runtime
from keras_mi.trials import Trials

if TYPE_CHECKING:
    from keras_mi.training.compiled import CompiledModel

runtime.prefer_pooled_memory()


class MIClassifier(ClassifierMixin, BaseEstimator):
    """Classifies motor-imagery trials with one of the suite's networks.

    It takes ``Trials``, ``mne.Epochs``, or microvolt arrays of (trial, channel, time).

    Args:
        model: One of ``keras_mi.models.names()``.
        sfreq: The rate of arrays, by default 250 Hz. ``Trials`` and ``Epochs`` bring their own.
        epochs: Replaces the recipe's.
        random_state: Fixes the initial weights, noise, dropout and batches.
        pipeline, recipe: By default those of the model's paper.
        model_options: Passed to the model's builder.
        validation_share: Held out of the training trials when the recipe stops early.

    Attributes:
        classes_: The labels, in the order of ``predict_proba``'s columns.
        model_: The trained ``keras.Model``. It takes the output of ``pipeline_.transform``.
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
        models.title(self.model)  # a wrong name is refused before TensorFlow loads
        classes, labels = labels_of(X, y)
        trials = as_trials(X, self.sfreq)
        if len(labels) != len(trials):
            raise SettingError(f"There are {len(trials)} trials but {len(labels)} labels.")
        if len(np.unique(labels)) < 2:
            raise SettingError("Training needs trials of at least two classes.")
        trials = replace(trials, labels=labels, class_names=tuple(map(str, classes)))
        recipe = self.recipe or presets.default_recipe(self.model, len(classes))
        if self.epochs is not None:
            recipe = replace(recipe, epochs=self.epochs)

        seed = int(check_random_state(self.random_state).randint(2**31))
        rng = np.random.default_rng(seed)
        if validation is not None:
            validation = _relabelled(conform(validation, trials), validation, trials)
        elif recipe.needs_validation:
            kept, held = hold_out(trials, self.validation_share, seed)
            trials, validation = trials.with_ids(kept), trials.with_ids(held)
        pipeline, windows = fit_pipeline(self._steps(trials), trials, rng)
        validation = pipeline.transform(validation) if validation else None

        from keras_mi.training.compiled import CompiledModel
        from keras_mi.training.loop import train
        from keras_mi.training.seeding import reseed

        size = (len(windows.channel_names), windows.n_times, len(classes))
        model = models.build(self.model, *size, windows.sfreq, **(self.model_options or {}))
        network = CompiledModel(reseed(model, rng))
        self.history_ = train(network, recipe, windows, validation, rng, progress)
        self.classes_, self.pipeline_, self.model_ = classes, pipeline, model
        self._layout, self._network = trials[[]], network
        return self

    def _steps(self, trials: Trials) -> Sequence[Step]:
        if self.pipeline is not None:
            return self.pipeline
        steps = presets.default_pipeline(self.model)
        if Mirror() in steps and not Mirror.suits(trials):
            warnings.warn(
                f"Training {self.model} without its mirror, which needs the classes left_hand and "
                "right_hand and named channels such as C3 and C4.",
                stacklevel=3,
            )
            return [step for step in steps if step != Mirror()]
        return steps

    def predict_proba(self, X: Any) -> np.ndarray:
        """Class probabilities, (trial, class), in the order of ``classes_``."""
        check_is_fitted(self)
        network = self._compiled()
        probabilities = self.pipeline_.predict(
            conform(X, self._layout), lambda trials: softmax(network.logits(trials.data), axis=1)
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
        if getattr(self._network, "model", None) is not self.model_:
            from keras_mi.training.compiled import CompiledModel

            self._network = CompiledModel(self.model_)
        return self._network

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "model_")

    def __getstate__(self) -> dict[str, Any]:
        # Compiled steps belong to one process.
        return {k: None if k == "_network" else v for k, v in super().__getstate__().items()}


def _relabelled(conformed: Trials, original: Trials, like: Trials) -> Trials:
    """``conformed`` with the original's labels, numbered as in ``like``."""
    names = [original.class_names[label] for label in original.labels]
    if unknown := set(names) - set(like.class_names):
        raise SettingError(f"The validation class {min(unknown)!r} is not among the training ones.")
    return replace(conformed, labels=np.array([like.class_names.index(name) for name in names]))
