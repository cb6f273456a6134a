"""Adapting a fit to a new recording, without knowing which class any trial has."""

from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np

from keras_mi.classifier.fitted import Fitted, build_network
from keras_mi.classifier.scale import Amplitudes
from keras_mi.errors import AdaptationError
from keras_mi.signal import FittedPipeline, Mirror, balancing
from keras_mi.training import Recipe
from keras_mi.trials import Trials

# Fewer say too little about a recording's average.
FEWEST_TRIALS = 8
# Keras's BatchNorm moves a hundredth of the way with each batch.
_BATCH_NORM_UPDATES = 300


def adapted(fit: Fitted, trials: Trials, events: np.ndarray, batch_norm: bool = False) -> Fitted:
    """A fit that is aligned to these trials, which have its layout. ``fit`` stays as it is.

    ``events`` says which trials are of one kind, and is ``""`` where that is not known.
    """
    if batch_norm and not (fit.is_network and _has_batch_norm(fit.model)):
        raise AdaptationError(f"{fit.name} has no BatchNorm statistics to adapt.")
    if not (batch_norm or fit.pipeline.aligns):
        raise nothing_to_adapt(fit)
    recordings = trials.recordings
    names, counts = np.unique(recordings, return_counts=True)
    if counts.min() < FEWEST_TRIALS:
        file = trials.files[recordings == names[counts.argmin()]][0]
        raise AdaptationError(
            f"{file}{': ' if file else ''}Adapting needs at least {FEWEST_TRIALS} trials of a "
            f"recording, not {counts.min()}."
        )
    parts = [
        neutral_trials(fit, trials, events, n) or trials[recordings == n] for n in names.tolist()
    ]
    neutral = Trials.concatenate(parts)
    sizes = fit.sizes and fit.sizes.including(Amplitudes.of(trials))
    fit = replace(fit, pipeline=fit.pipeline.aligned(neutral), sizes=sizes)
    return _with_new_statistics(fit, neutral) if batch_norm else fit


def for_new_recordings(fit: Fitted, trials: Trials, events: np.ndarray) -> Fitted:
    """A fit that is also aligned to each new recording that its pipeline still misses.

    A recording must be long enough, and have :func:`neutral_trials`. All others keep the
    alignment that they had.
    """
    recordings, parts = trials.recordings, []
    for name in np.unique(recordings).tolist():
        own = trials[recordings == name]
        # A short file of one kind may be enough together with the person's other such files.
        is_enough = len(own) >= FEWEST_TRIALS or balancing.evened_out(trials, events, name)
        if is_enough and fit.pipeline.misses(own):
            parts.append(neutral_trials(fit, trials, events, name))
    if not (usable := [part for part in parts if part]):
        return fit
    new = fit.pipeline.aligned(Trials.concatenate(usable))
    states = (
        {name: value for name, value in added.items() if name != "adapted"} | old
        for added, old in zip(new.states, fit.pipeline.states, strict=True)
    )
    return replace(fit, pipeline=FittedPipeline(new.steps, tuple(states)))


def neutral_trials(
    fit: Fitted, trials: Trials, events: np.ndarray, recording: str
) -> Trials | None:
    """Trials that stand for a recording whatever its mix of classes; None if there are none."""
    classes, own = fit.layout.class_names, trials.recordings == recording
    if np.isin(events[own], classes).any():  # then the other events are no trials of any class
        events = np.where(np.isin(events, classes), events, "")
    if even := balancing.evened_out(trials, events, recording):
        return even
    is_left_against_right = len(classes) == 2 and not Mirror().obstacle(fit.layout)
    return balancing.mirrored(trials[own]) if is_left_against_right else None


def with_known_people(fit: Fitted, trials: Trials) -> Trials:
    """An unnamed file belongs to a person of the training trials if its folder has their name."""
    known = {name for state in fit.pipeline.states for name in state}
    owners = {
        file: [folder for folder in PurePath(file).parts[:-1] if f"person {folder}" in known]
        for file in set(trials.files.tolist())
    }
    pairs = zip(trials.subject_names.tolist(), trials.files.tolist(), strict=True)
    # A folder that is called 1 or 2 may be a day as well as a person.
    names = [
        name or next((n for n in reversed(owners[file]) if not n.isdecimal()), "")
        for name, file in pairs
    ]
    return replace(trials, subject_names=np.array(names))


def nothing_to_adapt(fit: Fitted) -> AdaptationError:
    """The error for a fit whose pipeline aligns nothing."""
    return AdaptationError(
        f"This {fit.name} classifier has nothing to adapt, since its preprocessing aligns "
        "nothing. Fine-tune it with labelled trials, or use the weights recommended_hands."
    )


def _has_batch_norm(model: Any) -> bool:
    return any(weight.name == "moving_mean" for weight in model.weights)


def _with_new_statistics(fit: Fitted, trials: Trials) -> Fitted:
    """Training with every weight frozen moves only BatchNorm's statistics."""
    from keras_mi.training.loop import train
    from keras_mi.training.seeding import reseed

    rng = np.random.default_rng(0)
    windows = fit.pipeline.adapted(trials, rng)[1]
    model = reseed(build_network(fit.name, fit.options, windows), rng, weights=False)
    model.set_weights(fit.model.get_weights())
    fit, per_epoch = replace(fit, model=model), -(-len(windows) // Recipe.batch_size)
    recipe = Recipe(epochs=-(-_BATCH_NORM_UPDATES // per_epoch))
    train(fit.network, recipe, windows, None, rng, only="no layer has this name")
    return fit
