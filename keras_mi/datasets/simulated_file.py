"""A simulated session as an EDF file."""

import io
import os
from collections import deque
from pathlib import Path

import numpy as np

from keras_mi._util.files import require_free, write_atomically
from keras_mi.datasets.simulated import Simulated
from keras_mi.errors import SettingError
from keras_mi.recordings.formats.mne_files import SIMULATED

_MOST_TRIALS, _MOST_SESSIONS = 1000, 100


def simulate(
    path: str | os.PathLike[str],
    *,
    subject: int = 1,
    session: int = 1,
    trials_per_class: int = 20,
    overwrite: bool = False,
) -> Path:
    """Write C3, Cz and C4 at 250 Hz, with the cues ``left_hand`` and ``right_hand``.

    The file's header names its patient ``SIMULATED``, and whatever reads it here says so.

    Args:
        path: The file to write, which ends in ``.edf``.
        subject: The number of the simulated person.
        session: The number of the day.
        trials_per_class: How many cues each hand gets.
        overwrite: Whether a file of that name may be replaced.

    Returns:
        The path of the file.
    """
    import edfio

    if (path := Path(path)).suffix.lower() != ".edf":
        raise SettingError(f"The recording is written as EDF, so {path} must end in .edf.")
    if not (1 <= trials_per_class <= _MOST_TRIALS and 1 <= session <= _MOST_SESSIONS):
        raise SettingError(
            f"The simulator writes 1 to {_MOST_TRIALS} trials for each hand, "
            f"of a session from 1 to {_MOST_SESSIONS}."
        )
    require_free(path, overwrite, "overwrite=True")
    hands = ("left_hand", "right_hand")
    data = Simulated(classes=hands, sessions=session, trials_per_class=session * trials_per_class)
    (recording,) = deque(data.recordings(data.choose_subjects(subject)[0], None), maxlen=1)
    rate = round(recording.sfreq)
    # EDF holds whole seconds.
    signal = np.pad(recording.signal, [(0, 0), (0, -recording.signal.shape[1] % rate)], "reflect")
    channels = zip(recording.channel_names, signal, strict=True)
    cues = zip(recording.cues.tolist(), recording.cue_classes, strict=True)
    content = io.BytesIO()
    edfio.Edf(
        [edfio.EdfSignal(row, rate, label=name, physical_dimension="uV") for name, row in channels],
        patient=edfio.Patient(code=SIMULATED),
        recording=edfio.Recording(equipment_code="keras_mi_simulator"),
        annotations=[edfio.EdfAnnotation(cue / rate, None, name) for cue, name in cues],
    ).write(content)
    write_atomically(path, content.getvalue())
    return path
