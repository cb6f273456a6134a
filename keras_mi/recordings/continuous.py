"""A user's continuous recording, whole, for replaying it as a stream."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from keras_mi.errors import DataError
from keras_mi.recordings.loading import Choices, load, note_on_channels
from keras_mi.recordings.recording import Recording
from keras_mi.recordings.source import ANNOTATIONS, STIMULUS

__all__ = ["ANNOTATIONS", "STIMULUS", "read_continuous"]


def read_continuous(
    path: Path,
    channels: Sequence[str] | None = None,
    events: str | Path | None = None,
    choices: Choices | None = None,
) -> Recording:
    """The channels, by default all of the EEG, and every event.

    ``events`` is a table, ``"annotations"`` or ``"stim"``; by default it is what is found.
    """
    loaded = load(path, replace(choices or Choices(), channels=channels), events)
    if (source := loaded.source).n_trials:
        raise DataError(f"{path} holds trials that are cut already, and no continuous recording.")
    cues, labels = (
        (loaded.events.samples, loaded.events.labels) if loaded.events else (np.zeros(0, int), [])
    )
    notes = (*source.notes, *note_on_channels(loaded))
    signal = loaded.signal, loaded.names, source.sfreq
    return Recording(path.stem, str(path), 1, *signal, cues, labels, notes, tuple(source.breaks))
