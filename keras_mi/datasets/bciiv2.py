"""BCI Competition IV, data sets 2a (Brunner et al. 2008) and 2b (Leeb et al. 2008).

Each comes in two forms, which give the same trials: the BNCI ``.mat`` files, and the
competition's GDF files, whose evaluation sessions have their labels in separate ``.mat`` files.
"""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from keras_mi.datasets.storage import DataSize, Folder, StoredDataset
from keras_mi.errors import DataError, SettingError
from keras_mi.recordings.formats import opening
from keras_mi.recordings.recording import Recording

SFREQ = 250.0
_FIRST_CUE_CODE, _HIDDEN_CUE_CODE = 769, 783


@dataclass(frozen=True, kw_only=True)
class _GrazDataset(StoredDataset):
    n_subjects = 9
    sign = "BNCI"
    all_channels: ClassVar[tuple[str, ...]]
    # BNCI files mark the start of a trial; its cue comes this much later.
    cue_seconds: ClassVar[float]

    @abstractmethod
    def _files(self, subject: int) -> dict[str, dict[int, str]]:
        """For each BNCI file's stem, its sessions and the stems of their GDF files."""

    def missing_files(self, subject: int, folder: Folder) -> list[str]:
        missing = []
        for stem, sessions in self._files(subject).items():
            if _mat_with(folder, stem, "data"):
                continue
            if all(folder.find(f"{name}.gdf") for name in sessions.values()):
                for name in filter(lambda name: name.endswith("E"), sessions.values()):
                    _label_file(folder, name)
                continue
            if others := folder.find(f"{stem}.mat"):
                is_labels = "classlabel" in opening.mat_variables(others[0])
                gdf = ", ".join(f"{name}.gdf" for name in sessions.values())
                raise DataError(
                    f"{others[0]} holds {'only labels' if is_labels else 'no BNCI recording'}, "
                    f"not signals.\nAdd the competition's {gdf}, or use {self.url}{stem}.mat."
                )
            missing.append(f"{stem}.mat")
        return missing

    def recordings(self, subject: int, data_dir: str | Path | None) -> Iterator[Recording]:
        folder = self.folder(data_dir)
        for stem, sessions in self._files(subject).items():
            if path := _mat_with(folder, stem, "data"):
                yield from self._read_bnci(path, sessions)
            else:
                yield from (self._read_gdf(folder, *session) for session in sessions.items())

    def _read_bnci(self, path: Path, sessions: dict[int, str]) -> list[Recording]:
        structs = opening.read_mat(path)["data"]
        with opening.reading(path):
            structs = [structs] if isinstance(structs, dict) else structs
            structs = [vars(s) if not isinstance(s, dict) else s for s in structs]
            runs = [run for run in structs if np.size(run["trial"])]  # calibration runs have none
            # 2a keeps one session in several runs; 2b keeps one session in each.
            groups = [runs] if len(sessions) == 1 and runs else [[run] for run in runs]
            if len(groups) != len(sessions):
                raise DataError(f"{path} has {len(groups)} sessions, not {len(sessions)}.")
            return [
                self._join_runs(path, session, name, group)
                for (session, name), group in zip(sessions.items(), groups, strict=True)
            ]

    def _join_runs(self, path: Path, session: int, name: str, runs: list[Any]) -> Recording:
        signals, cues, classes, offset = [], [], [], 0
        for run in runs:
            self._check_layout(path, run["X"].shape[1], float(run["fs"]))
            starts = np.atleast_1d(run["trial"]).astype(int) - 1
            cues.append(offset + starts + round(self.cue_seconds * SFREQ))
            classes += self._class_names(path, run["y"], len(starts))
            # A gap, as in the GDF files, keeps a trial from running on into the next run.
            eeg = run["X"][:, : len(self.all_channels)].T.astype("float32")
            signals.append(np.pad(eeg, [(0, 0), (0, 1)], constant_values=np.nan))
            offset += signals[-1].shape[1]
        signal, all_cues = np.concatenate(signals, axis=1), np.concatenate(cues)
        return Recording(
            name, str(path), session, signal, self.all_channels, SFREQ, all_cues, classes
        )

    def _read_gdf(self, folder: Folder, session: int, name: str) -> Recording:
        path = folder.find(f"{name}.gdf")[0]
        raw = opening.open_raw(path)
        self._check_layout(path, len(raw.ch_names), raw.info["sfreq"])
        samples, codes = opening.events(raw)
        known = [str(_FIRST_CUE_CODE + i) for i in range(len(self.all_classes))]
        is_cue = np.isin(codes, [*known, str(_HIDDEN_CUE_CODE)])
        if not is_cue.any():
            raise DataError(f"{path} has no cues: it is truncated, or no {self.title} recording.")
        label_path, labels = path, codes[is_cue].astype(int) - _FIRST_CUE_CODE + 1
        if str(_HIDDEN_CUE_CODE) in codes:
            label_path = _label_file(folder, name)
            labels = opening.read_mat(label_path)["classlabel"]
        classes = self._class_names(label_path, labels, int(is_cue.sum()))
        signal = opening.microvolts(raw, path, list(range(len(self.all_channels))))
        return Recording(
            name, str(path), session, signal, self.all_channels, SFREQ, samples[is_cue], classes
        )

    def _check_layout(self, path: Path, columns: int, sfreq: float) -> None:
        eeg = len(self.all_channels)
        if columns not in (eeg, eeg + 3) or sfreq != SFREQ:
            raise DataError(
                f"{path} has {columns} channels at {sfreq:g} Hz, "
                f"but {self.title} has {eeg} EEG and 3 EOG channels at {SFREQ:g} Hz."
            )

    def _class_names(self, path: Path, labels: Any, n_cues: int) -> list[str]:
        labels, count = np.ravel(labels), len(self.all_classes)
        if len(labels) != n_cues:
            raise DataError(f"{path} has {len(labels)} labels for {n_cues} trials.")
        if not np.isin(labels, range(1, count + 1)).all():
            raise DataError(f"{path} has labels other than 1-{count}.")
        return [self.all_classes[int(label) - 1] for label in labels]


def _label_file(folder: Folder, name: str) -> Path:
    path = _mat_with(folder, name, "classlabel")
    if path is None:
        raise DataError(
            f"{name}.gdf hides its classes, and its label file {name}.mat is missing.\n"
            "Get the true labels from https://www.bbci.de/competition/iv/results/ "
            f"and put them under {folder.root}."
        )
    return path


def _mat_with(folder: Folder, stem: str, variable: str) -> Path | None:
    """2a's label files are named exactly like its BNCI files, so look inside."""
    paths = folder.find(f"{stem}.mat")
    return next((path for path in paths if variable in opening.mat_variables(path)), None)


@dataclass(frozen=True, kw_only=True)
class BCIIV2a(_GrazDataset):
    """Nine subjects, 22 channels, 250 Hz, four classes, two sessions of 288 trials.

    Attributes:
        session: Keep only this one.
    """

    name = "bciiv2a"
    title = "BCI IV 2a"
    credit = "BCI Competition IV, data set 2a: Brunner et al. 2008, Graz University of Technology"
    all_classes = ("left_hand", "right_hand", "feet", "tongue")
    all_channels = (
        *("Fz", "FC3", "FC1", "FCz", "FC2", "FC4", "C5", "C3", "C1", "Cz", "C2", "C4", "C6"),
        *("CP3", "CP1", "CPz", "CP2", "CP4", "P1", "Pz", "P2", "POz"),
    )
    cue_seconds = 2.0
    url = "https://lampx.tugraz.at/~bci/database/001-2014/"
    mirror = "https://data.nemar.org/nm000139/v1.0.3/sourcedata/"

    session: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.session not in (None, 1, 2):
            raise SettingError(f"{self.title} has the sessions 1 and 2, not {self.session!r}.")

    @property
    def usual_size(self) -> DataSize:
        return DataSize(250, 22, (72,) if self.session else (72, 72))

    def _files(self, subject: int) -> dict[str, dict[int, str]]:
        stems = [f"A{subject:02d}T", f"A{subject:02d}E"]
        numbered = enumerate(stems, start=1)
        return {stem: {n: stem} for n, stem in numbered if self.session in (None, n)}


@dataclass(frozen=True, kw_only=True)
class BCIIV2b(_GrazDataset):
    """Nine subjects, three bipolar channels, 250 Hz, two classes, five sessions."""

    name = "bciiv2b"
    title = "BCI IV 2b"
    credit = "BCI Competition IV, data set 2b: Leeb et al. 2008, Graz University of Technology"
    all_classes = ("left_hand", "right_hand")
    all_channels = ("C3", "Cz", "C4")
    cue_seconds = 3.0
    url = "https://lampx.tugraz.at/~bci/database/004-2014/"
    mirror = "https://data.nemar.org/nm000135/v1.0.2/sourcedata/"

    @property
    def usual_size(self) -> DataSize:
        return DataSize(250, 3, (60, 60, 80, 80, 80))

    def _files(self, subject: int) -> dict[str, dict[int, str]]:
        return {
            f"B{subject:02d}{kind}": {s: f"B{subject:02d}{s:02d}{kind}" for s in sessions}
            for kind, sessions in (("T", (1, 2, 3)), ("E", (4, 5)))
        }
