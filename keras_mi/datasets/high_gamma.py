"""The High Gamma data set (Schirrmeister et al. 2017). Its movements are executed, not imagined."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from keras_mi.datasets.storage import DataSize, Folder, StoredDataset
from keras_mi.errors import DataError
from keras_mi.recordings.formats import opening
from keras_mi.recordings.recording import Recording

SFREQ = 250.0
# The customary electrodes over the motor cortex. Cz was the reference.
MOTOR_44 = (
    *("FC5", "FC1", "FC2", "FC6", "C3", "C4", "CP5", "CP1", "CP2", "CP6", "FC3", "FCz", "FC4"),
    *("C5", "C1", "C2", "C6", "CP3", "CPz", "CP4"),
    *(f"{row}{column}h" for row in ("FFC", "FCC", "CCP", "CPP") for column in (5, 3, 4, 6)),
    *(f"{row}{column}h" for row in ("FFC", "FCC", "CCP", "CPP") for column in (1, 2)),
)
_PARTS = ("train", "test")


@dataclass(frozen=True, kw_only=True)
class HighGamma(StoredDataset):
    """14 subjects, resampled from 500 to 250 Hz. Session 1 is the training file, 2 the test one.

    Attributes:
        channels: The electrodes to keep, in this order.
    """

    name = "hgd"
    title = "High Gamma"
    credit = "High Gamma data set: Schirrmeister et al. 2017"
    n_subjects = 14
    all_classes = ("left_hand", "right_hand", "feet", "rest")
    url = "https://web.gin.g-node.org/robintibor/high-gamma-dataset/raw/master/data/"
    mirror = "https://data.nemar.org/nm000172/v1.0.3/sourcedata/"
    sign = "SCHIRRMEISTER2017"

    channels: tuple[str, ...] | None = MOTOR_44

    @property
    def usual_size(self) -> DataSize:
        return DataSize(SFREQ, 128, (220, 40))

    def missing_files(self, subject: int, folder: Folder) -> list[str]:
        return [f"{part}/{subject}.edf" for part in _PARTS if not _find(folder, part, subject)]

    def recordings(self, subject: int, data_dir: str | Path | None) -> Iterator[Recording]:
        folder = self.folder(data_dir)
        for session, part in enumerate(_PARTS, start=1):
            path = _find(folder, part, subject)[0]
            yield self._read(path, f"hgd{subject:02d}{part}", session).resampled(SFREQ)

    def _read(self, path: Path, name: str, session: int) -> Recording:
        raw = opening.open_raw(path)
        samples, texts = opening.events(raw)
        is_cue = np.isin(texts, self.all_classes)
        if not is_cue.any():
            raise DataError(
                f"{path} has no annotation such as left_hand: it is no High Gamma file."
            )
        present = [label.removeprefix("EEG ") for label in raw.ch_names]
        channels = self.channels or tuple(n for n in present if not n.startswith(("EOG", "EMG")))
        if missing := [channel for channel in channels if channel not in present]:
            raise DataError(f"{path} has no channel {', '.join(missing)}.")
        # A whole recording takes gigabytes, so only these channels are read.
        signal = opening.microvolts(raw, path, [present.index(channel) for channel in channels])
        cues, classes = samples[is_cue], texts[is_cue].tolist()
        return Recording(
            name, str(path), session, signal, channels, raw.info["sfreq"], cues, classes
        )


def _find(folder: Folder, part: str, subject: int) -> list[Path]:
    """A subject's two files have one name; only their folders tell them apart."""
    return [path for path in folder.find(f"{subject}.edf") if path.parent.name.lower() == part]
