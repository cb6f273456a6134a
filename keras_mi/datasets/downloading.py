"""Fetching files: a few at once, resumed where they broke off, and checked before they count."""

import hashlib
import shutil
import ssl
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from http import HTTPStatus
from multiprocessing.pool import ThreadPool
from pathlib import Path
from urllib.parse import urlparse

from keras_mi._util.messages import download_bar
from keras_mi.errors import DataError
from keras_mi.recordings.formats.opening import is_web_page

AT_ONCE = 4
# The pause after a failed request doubles from this length.
PAUSE_SECONDS, CONNECT_SECONDS, PATIENCE_SECONDS = 2.0, 15.0, 60.0
_PASSING = {HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS, *range(500, 600)}
_RETRIES, _CHUNK, _LONGEST_WAIT_SECONDS = 4, 2**16, 600


@dataclass(frozen=True)
class RemoteFile:
    """A file to download.

    Attributes:
        urls: Its addresses, in the order in which they are tried.
        size: Its size in bytes, which may be an estimate.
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


def require_checksum(path: Path, sha256: str) -> None:
    """Raise a ``DataError`` unless the file has this digest."""
    with path.open("rb") as file:
        if hashlib.file_digest(file, "sha256").hexdigest() != sha256:
            raise DataError(f"{path.name} does not have its published checksum.")


def fetch(title: str, files: Sequence[RemoteFile]) -> None:
    """Download a data set's files.

    Raises:
        OSError: If one cannot be had. What has come is kept, and the next call goes on with it.
    """
    with download_bar(title, sum(file.size for file in files)) as show:
        download = _Download(files, show)
        try:
            # These threads end with the program, even in a look-up that hangs.
            with ThreadPool(AT_ONCE) as pool:
                pool.map(download.fetch, files, chunksize=1)
        finally:
            download.stopped.set()


class _Download:
    """What the transfers of one data set share."""

    def __init__(self, files: Sequence[RemoteFile], show: Callable[[int], None]) -> None:
        self._show, self._done = show, {file: file.arrived for file in files}
        self._unreachable: set[str] = set()
        self.stopped = threading.Event()

    def fetch(self, file: RemoteFile) -> None:
        from filelock import FileLock

        if self.stopped.is_set():
            return
        try:
            file.partial.parent.mkdir(parents=True, exist_ok=True)
            with FileLock(file.partial.with_name("lock")):  # another run may want it too
                if not file.destination.exists():
                    self._from_any_server(file)
        except OSError:
            self.stopped.set()
            raise
        finally:
            if not file.arrived:
                shutil.rmtree(file.partial.parent, ignore_errors=True)

    def _from_any_server(self, file: RemoteFile) -> None:
        causes = []
        for url in file.urls:
            if (server := urlparse(url).netloc) in self._unreachable and url != file.urls[-1]:
                continue
            try:
                return self._from(url, file)
            except OSError as error:
                if error.errno:  # of the disk, which another server would not mend
                    raise
                causes.append(f"{server}: {error}")
        raise OSError("; ".join(causes))

    def _from(self, url: str, file: RemoteFile) -> None:
        """A broken transfer goes on for as long as it gains bytes, and a wrong copy comes twice."""
        for _ in range(2):
            furthest = file.arrived
            while not self._transferred(url, file):
                if self.stopped.is_set():
                    return
                if file.arrived <= furthest:
                    raise OSError("the connection broke off")
                furthest = file.arrived
            try:
                file.check(file.partial)
            except DataError as error:
                is_page = is_web_page(file.partial)
                file.partial.unlink()
                if is_page:
                    raise OSError("it sent a web page instead") from error
            else:
                file.partial.replace(file.destination)
                return
        raise OSError(f"{file.partial.name} arrived incomplete or changed")

    def _transferred(self, url: str, file: RemoteFile) -> bool:
        """Whether the rest of the file has come."""
        import requests
        from urllib3 import Retry

        retries = Retry(
            _RETRIES,
            connect=1,
            status_forcelist=_PASSING,
            backoff_factor=PAUSE_SECONDS,
            raise_on_status=False,
            retry_after_max=_LONGEST_WAIT_SECONDS,
        )
        # A compressed answer could not be resumed at a count of bytes.
        headers = {"Accept-Encoding": "identity"}
        headers |= {"Range": f"bytes={file.arrived}-"} if file.arrived else {}
        patience, answer = (CONNECT_SECONDS, PATIENCE_SECONDS), None
        try:
            with requests.Session() as session:
                for scheme in ("http://", "https://"):
                    session.mount(scheme, requests.adapters.HTTPAdapter(max_retries=retries))
                answer = session.get(url, headers=headers, stream=True, timeout=patience)
                status = answer.status_code
                if status == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE and file.arrived:
                    return True
                if not answer.ok:
                    raise OSError(f"it answered {status} {answer.reason}")
                with file.partial.open(
                    "ab" if status == HTTPStatus.PARTIAL_CONTENT else "wb"
                ) as to:
                    for chunk in answer.iter_content(_CHUNK):
                        if self.stopped.is_set():
                            return False
                        to.write(chunk)
                        self._done[file] = to.tell()
                        self._show(sum(self._done.values()))
        except requests.RequestException as error:
            if answer is not None:
                return False
            self._unreachable.add(urlparse(url).netloc)
            if _is_about_the_certificate(error):
                raise OSError("its certificate could not be verified") from error
            raise OSError("it cannot be reached") from error
        return True


def _is_about_the_certificate(error: BaseException | None) -> bool:
    """To ``requests``, a cut connection is an ``SSLError`` too."""
    while error and not isinstance(error, ssl.SSLCertVerificationError):
        error = error.__cause__ or error.__context__
    return error is not None
