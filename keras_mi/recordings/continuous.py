"""A user's continuous recording, whole, for replaying it as a stream."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from keras_mi.errors import DataError
from keras_mi.recordings.loading import load, note_on_channels
from keras_mi.recordings.options import ReadingOptions
from keras_mi.recordings.recording import Recording


def read_continuous(
    path: Path, channels: Sequence[str] | None = None, options: ReadingOptions | None = None
) -> Recording:
    """The channels, by default all of the EEG, and every event."""
    options = replace(options or ReadingOptions(), channels=channels)
    loaded = load(path, options, next(iter(options.events), None))
    if loaded.source.n_trials:
        raise DataError(f"{path} holds trials that are cut already, and no continuous recording.")
    return replace(loaded, notes=(*loaded.source.notes, *note_on_channels(loaded)))
