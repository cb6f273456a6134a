"""Fetching files: a few at once, resumed where they broke off, and checked before they count."""

import hashlib
import shutil
import ssl
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from http import HTTPStatus
from multiprocessing.pool import ThreadPool
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlparse

from keras_mi._util.messages import download_bar
from keras_mi.errors import DataError
from keras_mi.recordings.formats.opening import is_web_page

if TYPE_CHECKING:
    import requests

AT_ONCE = 4
# In a row, without a byte gained. A server that has never answered gets fewer.
ATTEMPTS, ATTEMPTS_IN_SILENCE = 5, 2
# The pause after a failed attempt is this long at first, and doubles each time.
PAUSE_SECONDS, CONNECT_SECONDS, PATIENCE_SECONDS = 2.0, 15.0, 60.0
_PASSING = {HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS, *range(500, 600)}
_CHUNK, _LONGEST_WAIT_SECONDS = 2**16, 600

# Is told a data set's title, the bytes that have come, and those of all its missing files.
Watch = Callable[[str, int, int], None]
_watch: ContextVar[Watch | None] = ContextVar("watch", default=None)


class StoppedError(Exception):
    """Nobody waits for the download any more."""


class _PassingError(OSError):
    """Another attempt at the same server may succeed, once the seconds ``wait`` have passed."""

    wait = 0.0


@dataclass(frozen=True)
class File:
    """One to fetch.

    Attributes:
        urls: Its addresses, in the order in which they are tried.
        size: In bytes, or roughly so.
        check: Raises a ``DataError`` for a copy that is not the right one.
    """

    urls: tuple[str, ...]
    destination: Path
    size: int
    check: Callable[[Path], None]

    @property
    def partial(self) -> Path:
        """Searches for recordings pass over hidden folders, so half a file is never read."""
        name = self.destination.name
        return self.destination.with_name(f".{name}.download") / name

    @property
    def arrived(self) -> int:
        """The bytes that have come so far."""
        return self.partial.stat().st_size if self.partial.exists() else 0


@contextmanager
def watched_by(watch: Watch) -> Iterator[None]:
    """Downloads in this thread tell ``watch`` of their progress, and show no bar themselves."""
    token = _watch.set(watch)
    try:
        yield
    finally:
        _watch.reset(token)


def require_checksum(path: Path, sha256: str) -> None:
    """Raise a ``DataError`` unless the file has this digest."""
    with path.open("rb") as file:
        if hashlib.file_digest(file, "sha256").hexdigest() != sha256:
            raise DataError(f"{path.name} does not have its published checksum.")


def fetch(title: str, files: Sequence[File]) -> None:
    """Download a data set's files.

    Raises:
        OSError: If one cannot be had. What has come is kept, and the next call goes on with it.
    """
    watcher = _watch.get()
    with nullcontext(watcher) if watcher else download_bar() as watch:
        download = _Download(title, files, watch)
        try:
            # These threads end with the program, even in a look-up that hangs.
            with ThreadPool(AT_ONCE) as pool:
                pool.map(download.fetch, files, chunksize=1)
        finally:
            download.stopped.set()
    if download.failure:
        raise download.failure


class _Download:
    """What the transfers of one data set share."""

    def __init__(self, title: str, files: Sequence[File], watch: Watch) -> None:
        self._title, self._watch, self._lock = title, watch, threading.Lock()
        self._total = sum(file.size for file in files)
        self._done = {file: min(file.arrived, file.size) for file in files}
        self._answered: set[str] = set()
        self._silent: set[str] = set()
        self.stopped = threading.Event()
        self.failure: OSError | None = None

    def fetch(self, file: File) -> None:
        from filelock import FileLock

        if self.failure or self.stopped.is_set():
            return
        try:
            self._tell(file, file.arrived)
            file.partial.parent.mkdir(parents=True, exist_ok=True)
            with FileLock(file.partial.with_name("lock")):  # another run may want it too
                if not file.destination.exists():
                    self._from_any_server(file)
            self._tell(file, file.size)
        except OSError as error:
            self.failure = self.failure or error
        finally:
            if not file.arrived:
                shutil.rmtree(file.partial.parent, ignore_errors=True)

    def _tell(self, file: File, arrived: int) -> None:
        if self.stopped.is_set():
            raise StoppedError
        with self._lock:
            self._done[file] = min(arrived, file.size)
            self._watch(self._title, sum(self._done.values()), self._total)

    def _from_any_server(self, file: File) -> None:
        causes = []
        for url in file.urls:
            server = urlparse(url).netloc
            if server in self._silent and url != file.urls[-1]:
                continue
            try:
                self._from(url, server, file)
            except OSError as error:
                if error.errno:  # of the disk, which another server would not mend
                    raise
                causes.append(f"{server}: {error}")
            else:
                file.partial.replace(file.destination)
                return
        raise OSError("; ".join(causes))

    def _from(self, url: str, server: str, file: File) -> None:
        failures, wrong_copies, furthest = 0, 0, file.arrived
        while True:
            try:
                self._transfer(url, server, file)
                return file.check(file.partial)
            except DataError as error:
                is_page, wrong_copies = is_web_page(file.partial), wrong_copies + 1
                file.partial.unlink()
                if is_page:
                    raise OSError("it sent a web page instead") from error
                if wrong_copies == 2:
                    raise OSError(f"{file.partial.name} arrived incomplete or changed") from error
                furthest = 0
            except _PassingError as error:
                failures = 0 if file.arrived > furthest else failures + 1
                furthest = max(furthest, file.arrived)
                if server not in self._answered and failures >= ATTEMPTS_IN_SILENCE:
                    self._silent.add(server)
                    raise OSError("it cannot be reached") from error
                if failures >= ATTEMPTS:
                    raise OSError(f"{error}, {ATTEMPTS} times in a row") from error
                self.stopped.wait(max(error.wait, PAUSE_SECONDS * 2 ** max(failures - 1, 0)))

    def _transfer(self, url: str, server: str, file: File) -> None:
        import requests

        self._tell(file, file.arrived)
        # A compressed answer could not be resumed at a count of bytes.
        headers = {"Accept-Encoding": "identity"}
        headers |= {"Range": f"bytes={file.arrived}-"} if file.arrived else {}
        patience = CONNECT_SECONDS, PATIENCE_SECONDS
        try:
            with requests.get(url, headers=headers, stream=True, timeout=patience) as answer:
                self._answered.add(server)
                status = answer.status_code
                if status == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE and file.arrived:
                    return  # there is no more
                if not answer.ok:
                    raise _refusal(answer)
                mode = "ab" if status == HTTPStatus.PARTIAL_CONTENT else "wb"
                with file.partial.open(mode) as partial:
                    for chunk in answer.iter_content(_CHUNK):
                        partial.write(chunk)
                        self._tell(file, partial.tell())
        except requests.RequestException as error:
            if _is_about_the_certificate(error):
                raise OSError("its certificate could not be verified") from error
            if isinstance(error, requests.exceptions.SSLError | requests.ReadTimeout):
                self._answered.add(server)  # it is there, and has cut the line or is slow
            raise _PassingError("the connection broke off") from error


def _refusal(answer: "requests.Response") -> OSError:
    from urllib3 import Retry, exceptions

    text = f"it answered {answer.status_code} {answer.reason}"
    if answer.status_code not in _PASSING:
        return OSError(text)
    error = _PassingError(text)
    with suppress(exceptions.InvalidHeader):
        error.wait = Retry().get_retry_after(answer.raw) or 0
    is_too_long = error.wait > _LONGEST_WAIT_SECONDS
    return OSError(f"{text}, and asks to wait {error.wait / 60:.0f} min") if is_too_long else error


def _is_about_the_certificate(error: BaseException | None) -> bool:
    """To ``requests``, a cut connection is an ``SSLError`` too."""
    while error and not isinstance(error, ssl.SSLCertVerificationError):
        error = error.__cause__ or error.__context__
    return error is not None
