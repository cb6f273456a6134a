"""BCI Competition III, data set IIIa, recorded at Graz University of Technology."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from keras_mi._util.text import text_of
from keras_mi.datasets.storage import DataSize, Folder, StoredDataset
from keras_mi.errors import DataError
from keras_mi.recordings.formats import opening
from keras_mi.recordings.recording import Recording

SFREQ, N_CHANNELS = 250.0, 60
_STEMS = ("k3b", "k6b", "l1b")
_CUE_SECONDS = 3


@dataclass(frozen=True, kw_only=True)
class BCIIII3a(StoredDataset):
    """Subjects 1-3 are k3b, k6b and l1b: 60 unnamed channels, 250 Hz, four classes.

    The recordings hide half of the labels; those come from the text file of true labels.
    """

    name = "bciiii3a"
    title = "BCI III IIIa"
    credit = "BCI Competition III, data set IIIa: Graz University of Technology"
    n_subjects = 3
    all_classes = ("left_hand", "right_hand", "feet", "tongue")
    url = "https://www.bbci.de/competition/iii/"
    sign = "BBCI"
    downloadable = False

    @property
    def usual_size(self) -> DataSize:
        return DataSize(250, 60, (70,))

    def missing_files(self, subject: int, folder: Folder) -> list[str]:
        stem = _STEMS[subject - 1]
        missing = [] if _recording_files(folder, stem) else [f"{stem}.mat"]
        return missing if _label_files(folder, stem) else [*missing, f"true_label_{stem[:2]}.txt"]

    def recordings(self, subject: int, data_dir: str | Path | None) -> Iterator[Recording]:
        folder, stem = self.folder(data_dir), _STEMS[subject - 1]
        path = _recording_files(folder, stem)[0]
        signal, cues, labels = (_read_gdf if path.suffix.lower() == ".gdf" else _read_mat)(path)
        if len(signal) != N_CHANNELS or not len(cues):
            raise DataError(
                f"{path} has {len(signal)} channels and {len(cues)} trials: "
                f"it is truncated, or no {self.title} recording."
            )
        labels = _complete(labels, _label_files(folder, stem)[0])
        classes = [self.all_classes[int(label) - 1] for label in labels]
        channels = tuple(f"#{number}" for number in range(1, N_CHANNELS + 1))
        yield Recording(stem, str(path), 1, signal, channels, SFREQ, cues, classes)


def _recording_files(folder: Folder, stem: str) -> list[Path]:
    return folder.find(f"{stem}.mat") or folder.find(f"{stem}.gdf")


def _label_files(folder: Folder, stem: str) -> list[Path]:
    names = [f"true_{word}_{who}.txt" for word in ("label", "labels") for who in (stem[:2], stem)]
    return [path for name in names for path in folder.find(name)]


def _read_mat(path: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The signal, the cues, and the labels with NaN for the hidden ones."""
    content = opening.read_mat(path, needs=("s", "HDR"))
    with opening.reading(path):
        cues = np.ravel(content["HDR"]["TRIG"]).astype(int) - 1 + round(_CUE_SECONDS * SFREQ)
        labels = np.reshape(content["HDR"]["Classlabel"], cues.shape).astype(float)
        return content["s"].T.astype("float32"), cues, labels


def _read_gdf(path: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    raw = opening.open_raw(path)
    samples, codes = opening.events(raw)
    is_cue = np.isin(codes, ["769", "770", "771", "772", "783"])
    labels = np.where(codes[is_cue] == "783", np.nan, codes[is_cue].astype(int) - 768)
    return opening.microvolts(raw, path, list(range(len(raw.ch_names)))), samples[is_cue], labels


def _complete(labels: np.ndarray, path: Path) -> np.ndarray:
    """Fill in the hidden labels from a file that lists either those or all."""
    with opening.reading(path):
        true = np.array(text_of(path).split(), float)
    hidden, completed = np.isnan(labels), labels.copy()
    if len(true) not in (len(labels), hidden.sum()):
        raise DataError(f"{path} has {len(true)} labels for {len(labels)} trials.")
    if len(true) == len(labels) and (true[~hidden] != labels[~hidden]).any():
        raise DataError(f"{path} contradicts the recording's own labels: is it another subject's?")
    completed[hidden] = true[hidden] if len(true) == len(labels) else true
    if not np.isin(completed, (1, 2, 3, 4)).all():
        raise DataError(f"{path} has labels other than 1-4.")
    return completed
