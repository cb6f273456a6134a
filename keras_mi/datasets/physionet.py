"""PhysioNet's EEG Motor Movement/Imagery data (Schalk et al. 2004; Goldberger et al. 2000)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from importlib import resources
from pathlib import Path

import numpy as np

from keras_mi._util.electrodes import standard_name
from keras_mi.datasets import downloading
from keras_mi.datasets.storage import DataSize, Folder, StoredDataset
from keras_mi.errors import DataError
from keras_mi.recordings.formats import opening
from keras_mi.recordings.recording import Recording

SFREQ = 160.0
SENSORIMOTOR = tuple(
    f"{row}{column}" for row in ("FC", "C", "CP") for column in (5, 3, 1, "z", 2, 4, 6)
)

_ONE_FIST = {"T1": "left_hand", "T2": "right_hand"}
_BOTH = {"T1": "both_hands", "T2": "feet"}
_IMAGERY_RUNS = {4: _ONE_FIST, 6: _BOTH, 8: _ONE_FIST, 10: _BOTH, 12: _ONE_FIST, 14: _BOTH}


@dataclass(frozen=True, kw_only=True)
class PhysioNet(StoredDataset):
    """The imagery runs: 109 subjects, 64 channels, 160 Hz, about 90 trials each.

    Attributes:
        sessions_by_run: All runs are from one sitting. This numbers the three repeats of the two
            tasks as sessions, so that the last can be held out.
    """

    name = "physionet"
    title = "PhysioNet"
    credit = (
        "EEG Motor Movement/Imagery data: Schalk et al. 2004; PhysioNet: Goldberger et al. 2000"
    )
    caution = "a glance toward the cue can raise any accuracy on this data"
    n_subjects = 109
    all_classes = ("left_hand", "right_hand", "both_hands", "feet")
    url = "https://physionet.org/files/eegmmidb/1.0.0/"
    mirror = "https://physionet-open.s3.amazonaws.com/eegmmidb/1.0.0/"
    sign = "EEGBCI"

    sessions_by_run: bool = False

    @property
    def usual_size(self) -> DataSize:
        return DataSize(SFREQ, 64, (7, 7, 8) if self.sessions_by_run else (22,), 2.6)

    def _runs(self, subject: int) -> dict[str, dict[str, str]]:
        return {
            f"S{subject:03d}R{run:02d}": meaning
            for run, meaning in _IMAGERY_RUNS.items()
            if set(meaning.values()) & set(self.class_names)
        }

    def missing_files(self, subject: int, folder: Folder) -> list[str]:
        files = [f"{run}.edf" for run in self._runs(subject)]
        return [f"S{subject:03d}/{file}" for file in files if not folder.find(file)]

    def check(self, file: str, path: Path) -> None:
        downloading.require_checksum(path, checksums()[file])

    def recordings(self, subject: int, data_dir: str | Path | None) -> Iterator[Recording]:
        folder = self.folder(data_dir)
        for run, meaning in self._runs(subject).items():
            recording = _read_run(folder.find(f"{run}.edf")[0], run, meaning)
            if recording.sfreq != SFREQ:
                note = f"Subject {subject} was resampled from {recording.sfreq:g} to {SFREQ:g} Hz."
                recording = replace(recording.resampled(SFREQ), notes=(note,))
            yield replace(recording, session=self._session_of(run))

    def _session_of(self, run: str) -> int:
        return int(run[-2:]) // 4 if self.sessions_by_run else 1


def checksums() -> dict[str, str]:
    """PhysioNet's own SHA-256 of each file, from the list that MNE ships."""
    listed = resources.files("mne").joinpath("data", "eegbci_checksums.txt").read_text()
    return dict(line.split() for line in listed.splitlines())


def _read_run(path: Path, name: str, meaning: dict[str, str]) -> Recording:
    raw = opening.open_raw(path)
    samples, codes = opening.events(raw)
    is_cue = np.isin(codes, list(meaning))
    if not is_cue.any():
        raise DataError(f"{path} has no T1 or T2 annotation, so it is no PhysioNet imagery run.")
    return Recording(
        name=name,
        file=str(path),
        session=1,
        signal=opening.microvolts(raw, path, list(range(len(raw.ch_names)))),
        channel_names=tuple(map(standard_name, raw.ch_names)),
        sfreq=raw.info["sfreq"],
        cues=samples[is_cue],
        cue_classes=[meaning[code] for code in codes[is_cue]],
    )
