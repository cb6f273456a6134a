"""The two ways in which a classifier learns from labels: fitting and fine-tuning."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from keras_mi import backends, baselines, models
from keras_mi._util.description import describe, digest
from keras_mi._util.own_code import is_own
from keras_mi.classifier import scale
from keras_mi.classifier.fitted import Fitted, fresh_network, last_layers
from keras_mi.errors import SettingError
from keras_mi.models.own import Model, backend_of, users_mistakes
from keras_mi.signal import Step, fit_pipeline
from keras_mi.training import Recipe, presets
from keras_mi.training.checkpoint import Checkpoint
from keras_mi.trials import Trials


@dataclass(frozen=True)
class FitContext:
    """How one call of ``fit`` or ``fine_tune`` is seeded, followed and resumed.

    Attributes:
        is_repeatable: Whether the same call would get the same seed again.
    """

    seed: int
    is_repeatable: bool
    progress: Callable[[float], None] | None
    checkpoint: str | os.PathLike[str] | Checkpoint | None
    callbacks: Sequence[Any] = ()

    def require_suitable(self, fitted: Fitted) -> None:
        """Refuse callbacks that would never be called."""
        if self.callbacks and not fitted.is_network:
            raise SettingError(f"{fitted.name} is no network, so it has no epochs for callbacks.")

    @contextmanager
    def resumable(
        self, *inputs: Any, steps: Sequence[Step], windows: Trials
    ) -> Iterator[dict[str, Any]]:
        """The arguments of ``train`` for its callbacks, and for a checkpoint of these inputs."""
        if (given := self.checkpoint) is None:
            yield {"callbacks": self.callbacks}
            return
        if not self.is_repeatable:
            raise SettingError("A fit can be resumed only if it has a seed: set random_state.")
        checkpoint = given if isinstance(given, Checkpoint) else Checkpoint(given)
        if any(map(is_own, steps)):  # their code may have changed, and the windows show it
            inputs = *inputs, windows
        parts = [x.fingerprint() if isinstance(x, Trials | Fitted) else x for x in inputs]
        identity = digest(describe(parts, defaults=False))
        yield {"callbacks": self.callbacks, "checkpoint": checkpoint, "identity": identity}
        if checkpoint is not given:
            checkpoint.remove()


def with_epochs(recipe: Recipe, epochs: int | None) -> Recipe:
    """The recipe with that many epochs, if a number is given."""
    return recipe if epochs is None else replace(recipe, epochs=epochs)


def fit(
    model: Model,
    options: dict[str, Any],
    steps: Sequence[Step],
    recipe: Recipe,
    *,
    classes: np.ndarray,
    trials: Trials,
    validation: Trials | None,
    context: FitContext,
    after_epoch: Callable[[Fitted], None] | None,
    weights: Sequence[np.ndarray] | None = None,
) -> Fitted:
    """Fit the steps, and then a fresh network or decoder."""
    seed, rng = context.seed, np.random.default_rng(context.seed)
    pipeline, windows = fit_pipeline(steps, trials, rng)
    validation = pipeline.transform(validation) if validation else None
    fitted = Fitted(model, options, classes, trials[[]], scale.size_of(windows), pipeline, None)
    fitted.sizes = scale.Amplitudes.of(trials)
    context.require_suitable(fitted)
    if not fitted.is_network:
        channels = len(windows.channel_names)
        fitted.model = baselines.build(model, channels, len(classes), windows.sfreq, seed)
        with users_mistakes(f"{models.title(model)} could not be fitted"):
            baselines.fit(fitted.model, windows.data, windows.labels)
        return fitted

    backends.use(backend_of(model))
    from keras_mi.training.loop import train

    scale.require_trainable(trials, windows)
    fitted.model = fresh_network(model, options, windows, rng)
    inputs: tuple[Any, ...] = model, options, steps, recipe, seed, trials, validation
    if weights is not None:
        fitted.model.set_weights(weights)
        inputs = *inputs, fitted
    with context.resumable(*inputs, steps=steps, windows=windows) as resumable:
        fitted.history = train(
            *(fitted.network, recipe, windows, validation, rng, context.progress),
            after_epoch=after_epoch and partial(after_epoch, fitted),
            **resumable,
        )
    return fitted


def fine_tune(
    old: Fitted,
    steps: Sequence[Step],
    recipe: Recipe | None,
    epochs: int | None,
    *,
    layers: str,
    new_classes: np.ndarray | None,
    trials: Trials,
    context: FitContext,
) -> Fitted:
    """A fit that has learned from these trials too. ``old`` stays as it is.

    Args:
        steps: The steps of the old pipeline that are kept.
        new_classes: Classes that replace the old ones, and get fresh last layers.
    """
    rng = np.random.default_rng(context.seed)
    pipeline, windows = old.pipeline.only(steps).adapted(trials, rng)
    fitted = replace(
        old,
        classes=old.classes if new_classes is None else new_classes,
        layout=replace(trials[[]], filters=trials.filters or old.layout.filters),
        input_size=scale.size_of(windows),
        sizes=scale.Amplitudes.of(trials),
        pipeline=pipeline,
        card=None,
    )
    context.require_suitable(fitted)
    if not fitted.is_network:
        fitted.model = baselines.tuned(fitted.model, windows.data, windows.labels)
        return fitted

    from keras_mi.training.loop import train

    recipe = with_epochs(recipe or presets.tuning_recipe(len(windows), fitted.name), epochs)
    fitted.model = fresh_network(fitted.name, fitted.options, windows, rng)
    last = last_layers(fitted.name, fitted.model)
    for weight, source in zip(fitted.model.weights, old.model.weights, strict=True):
        if new_classes is None or last not in weight.path:
            weight.assign(source)
    only = last if layers == "classifier" else ""
    inputs = old, layers, recipe, context.seed, trials
    with context.resumable(*inputs, steps=steps, windows=windows) as resumable:
        fitted.history = train(
            fitted.network, recipe, windows, None, rng, context.progress, only, **resumable
        )
    return fitted
