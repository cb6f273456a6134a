"""A Lab Streaming Layer stream as a source, through mne-lsl."""

import ctypes
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from keras_mi._util import units
from keras_mi._util.text import decoded
from keras_mi.errors import DataError, SettingError
from keras_mi.online.sources import Chunk, Say

_POLL_SECONDS = 0.002
# LSL asks its known peers only after half a second of multicast.
_LOOK_SECONDS, _NAMESAKE_SECONDS = 2.0, 1.2
# After a stall, what arrives this quickly is the backlog, which is too old to act on.
_BACKLOG_SECONDS = 0.25


class _Inlet:
    """A stream by name, which is looked for again when it is lost."""

    def __init__(self, name: str, wait: float) -> None:
        try:
            from mne_lsl import lsl
        except ImportError as error:
            raise SettingError(
                '--stream needs mne-lsl: run pip install ".[online]" in the keras_mi folder.'
            ) from error
        self._lsl, self.name = lsl, name
        self._uid, self._replaced = "", ""
        self._inlet = self._connect(wait)
        if self._inlet is None:
            others = (
                ", ".join(repr(info.name) for info in lsl.resolve_streams(_LOOK_SECONDS)) or "none"
            )
            raise SettingError(f"No LSL stream is called {name!r}. Found: {others}.")
        self.layout, self.microvolts = _layout(self._inlet), _microvolts(self._inlet)
        self.has_namesake = False

    def _connect(self, wait: float) -> Any:
        found = self._lsl.resolve_streams(wait, name=self.name)
        # The search ends at the first answer, so a second stream needs a search of its own.
        found = found and (self._namesakes() or found)
        if len(found) > 1:
            raise SettingError(f"{len(found)} LSL streams are called {self.name!r}. Rename one.")
        if not found:
            return None
        # LSL's own recovery would join the samples before and after a loss without a word.
        inlet = self._lsl.StreamInlet(found[0], recover=False, processing_flags=["clocksync"])
        try:
            inlet.open_stream(timeout=5)
            inlet.time_correction(timeout=5)  # the first takes a while
            inlet.get_sinfo(timeout=5)
        except (RuntimeError, TimeoutError):
            return None
        self._uid = found[0].uid
        return inlet

    def _namesakes(self) -> list[Any]:
        """Asks liblsl itself, since ``resolve_streams`` merges streams that look alike."""
        functions, found = self._lsl.functions, (ctypes.c_void_p * 8)()
        wanted = b"name", self.name.encode(), 2, ctypes.c_double(_NAMESAKE_SECONDS)
        count = functions.lib.lsl_resolve_byprop(ctypes.byref(found), len(found), *wanted)
        return [functions._BaseStreamInfo(found[i]) for i in range(count)]

    def look(self) -> None:
        """Note if another outlet has the name: an inlet is not always told of its loss."""
        uid, found = self._uid, self._namesakes()
        self.has_namesake |= len(found) > 1
        if found and uid not in {info.uid for info in found}:
            self._replaced = uid

    @property
    def lost(self) -> bool:
        return self._inlet is None or self._replaced == self._uid

    def reconnect(self) -> None:
        self._replaced = ""
        self._inlet = self._connect(_LOOK_SECONDS)
        if self._inlet is None:
            return
        if (_layout(self._inlet), _microvolts(self._inlet)) != (self.layout, self.microvolts):
            raise DataError(f"{self.name!r} came back with other channels or another rate or unit.")

    def pull(self, most: int = 2**14) -> tuple[Any, np.ndarray]:
        """The (sample, channel) values that wait, and their times."""
        try:
            if not self.lost:
                values, times = self._inlet.pull_chunk(0.0, most)
                return np.array(values), times.copy()
        except UnicodeDecodeError as error:  # mne-lsl has read the marker, and kept its time
            text = decoded(error.object)
            return np.array([[text]]), np.array(self._inlet._buffer_ts[most][:1])
        except (RuntimeError, TimeoutError):
            self._inlet = None
        return np.zeros((0, 0)), np.zeros(0)

    def markers(self) -> Iterator[tuple[float, str]]:
        """Yield the time and the text of each waiting marker.

        They are pulled one by one, since mne-lsl is slow with room for many.
        """
        while len((pulled := self.pull(1))[1]):
            value = pulled[0][0, 0]
            yield float(pulled[1][0]), str(value) if isinstance(value, str) else f"{value:g}"


def _of_each_channel(info: Any, read: Callable[[], list[str | None] | None]) -> list[str]:
    """A stream may describe only its first channels, or more than it sends."""
    with warnings.catch_warnings(action="ignore"):
        described = [text or "" for text in read() or ()]
    return [*described, *[""] * info.n_channels][: info.n_channels]


def _layout(inlet: Any) -> tuple[tuple[str, ...], float]:
    info = inlet.get_sinfo(timeout=5)
    names = _of_each_channel(info, info.get_channel_names)
    return tuple(name or f"#{i + 1}" for i, name in enumerate(names)), float(info.sfreq)


def _microvolts(inlet: Any) -> tuple[float, ...]:
    """The microvolts in each channel's declared unit, or 1 if it has none.

    MNE writes a unit as a power of ten of a volt.
    """
    info = inlet.get_sinfo(timeout=5)
    powers = {str(power): 10.0 ** (power + 6) for power in range(-12, 1)}
    declared = _of_each_channel(info, info.get_channel_units)
    return tuple(powers.get(unit) or units.microvolts_in(unit) or 1.0 for unit in declared)


class Stream:
    """An EEG stream and, if named, a marker stream. It goes on through stalls and restarts.

    Args:
        stall: Seconds without a sample that count as a stall.
        wait: Seconds to look for each stream at the start.
        channel_names: The name of each channel, for a stream that names none.
        unit: ``"V"``, ``"mV"``, ``"uV"`` or ``"nV"``, in place of what the stream declares.

    Attributes:
        microvolts: What each channel's values are multiplied by before they are classified.
    """

    def __init__(
        self,
        name: str,
        say: Say,
        markers: str | None = None,
        stall: float = 1.0,
        wait: float = 10.0,
        channel_names: Sequence[str] | None = None,
        unit: str | None = None,
    ) -> None:
        if unit and units.microvolts_in(unit) is None:
            raise SettingError(f"The unit is V, mV, uV or nV, not {unit!r}.")
        self._eeg, self._say, self._stall = _Inlet(name, wait), say, stall
        self._markers = _Inlet(markers, wait) if markers else None
        self._inlets = [inlet for inlet in (self._eeg, self._markers) if inlet]
        names, self.sfreq = self._eeg.layout
        if not self.sfreq > 0:
            raise SettingError(f"{name!r} has no regular rate, so it is no EEG stream.")
        if channel_names and len(channel_names) != len(names):
            raise SettingError(f"{name!r} has {len(names)} channels, not {len(channel_names)}.")
        self.channel_names: Sequence[str] = channel_names or names
        given = units.microvolts_in(unit) if unit else None
        self.microvolts = tuple(given or declared for declared in self._eeg.microvolts)

    def now(self) -> float:
        """The time on the clock that the chunks' times are brought to."""
        return float(self._eeg._lsl.local_clock())

    def __iter__(self) -> Iterator[Chunk]:
        done = threading.Event()
        watcher = threading.Thread(target=self._watch, args=[done], daemon=True)
        watcher.start()
        try:
            yield from self._chunks()
        finally:
            done.set()
            watcher.join()

    def _watch(self, done: threading.Event) -> None:
        while not done.wait(1):
            for inlet in self._inlets:
                known = inlet.has_namesake
                inlet.look()
                if inlet.has_namesake and not known:
                    self._say(f"A second stream is now called {inlet.name!r}. It is not read.")

    def _chunks(self) -> Iterator[Chunk]:
        self._pull()  # what gathered while the model was loading
        last, resumed = time.monotonic(), False
        while True:
            values, times, markers = self._pull()
            # This also catches a pause of our own, after which the samples are just as old.
            if time.monotonic() - last > self._stall or any(i.lost for i in self._inlets):
                self._say("The stream has stalled. Nothing is done until it returns.")
                self._wait_for_return()
                self._say("The stream is back.")
                last, resumed = time.monotonic(), True
            elif len(times) or markers:
                last = time.monotonic() if len(times) else last
                data = values.reshape(len(times), len(self.channel_names)).T
                yield Chunk(data, times, markers, resumed)
                resumed = False
            else:
                time.sleep(_POLL_SECONDS)

    def _pull(self) -> tuple[Any, np.ndarray, list[tuple[float, str]]]:
        markers = list(self._markers.markers()) if self._markers else []
        return *self._eeg.pull(), markers

    def _all_are_there(self) -> bool:
        """The markers may have restarted with the EEG, and the watcher may not know it yet."""
        if self._markers and not self._eeg.lost:
            self._markers.look()
        return not any(inlet.lost for inlet in self._inlets)

    def _wait_for_return(self) -> None:
        while not (len(self._pull()[1]) and self._all_are_there()):
            for inlet in self._inlets:
                if inlet.lost:
                    inlet.reconnect()
            time.sleep(10 * _POLL_SECONDS)
        until = time.monotonic() + _BACKLOG_SECONDS
        while time.monotonic() < until:
            self._pull()
            time.sleep(_POLL_SECONDS)
