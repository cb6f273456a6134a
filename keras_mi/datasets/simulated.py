"""Simulated motor-imagery EEG, for demos and tests. It says nothing about real accuracy."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import ceil
from pathlib import Path

import numpy as np

from keras_mi._util.electrodes import MOTOR, side
from keras_mi.datasets.base import Dataset
from keras_mi.errors import SettingError
from keras_mi.recordings.recording import Recording

# The share of its amplitude that the rhythm of the (left, central, right) cortex can lose.
# A hand quiets the opposite side; the tongue leaves the hand areas idling more strongly.
_DESYNCHRONISATION = {
    "left_hand": (0.1, 0.0, 1.0),
    "right_hand": (1.0, 0.0, 0.1),
    "both_hands": (1.0, 0.0, 1.0),
    "feet": (0.0, 1.0, 0.0),
    "tongue": (-0.6, 0.0, -0.6),
    "rest": (0.0, 0.0, 0.0),
}
_REST_SECONDS = 1.0


@dataclass(frozen=True, kw_only=True)
class Simulated(Dataset):
    """Mu and beta rhythms from three cortical sources over a 1/f background.

    Imagery weakens the rhythms of its class's sources, from 0.2 s after the cue. Subjects differ
    in their rhythms' frequency, strength and reactivity, and in how sources reach electrodes.
    ``trials_per_class`` counts over all of a subject's sessions.

    Attributes:
        channels: The electrodes to keep, in this order.
        classes: The classes to simulate.
        subjects: The numbers of the people, each of whom is different.
        trials_per_class: How many trials of each class a subject has in all.
        sessions: The number of sessions that share those trials.
        sfreq: The sampling rate in hertz.
        seed: A whole number that fixes the random choices.
    """

    name = "simulated"
    title = "Simulated EEG"
    n_subjects = 999
    all_classes = tuple(_DESYNCHRONISATION)

    channels: tuple[str, ...] | None = MOTOR
    classes: tuple[str, ...] | None = ("left_hand", "right_hand", "both_hands", "feet")
    subjects: tuple[int, ...] | None = (1, 2, 3)
    trials_per_class: int | None = 20
    sessions: int = 2
    sfreq: float = 250.0
    seed: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sfreq < 64 or self.sessions < 1 or (self.trials_per_class or 0) < 1:
            raise SettingError(
                "The simulator needs 64 Hz or more, a session and a trial per class."
            )

    def person(self, subject: int) -> "Person":
        """The simulated person with this subject number."""
        rng = np.random.default_rng([self.seed, subject])
        mu_hz, microvolts, reactivity = rng.uniform((9, 8, 0.65), (12, 12, 0.85))
        sides = [side(name) for name in self.channels or MOTOR]
        distance = np.abs(np.subtract.outer(sides, (-1, 0, 1)))
        reach = 0.2**distance * rng.uniform(0.8, 1.2, distance.shape)
        return Person(mu_hz, microvolts, reactivity, reach, self.sfreq)

    def recordings(self, subject: int, data_dir: str | Path | None) -> Iterator[Recording]:
        channels = self.channels or MOTOR
        person = self.person(subject)
        lead = round((_REST_SECONDS - min(self.window[0], 0)) * self.sfreq)
        period = lead + ceil(max(self.window[1], 0) * self.sfreq) + 1
        imagining = np.clip(((np.arange(period) - lead) / self.sfreq - 0.2) / 0.2, 0, 1)
        rounds = np.array_split(np.arange(self.trials_per_class or 0), self.sessions)
        for session, count in enumerate(map(len, rounds), start=1):
            if not count:
                continue
            rng = np.random.default_rng([self.seed, subject, session])
            classes = rng.permutation(self.class_names * count).tolist()
            envelope = (1 - person.losses(classes)[:, :, None] * imagining).reshape(3, -1)
            rhythms, background = person.waves(rng, envelope.shape[1], envelope)
            yield Recording(
                name=f"sim{subject:03d}s{session}",
                file="The simulator",
                session=session,
                signal=person.reach @ rhythms + background,
                channel_names=channels,
                sfreq=self.sfreq,
                cues=lead + period * np.arange(len(classes)),
                cue_classes=classes,
            )


@dataclass(frozen=True, eq=False)
class Person:
    """A simulated person. ``reach`` is how much of each source gets to each electrode."""

    mu_hz: float
    microvolts: float
    reactivity: float
    reach: np.ndarray
    sfreq: float

    def losses(self, classes: Sequence[str]) -> np.ndarray:
        """The share of each rhythm that each class takes, as (source, class). Others take none."""
        shares = [_DESYNCHRONISATION.get(name, _DESYNCHRONISATION["rest"]) for name in classes]
        return np.array(shares).T * self.reactivity

    def waves(
        self, rng: np.random.Generator, length: int, envelope: np.ndarray | float = 1.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """The three sources' rhythms, and the background at each electrode."""
        hz, mu_hz = np.fft.rfftfreq(length, 1 / self.sfreq), self.mu_hz
        peaks = np.exp(-((hz - mu_hz) ** 2) / 2) + 0.4 * np.exp(-((hz - 2 * mu_hz) ** 2) / 8)
        rhythms = self.microvolts * envelope * _noise(rng, peaks, (3, length))
        pink = np.where(hz >= 0.5, 1 / np.sqrt(np.maximum(hz, 0.5)), 0)
        return rhythms, 6 * _noise(rng, pink, (len(self.reach), length))


def _noise(rng: np.random.Generator, amplitude: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Gaussian noise of unit variance with this amplitude spectrum along the last axis."""
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(shape)) * amplitude, shape[-1])
    return noise / noise.std(axis=-1, keepdims=True)
