"""Two laboratories' left and right hands as one data set."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from keras_mi._util import units
from keras_mi._util.electrodes import MOTOR
from keras_mi.datasets.base import Dataset, Subjects
from keras_mi.datasets.bciiv2 import BCIIV2b
from keras_mi.datasets.physionet import PhysioNet
from keras_mi.errors import SettingError
from keras_mi.trials import Trials

SFREQ = 128.0
# PhysioNet's subject 1 is 101 here, so that its people are told from IV 2b's.
PHYSIONET_FROM = 100
GRAZ_PEOPLE = tuple(range(1, 10))
PHYSIONET_PEOPLE = tuple(PHYSIONET_FROM + subject for subject in (*range(1, 19), 26, 42))


@dataclass(frozen=True, kw_only=True)
class Hands(Dataset):
    """C3, Cz and C4 at 128 Hz: bipolar from IV 2b (subjects 1-9), referential from PhysioNet.

    Attributes:
        channels: The electrodes to keep, in this order.
        subjects: The subjects to read. PhysioNet's are numbered from 101.
        sessions: Keep only each subject's first so many.
    """

    name = "hands"
    title = "IV 2b and PhysioNet"
    credit = f"{BCIIV2b.credit}. {PhysioNet.credit}"
    n_subjects = PHYSIONET_FROM + PhysioNet.n_subjects
    all_classes = ("left_hand", "right_hand")

    channels: tuple[str, ...] | None = MOTOR
    subjects: tuple[int, ...] | None = (*GRAZ_PEOPLE, *PHYSIONET_PEOPLE)
    sessions: int | None = None

    def sources(self, subjects: Subjects = None) -> list[tuple[Dataset, tuple[int, ...]]]:
        chosen = self.choose_subjects(subjects)
        if nobody := [s for s in chosen if BCIIV2b.n_subjects < s <= PHYSIONET_FROM]:
            raise SettingError(
                f"There is no subject {nobody[0]}: IV 2b's are 1-9, and PhysioNet's are 101-209."
            )
        graz = tuple(s for s in chosen if s < PHYSIONET_FROM)
        physionet = tuple(s - PHYSIONET_FROM for s in chosen if s > PHYSIONET_FROM)
        return [
            (kind(channels=self.channels, classes=self.class_names, window=self.window), people)
            for kind, people in ((BCIIV2b, graz), (PhysioNet, physionet))
            if people
        ]

    def fetch(
        self, subjects: Subjects = None, data_dir: str | Path | None = None, offline: bool = False
    ) -> None:
        for source, people in self.sources(subjects):
            source.fetch(people, data_dir, offline)

    def load(
        self, subjects: Subjects = None, data_dir: str | Path | None = None, offline: bool = False
    ) -> Trials:
        sources = self.sources(subjects)
        return self._as_one([(data, data.load(own, data_dir, offline)) for data, own in sources])

    def sketch(self, subjects: Subjects = None, data_dir: str | Path | None = None) -> Trials:
        def sketched(data: Dataset, people: Subjects) -> Trials:
            """A sketch that has the common rate, since resampling its zeros would take seconds."""
            trials = data.sketch(people, data_dir)
            shape = *trials.shape[:2], round(trials.n_times * SFREQ / trials.sfreq)
            return replace(trials, data=np.zeros(shape, "float32"), sfreq=SFREQ)

        trials = self._as_one([(data, sketched(data, own)) for data, own in self.sources(subjects)])
        return replace(trials, ids=np.arange(len(trials)))

    def _as_one(self, loaded: list[tuple[Dataset, Trials]]) -> Trials:
        parts = [
            replace(
                trials,
                data=units.resample(trials.data, trials.sfreq, SFREQ),
                sfreq=SFREQ,
                subjects=trials.subjects + (PHYSIONET_FROM if isinstance(source, PhysioNet) else 0),
            )
            for source, trials in loaded
        ]
        trials = replace(Trials.concatenate(parts), origin=self.name)
        return trials[trials.sessions <= self.sessions] if self.sessions else trials
