"""Whole epochs of several fits as one compiled program, so that a GPU never waits for Python."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from keras import ops, tree

from keras_mi import backends
from keras_mi.backends import Function
from keras_mi.layers import Tensor
from keras_mi.training.architecture import Architecture
from keras_mi.training.recipe import Recipe
from keras_mi.training.shuffling import segments_of
from keras_mi.training.state import Fixed, State


class OnDevice(NamedTuple):
    """What one fit keeps on the device. The validation windows follow those for training."""

    state: State
    fixed: Fixed
    data: Tensor
    labels: Tensor


class Schedule(NamedTuple):
    """What the fits are to do, with the fits along the first axis.

    Attributes:
        rows: Each fit's shuffled epoch, of which it takes the first ``steps`` batches.
        scored: Batches of rows to predict afterwards, of which the first ``scorings`` count.
    """

    rows: np.ndarray
    steps: np.ndarray
    rates: np.ndarray
    scored: np.ndarray
    scorings: np.ndarray


def program(architecture: Architecture, recipe: Recipe) -> Function:
    """A function of the fits' ``OnDevice`` and their ``Schedule``.

    It returns each fit's new state, the scores of its batches and its validation logits. The
    counts of batches are values, not shapes, so that other counts compile nothing new.
    """
    return architecture.compiled(functools.partial(_run, architecture, recipe))


def _run(
    architecture: Architecture, recipe: Recipe, fits: Sequence[OnDevice], schedule: Schedule
) -> tuple[list[State], tuple[Tensor, Tensor]]:
    width = len(fits)
    states, fixed, data, labels = tree.map_structure(lambda *each: ops.stack(each), *fits)

    def learn(fit: OnDevice, rows: Tensor, rate: Tensor, is_due: Tensor) -> tuple[State, Tensor]:
        batch = _pieced(fit.data, rows), ops.take(fit.labels, rows[:, 0])
        state, scores = architecture.step(recipe, fit.state, *batch, rate, fit.fixed)
        if width > 1:  # a fit with fewer batches than its companions rests
            state = tree.map_structure(functools.partial(ops.where, is_due), state, fit.state)
        return state, scores

    def predict(state: State, data: Tensor, rows: Tensor) -> Tensor:
        return architecture.predict(*architecture.variables.parts(state), ops.take(data, rows, 0))

    def learn_next(i: Tensor, so_far: tuple[State, Tensor]) -> tuple[State, Tensor]:
        fit = OnDevice(so_far[0], fixed, data, labels)
        arguments = fit, schedule.rows[:, i], schedule.rates, i < schedule.steps
        after, scores = _for_each(learn, width)(*arguments)
        return after, _put(so_far[1], i, scores)

    def predict_next(i: Tensor, so_far: Tensor) -> Tensor:
        return _put(so_far, i, _for_each(predict, width)(states, data, schedule.scored[:, i]))

    scores = ops.zeros((*schedule.rows.shape[:2], 2))
    states, scores = ops.fori_loop(0, ops.max(schedule.steps), learn_next, (states, scores))
    logits = ops.zeros((*schedule.scored.shape, architecture.classes))
    logits = ops.fori_loop(0, ops.max(schedule.scorings), predict_next, logits)
    return [_of_fit(states, i) for i in range(width)], (scores, logits)


def _for_each(function: Function, width: int) -> Function:
    if width > 1:
        return backends.current().side_by_side(function)  # type: ignore[attr-defined]
    return lambda *arguments: tree.map_structure(
        lambda result: result[None], function(*_of_fit(arguments, 0))
    )


def _of_fit(stacked: Any, number: int) -> Any:
    return tree.map_structure(lambda values: values[number], stacked)


def _pieced(data: Tensor, rows: Tensor) -> Tensor:
    spans = enumerate(segments_of(data.shape[2], rows.shape[1]))
    return ops.concatenate([ops.take(data, rows[:, i], 0)[:, :, span] for i, span in spans], 2)


def _put(results: Tensor, i: Tensor, values: Tensor) -> Tensor:
    """``results[:, i] = values``, in operations that every backend and device has."""
    places = np.arange(results.shape[1], dtype="int32").reshape(-1, *[1] * (len(values.shape) - 1))
    return ops.where(ops.equal(places, i), values[:, None], results)
