"""Fits whose trials stay on the device, and the running of their epochs, alone or together."""

import functools
import math
import time
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from keras_mi import backends
from keras_mi.training import epochs, packing, routes
from keras_mi.training.architecture import Architecture, as_a_step_reads
from keras_mi.training.compiled import PREDICTION_BATCH, CompiledModel
from keras_mi.training.recipe import Recipe
from keras_mi.training.state import State, on_device, on_host
from keras_mi.training.trainer import Scores, Trainer
from keras_mi.trials import Trials

# A longer epoch is run in pieces, between which a fit can be saved or stopped.
_SECONDS_A_CALL = 10.0
_STEPS_TO_TIME = 4


class ResidentTrainer(Trainer):
    """Hands the device a whole epoch at a time, with its validation, which suits a GPU."""

    def __init__(
        self,
        network: CompiledModel,
        recipe: Recipe,
        rng: np.random.Generator,
        only: str,
        windows: Trials,
        validation: Trials | None,
    ) -> None:
        super().__init__(network, recipe, rng, only)
        self.windows, self.validation = windows, validation
        self.count = len(windows) + len(validation or ())
        self._pack = packing.current() or packing.Alone()
        self._number = self._pack.next_fit()
        self._trials: tuple[Any, Any] | None = None
        self._fits_the_device = True
        self.validated: tuple[State, np.ndarray] | None = None

    def _advance(self, windows: Trials, order: np.ndarray) -> list[Scores]:
        if self._fits_the_device:
            is_second_pass = windows is not self.windows
            rows = order + is_second_pass * len(self.windows)
            # Fits that lag behind go first, so that the others soon have their company again.
            request = EpochRequest(self, rows, (self._number, not is_second_pass))
            try:
                return self._pack.ask(request)
            except packing.NoRoomError:
                self._fits_the_device = False
        return super()._advance(windows, order)

    def _logits(self, trials: Trials) -> np.ndarray:
        if trials is self.validation and self.validated and self.validated[0] is self.state:
            return self.validated[1]
        return super()._logits(trials)

    def padded(self, capacity: int) -> epochs.OnDevice:
        """The fit's state and windows on the device.

        The windows are padded to ``capacity``, so that folds of different sizes share a program.
        """
        if self._trials is None or len(self._trials[1]) != capacity:
            parts = [part for part in (self.windows, self.validation) if part]
            data = np.zeros((capacity, *self.windows.data.shape[1:]), "float32")
            labels = np.zeros(capacity, "int32")
            np.concatenate([part.data for part in parts], out=data[: self.count])
            labels[: self.count] = np.concatenate([part.labels for part in parts])
            self._trials = on_device((data, labels))
        return epochs.OnDevice(self.state, self.fixed, *self._trials)

    def release(self) -> None:
        """Take the windows off the device until they are needed again."""
        self._trials = None


@dataclass(frozen=True, eq=False)
class EpochRequest:
    """A fit's wish to learn from these batches. It is a :class:`packing.Request`."""

    trainer: ResidentTrainer
    rows: np.ndarray
    urgency: tuple[int, bool]

    @property
    def kind(self) -> Hashable:
        trainer = self.trainer
        return trainer.network.architecture, as_a_step_reads(trainer.recipe), self.rows.shape[1:]

    def serve(self, requests: Sequence[Any]) -> list[list[Scores]]:
        try:
            return _runner(self.kind).run(requests)
        except Exception as error:
            if not (isinstance(error, MemoryError) or backends.current().is_out_of_memory(error)):
                raise
        # Outside the handler, whose traceback would keep the device's arrays alive.
        for request in requests:
            request.trainer.release()
        raise packing.NoRoomError


@dataclass
class _Shape:
    """One compiled program, and what is known of its speed.

    Attributes:
        wasted: The seconds that it has lately spent on places that no fit took.
    """

    width: int
    capacity: int
    compiling: float | None = None
    seconds_a_step: float = math.inf
    wasted: float = 0.0


class _Runner:
    """Runs the requests of one kind, and compiles anew only where that pays."""

    def __init__(self, architecture: Architecture, recipe: Recipe, batch: tuple[int, int]) -> None:
        self._architecture, self._batch = architecture, batch
        self._program_of = functools.cache(lambda route: epochs.program(route, recipe))
        self._route: Architecture | None = None
        self._shapes: list[_Shape] = []

    def run(self, requests: Sequence[EpochRequest]) -> list[list[Scores]]:
        """Advance each fit; returns the scores of the batches that each has done."""
        shape = self._shape_for(requests)
        started = time.perf_counter()
        if self._route is None:
            timed = functools.partial(self._timed, requests, shape)
            self._route = routes.quicker(self._architecture, self._batch[0], timed, shape.width)
        most = max(1, int(_SECONDS_A_CALL / shape.seconds_a_step))
        states, steps, (scores, logits) = self._call(self._route, requests, shape, most)
        self._note(shape, time.perf_counter() - started, max(steps), len(requests))
        done = []
        for i, request in enumerate(requests):
            trainer = request.trainer
            trainer.state = states[i]
            if trainer.validation and steps[i] == len(request.rows):
                flat = logits[i].reshape(-1, logits.shape[-1])
                trainer.validated = states[i], flat[: len(trainer.validation)]
            done.append([(loss, 100 * hits) for loss, hits in scores[i, : steps[i]].tolist()])
        return done

    def _shape_for(self, requests: Sequence[EpochRequest]) -> _Shape:
        width, count = len(requests), max(request.trainer.count for request in requests)
        known = [s for s in self._shapes if s.width >= width and count <= s.capacity <= 2 * count]
        best = min(known, key=lambda shape: (shape.width, shape.capacity), default=None)
        if best and (best.width == width or best.wasted <= (best.compiling or 0)):
            return best
        # One of four sizes between two powers of two, so that a trial more seldom matters.
        step = 2 ** max(count.bit_length() - 3, 0)
        return _Shape(width, best.capacity if best else -(-count // step) * step)

    def _note(self, shape: _Shape, seconds: float, steps: int, fits: int) -> None:
        if shape.compiling is None:
            shape.compiling = seconds
            self._shapes.append(shape)
            return
        shape.seconds_a_step = seconds / steps
        idle = 1 - fits / shape.width
        shape.wasted = shape.wasted + idle * seconds if idle else 0.0

    def _timed(self, requests: Sequence[EpochRequest], shape: _Shape, route: Architecture) -> float:
        """The program is pure, so trying it on the fits themselves changes nothing."""
        call: Callable[[], object] = functools.partial(
            self._call, route, requests, shape, _STEPS_TO_TIME
        )
        call()
        started = time.perf_counter()
        call()
        return time.perf_counter() - started

    def _call(
        self, route: Architecture, requests: Sequence[EpochRequest], shape: _Shape, most: int
    ) -> tuple[list[State], list[int], tuple[np.ndarray, np.ndarray]]:
        fits = [request.trainer.padded(shape.capacity) for request in requests]
        fits += fits[:1] * (shape.width - len(fits))
        schedule = self._schedule(requests, shape, most)
        states, results = self._program_of(route)(fits, schedule)
        return states, schedule.steps.tolist(), on_host(results)

    def _schedule(
        self, requests: Sequence[EpochRequest], shape: _Shape, most: int
    ) -> epochs.Schedule:
        (size, _), width = self._batch, shape.width
        scored = max(size, PREDICTION_BATCH)
        schedule = epochs.Schedule(
            # Recombination doubles an epoch.
            rows=np.zeros((width, -(-2 * shape.capacity // size), *self._batch), "int32"),
            steps=np.zeros(width, "int32"),
            rates=np.zeros(width, "float32"),
            scored=np.zeros((width, -(-shape.capacity // scored), scored), "int32"),
            scorings=np.zeros(width, "int32"),
        )
        for i, request in enumerate(requests):
            trainer, rows = request.trainer, request.rows[:most]
            schedule.rows[i, : len(rows)], schedule.steps[i] = rows, len(rows)
            schedule.rates[i] = trainer.rate
            if len(rows) == len(request.rows):
                validation = np.arange(len(trainer.windows), trainer.count)
                schedule.scored[i].flat[: len(validation)] = validation
                schedule.scorings[i] = -(-len(validation) // scored)
        return schedule


@functools.lru_cache(maxsize=32)
def _runner(kind: tuple[Architecture, Recipe, tuple[int, int]]) -> _Runner:
    return _Runner(*kind)
