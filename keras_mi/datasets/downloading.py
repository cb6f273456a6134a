"""Fetching one file: with retries and progress, and checked before it takes its name."""

import hashlib
from collections.abc import Callable
from http import HTTPStatus
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from keras_mi.errors import DataError
from keras_mi.recordings.formats.opening import is_web_page

if TYPE_CHECKING:
    import requests

ATTEMPTS = 5
# The pause after a failed attempt is about this long at first, and doubles each time.
PAUSE_SECONDS, PATIENCE_SECONDS = 4.0, 60.0
_PASSING = {HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS, *range(500, 600)}
_CHUNK = 2**16


def fetch(url: str, destination: Path, check: Callable[[Path], None]) -> Path:
    """Download ``url``. ``check`` raises a ``DataError`` for a file that is not whole.

    Raises:
        OSError: If the file cannot be had. Nothing is then left under its name.
    """
    import requests
    from urllib3 import Retry

    retry = Retry(
        ATTEMPTS - 1,
        other=0,
        status_forcelist=_PASSING,
        backoff_factor=PAUSE_SECONDS,
        raise_on_status=False,
    )
    destination.parent.mkdir(parents=True, exist_ok=True)
    # Searches for recordings pass over hidden folders, so a killed download is never read.
    hidden = TemporaryDirectory(dir=destination.parent, prefix=".download-")
    with requests.Session() as session, hidden as folder:
        session.mount(url, requests.adapters.HTTPAdapter(max_retries=retry))
        partial = Path(folder, destination.name)
        # The adapter repeats a request until it is answered, but not an answer that breaks off.
        for _ in range(ATTEMPTS):
            with _answer(session, url) as response:
                try:
                    _transfer(response, partial)
                    check(partial)
                    return partial.replace(destination)
                except (requests.RequestException, DataError) as error:
                    if is_web_page(partial):
                        raise OSError("the server sent a web page instead") from error
    raise OSError(f"the file arrived incomplete or changed, in each of {ATTEMPTS} attempts")


def _answer(session: "requests.Session", url: str) -> "requests.Response":
    import requests

    try:
        response = session.get(url, stream=True, timeout=PATIENCE_SECONDS)
        response.raise_for_status()
    except requests.exceptions.SSLError as error:
        raise OSError("the server's certificate could not be verified") from error
    except requests.HTTPError as error:
        raise OSError(str(error).partition(" for url")[0]) from error
    except requests.RequestException as error:
        raise OSError(f"the server did not answer, in each of {ATTEMPTS} attempts") from error
    return response


def require_checksum(path: Path, sha256: str) -> None:
    """Raise a ``DataError`` unless the file has this digest."""
    with path.open("rb") as file:
        if hashlib.file_digest(file, "sha256").hexdigest() != sha256:
            raise DataError(f"{path.name} does not have its published checksum.")


def _transfer(response: "requests.Response", path: Path) -> None:
    from rich.console import Console
    from rich.progress import BarColumn, DownloadColumn, Progress, TimeRemainingColumn

    columns = f"Downloading {path.name}", BarColumn(), DownloadColumn(), TimeRemainingColumn()
    length = response.headers.get("Content-Length", "")
    with Progress(*columns, console=Console(stderr=True)) as bar, path.open("wb") as file:
        task = bar.add_task("", total=int(length) if length.isdigit() else None)
        for chunk in response.iter_content(_CHUNK):
            bar.advance(task, file.write(chunk))
