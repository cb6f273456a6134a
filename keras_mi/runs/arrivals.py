"""Brings a run's data sets onto the disk, in the background, so that training need not wait."""

import queue
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from keras_mi.datasets import downloading
from keras_mi.datasets.storage import bytes_to_download
from keras_mi.errors import DataError, MissingDataError
from keras_mi.runs.plan import Cell

# A data set's label, and why it cannot be had if that is so.
Arrival = tuple[str, Exception | None]


class Arrivals:
    """Those that need no download arrive at once, and the others in the order of the cells."""

    def __init__(
        self, cells: Sequence[Cell], data_dir: Path | None, offline: bool, watch: downloading.Watch
    ) -> None:
        self._data_dir, self._offline, self._watch = data_dir, offline, watch
        self._arrived: queue.Queue[Arrival] = queue.Queue()
        self._is_stopped = False
        by_label, later = {cell.label: cell for cell in cells}, []
        self.pending = list(by_label)
        for cell in by_label.values():
            if not offline and bytes_to_download(cell.dataset, cell.subjects_planned, data_dir):
                later.append(cell)
            else:
                self._fetch(cell)
        threading.Thread(target=self._download, args=[later], daemon=True).start()

    def _download(self, cells: Sequence[Cell]) -> None:
        with suppress(downloading.StoppedError), downloading.watched_by(self._tell):
            for cell in cells:
                self._fetch(cell)

    def _tell(self, title: str, done: int, total: int) -> None:
        if self._is_stopped:
            raise downloading.StoppedError
        self._watch(title, done, total)

    def _fetch(self, cell: Cell) -> None:
        try:
            cell.dataset.fetch(cell.subjects_planned, self._data_dir, self._offline)
        except downloading.StoppedError:
            raise
        except Exception as error:
            self._arrived.put((cell.label, error))
        else:
            self._arrived.put((cell.label, None))

    def taken(self, wait: bool = False) -> list[Arrival]:
        """Those that have arrived since the last call. With ``wait``, there is at least one."""
        found: list[Arrival] = []
        while not self._arrived.empty() or (wait and not found):
            # Without a time-out, Windows would not notice Ctrl-C.
            with suppress(queue.Empty):
                found.append(self._arrived.get(timeout=1))
        for label, error in found:
            self.pending.remove(label)
            if error and not isinstance(error, MissingDataError | DataError):
                raise error
        return found

    def stop(self) -> None:
        """What has come so far stays on disk, and the next run goes on from there."""
        self._is_stopped = True
