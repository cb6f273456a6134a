"""The file from which an interrupted fit goes on, and the clock that says when to write it."""

import io
import json
import os
import time
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from keras_mi import backends
from keras_mi._util.files import remove_with_leftovers, set_aside, write_atomically
from keras_mi.errors import DataError, OutOfTimeError, SettingError

FORMAT_VERSION = 2
SUFFIX = ".checkpoint"
# Under a minute, since the batch that is running and the writing come on top.
_LONGEST_GAP = 45.0
# An epoch's end is passed over until training has taken this many times as long as a write.
_WORK_PER_WRITE = 100

Saved = tuple[dict[str, Any], dict[str, np.ndarray]]


def _warn(text: str) -> None:
    warnings.warn(text, stacklevel=2)


class Checkpoint:
    """Where one fit keeps its state while it trains.

    Args:
        deadline: A ``time.time()`` at which the fit saves and raises ``OutOfTimeError``.
        carried: A list of plain values that is saved and restored, in place, with the fit.
            It suits what an ``after_epoch`` function collects.
        note: Is told when a file had to be set aside. By default that is a warning.

    Attributes:
        earlier_seconds: How long the fit had trained before it was resumed.
        resumptions: How often it was.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        *,
        deadline: float | None = None,
        carried: list[Any] | None = None,
        note: Callable[[str], None] = _warn,
    ) -> None:
        self.path, self._deadline, self._note = Path(path), deadline, note
        self._carried = [] if carried is None else carried
        self.earlier_seconds, self.resumptions = 0.0, 0
        self._identity, self._write_seconds = "", 0.01
        self._opened = self._written = time.monotonic()

    def open(self, identity: str) -> Saved | None:
        """Begin the fit with this digest. Returns what it saved before, if anything."""
        if self.path.is_dir() or not self.path.parent.is_dir():
            raise SettingError(f"The checkpoint {self.path} must be a file in an existing folder.")
        self._identity = identity
        self._opened = self._written = time.monotonic()
        if not self.path.exists():
            return None
        try:
            document, arrays = read(self.path)
            if document["identity"] != identity:
                raise DataError(self._why_not(document.get("backend", backends.DEFAULT)))
        except DataError as error:
            self._note(f"{error} It is kept as {set_aside(self.path).name}; the fit starts anew.")
            return None
        self.earlier_seconds, self.resumptions = document["seconds"], document["resumptions"] + 1
        self._carried[:] = document["carried"]
        return document, arrays

    def _why_not(self, written_on: str) -> str:
        if written_on == backends.name():
            return f"{self.path} belongs to a fit with other settings or trials."
        return (
            f"{self.path} was written on the backend {written_on}. Either its settings or trials "
            f"were others, or its network has other variables on {backends.name()}."
        )

    def offer(self, state: Callable[[], Saved], epoch_ended: bool) -> None:
        """Save the state if it is time to, and stop the fit if its time is up."""
        waited = time.monotonic() - self._written
        cheap = epoch_ended and waited >= _WORK_PER_WRITE * self._write_seconds
        late = self._deadline is not None and time.time() >= self._deadline
        if cheap or late or waited >= _LONGEST_GAP:
            self.save(state)
        if late:
            raise OutOfTimeError(f"The time is up. The fit goes on from {self.path}.")

    def save(self, state: Callable[[], Saved]) -> None:
        """Replace the file. A crash meanwhile leaves the former one."""
        started = time.monotonic()
        document, arrays = state()
        document |= {
            "format_version": FORMAT_VERSION,
            "identity": self._identity,
            "backend": backends.name(),
            "seconds": self.earlier_seconds + started - self._opened,
            "resumptions": self.resumptions,
            "carried": self._carried,
        }
        write_atomically(self.path, _pack(document, arrays))
        self._written = time.monotonic()
        self._write_seconds = self._written - started

    def remove(self) -> None:
        """Delete the file, once the fit's result is safe."""
        remove_with_leftovers(self.path)


def _pack(document: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> bytes:
    content, text = io.BytesIO(), np.frombuffer(json.dumps(document).encode(), "uint8")
    np.savez(content, document=text, **arrays)  # type: ignore[arg-type]
    return content.getvalue()


def read(path: Path) -> Saved:
    """A checkpoint's document and arrays. The zip's checksums show any damage."""
    content = path.read_bytes()
    try:
        with np.load(io.BytesIO(content), allow_pickle=False) as file:
            arrays = dict(file)
        document = json.loads(arrays.pop("document").tobytes())
        readable = document["format_version"] <= FORMAT_VERSION
    except Exception as error:
        raise DataError(f"The checkpoint {path} is damaged.") from error
    if not readable:
        raise DataError(f"The checkpoint {path} was written by a newer keras_mi.")
    return document, arrays
