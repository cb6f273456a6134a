"""BCI Competition IV, data set 1, recorded by the Berlin BCI group: the calibration runs."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from keras_mi.datasets.base import Subjects
from keras_mi.datasets.storage import DataSize, Folder, StoredDataset
from keras_mi.errors import DataError
from keras_mi.recordings.formats import opening
from keras_mi.recordings.recording import Recording
from keras_mi.trials import Trials, without_absent_classes

_CLASSES = {"left": "left_hand", "right": "right_hand", "foot": "feet"}
_MICROVOLTS_PER_STEP = 0.1


@dataclass(frozen=True, kw_only=True)
class BCIIV1(StoredDataset):
    """Subjects 1-7 are a-g: 59 channels, 100 Hz, 200 trials of two classes that each chose.

    Subjects c, d and e are artificial, and are left out unless asked for.

    Attributes:
        subjects: The subjects to read; by default the four real ones.
    """

    name = "bciiv1"
    title = "BCI IV 1"
    credit = "BCI Competition IV, data set 1: the Berlin BCI group"
    n_subjects = 7
    all_classes = tuple(_CLASSES.values())
    url = "https://www.bbci.de/competition/iv/"
    sign = "BBCI"
    downloadable = False

    subjects: tuple[int, ...] | None = (1, 2, 6, 7)

    @property
    def n_classes(self) -> int:
        return 2

    @property
    def usual_size(self) -> DataSize:
        return DataSize(100, 59, (100,))

    def missing_files(self, subject: int, folder: Folder) -> list[str]:
        return [] if folder.find(_file(subject)) else [_file(subject)]

    def load(
        self, subjects: Subjects = None, data_dir: str | Path | None = None, offline: bool = False
    ) -> Trials:
        """The trials, with only the classes that these subjects have.

        Args:
            subjects: A number, a list, or ranges like ``"1-18,42"``; by default all.
            data_dir: The folder with the files, at any depth; by default MNE's data folder.
            offline: If True, a missing file raises ``MissingDataError`` and is not downloaded.

        Returns:
            ``Trials`` in microvolts.
        """
        return without_absent_classes(super().load(subjects, data_dir, offline))

    def recordings(self, subject: int, data_dir: str | Path | None) -> Iterator[Recording]:
        path = self.folder(data_dir).find(_file(subject))[0]
        content = opening.read_mat(path, needs=("cnt", "mrk", "nfo"))
        with opening.reading(path):
            markers, info = content["mrk"], content["nfo"]
            meaning = dict(zip((-1, 1), (_CLASSES[name] for name in info["classes"]), strict=True))
            if not np.isin(markers["y"], list(meaning)).all():
                raise DataError(f"{path} has labels other than -1 and 1.")
            recording = Recording(
                name=path.stem[-4:].lower(),
                file=str(path),
                session=1,
                signal=content["cnt"].T.astype("float32") * _MICROVOLTS_PER_STEP,
                channel_names=tuple(map(str, info["clab"])),
                sfreq=float(info["fs"]),
                cues=np.ravel(markers["pos"]).astype(int) - 1,
                cue_classes=[meaning[label] for label in np.ravel(markers["y"])],
                notes=(f"Subject {subject} is artificial.",) if subject in (3, 4, 5) else (),
            )
        yield recording


def _file(subject: int) -> str:
    return f"BCICIV_calib_ds1{'abcdefg'[subject - 1]}.mat"
