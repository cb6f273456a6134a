"""Fetching one file: with retries and progress, and checked before it takes its name."""

import hashlib
import sys
import time
from collections.abc import Callable
from http import HTTPStatus
from pathlib import Path
from tempfile import TemporaryDirectory

from keras_mi.errors import DataError
from keras_mi.recordings.formats import is_web_page

# The pauses between the attempts, in seconds.
PAUSES: tuple[float, ...] = (2, 5, 15, 45)
PATIENCE_SECONDS = 60.0
_PASSING = {HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS, *range(500, 600)}
_CHUNK = 2**16


def fetch(url: str, destination: Path, check: Callable[[Path], None]) -> Path:
    """Download ``url``. ``check`` raises a ``DataError`` for a file that is not whole.

    Raises:
        OSError: If the file cannot be had. Nothing is then left under its name.
    """
    import requests

    destination.parent.mkdir(parents=True, exist_ok=True)
    pauses = list(PAUSES)
    while True:
        # Searches for recordings pass over hidden folders, so a killed download is never read.
        with TemporaryDirectory(dir=destination.parent, prefix=".download-") as folder:
            partial = Path(folder, destination.name)
            try:
                _transfer(url, partial)
                check(partial)
                return partial.replace(destination)
            except requests.exceptions.SSLError as error:
                raise OSError("the server's certificate could not be verified") from error
            except requests.HTTPError as error:
                cause = str(error).partition(" for url")[0]
                if getattr(error.response, "status_code", None) not in _PASSING:
                    raise OSError(cause) from error
            except requests.RequestException:
                cause = "the connection broke or fell silent"
            except DataError as error:
                if is_web_page(partial):
                    raise OSError("the server sent a web page instead") from error
                cause = "the file arrived incomplete or changed"
        if not pauses:
            raise OSError(f"{cause}, in each of {len(PAUSES) + 1} attempts")
        print(f"{destination.name}: {cause}. Trying again in {pauses[0]:g} s.", file=sys.stderr)
        time.sleep(pauses.pop(0))


def require_checksum(path: Path, sha256: str) -> None:
    """Raise a ``DataError`` unless the file has this digest."""
    with path.open("rb") as file:
        if hashlib.file_digest(file, "sha256").hexdigest() != sha256:
            raise DataError(f"{path.name} does not have its published checksum.")


def _transfer(url: str, path: Path) -> None:
    import requests
    from rich.console import Console
    from rich.progress import BarColumn, DownloadColumn, Progress, TimeRemainingColumn

    columns = f"Downloading {path.name}", BarColumn(), DownloadColumn(), TimeRemainingColumn()
    with requests.get(url, stream=True, timeout=PATIENCE_SECONDS) as response:
        response.raise_for_status()
        length = response.headers.get("Content-Length", "")
        with Progress(*columns, console=Console(stderr=True)) as bar, path.open("wb") as file:
            task = bar.add_task("", total=int(length) if length.isdigit() else None)
            for chunk in response.iter_content(_CHUNK):
                bar.advance(task, file.write(chunk))
