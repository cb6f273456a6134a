"""An amplifier on a simulated person, who imagines whatever the screen shows."""

import time
from collections.abc import Iterator, Sequence

import numpy as np

from keras_mi.datasets import MOTOR, Simulated
from keras_mi.online.screens import Screen
from keras_mi.online.sources import Chunk

_BLOCK_SECONDS, _POLL_SECONDS = 60, 0.005


class SimulatedAmplifier:
    """A source with C3, Cz and C4, whose clock ``now`` runs ``speed`` times as fast as life."""

    channel_names: Sequence[str] = MOTOR
    sfreq = 250.0

    def __init__(self, speed: float = 1.0, seed: int | None = None) -> None:
        self._speed, self._started = speed, time.monotonic()
        self._rng = np.random.default_rng(seed)
        self._shown = [(0.0, "")]

    def now(self) -> float:
        """The simulated time since the amplifier was made, in seconds."""
        return (time.monotonic() - self._started) * self._speed

    def watching(self, screen: Screen) -> Screen:
        """Wrap a screen, so that the simulated person sees what it shows."""
        return _Watched(screen, self)

    def see(self, what: str) -> None:
        """The person imagines it from now on, if it is a class."""
        self._shown.append((self.now(), what))

    def __iter__(self) -> Iterator[Chunk]:
        size, person = round(_BLOCK_SECONDS * self.sfreq), Simulated().person(1)
        done = round(self.now() * self.sfreq)
        while True:
            rhythms, background = person.waves(self._rng, size)
            first = done
            while done < first + size:
                time.sleep(_POLL_SECONDS)
                due = min(int(self.now() * self.sfreq), first + size)
                times, span = np.arange(done, due) / self.sfreq, slice(done - first, due - first)
                moments, shown = zip(*self._shown[:], strict=True)
                places = np.searchsorted(moments, times, "right") - 1
                envelope = 1 - person.losses(shown)[:, places]
                yield Chunk(
                    person.reach @ (envelope * rhythms[:, span]) + background[:, span], times
                )
                done = max(due, done)


class _Watched:
    def __init__(self, screen: Screen, amplifier: SimulatedAmplifier) -> None:
        self._screen, self._amplifier = screen, amplifier

    def show(self, what: str) -> None:
        self._screen.show(what)
        self._amplifier.see(what)

    def poll(self) -> None:
        self._screen.poll()

    def close(self) -> None:
        self._screen.close()
