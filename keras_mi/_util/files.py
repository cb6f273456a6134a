"""Writing files without losing any."""

import errno
import glob
import io
import json
import os
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from keras_mi.errors import DiskFullError, SettingError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURE_SUFFIXES = ("png", "pdf")
_NO_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def require_free(path: Path, overwrite: bool, permission: str = "--overwrite") -> Path:
    """Return ``path``, or refuse it if it cannot be written or would replace a file unasked."""
    if path.is_dir():
        raise SettingError(f"{path} is a folder. Name a file.")
    if path.exists() and not overwrite:
        raise SettingError(f"{path} exists. Choose another name, or pass {permission}.")
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise SettingError(f"Cannot write {path}: its folder is missing or read-only.")
    return path


def require_unread(path: Path, inputs: Iterable[str | os.PathLike[str]]) -> None:
    """Refuse an output that would replace a file that was read, under whichever name or link."""
    if path.exists() and any(Path(file).exists() and path.samefile(file) for file in inputs):
        raise SettingError(f"{path} is one of the inputs. Choose another --out.")


@contextmanager
def _naming_a_full_disk(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in _NO_SPACE:
            raise
        raise DiskFullError(
            f"The disk is full: there is no room for {path}. "
            "What was saved before is intact. Free some space, and run the same command again."
        ) from error


def make_folder(path: Path) -> Path:
    """Create a folder and its parents, and return its path."""
    with _naming_a_full_disk(path):
        path.mkdir(parents=True, exist_ok=True)
    return path


def write_atomically(path: Path, content: bytes) -> None:
    """Write a file so that, after a crash, it is either whole or as it was."""
    partial = path.with_name(f".{path.name[:50]}.{uuid.uuid4().hex}.partial")
    try:
        with _naming_a_full_disk(path), partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def remove_with_leftovers(path: Path) -> None:
    """Delete a file, and the half-written copies that a killed process left of it."""
    for file in (path, *path.parent.glob(f".{glob.escape(path.name[:50])}.*.partial")):
        file.unlink(missing_ok=True)


def set_aside(path: Path) -> Path:
    """Rename a file that cannot be used, so that it is out of the way but not lost."""
    return path.replace(path.with_suffix(f".{uuid.uuid4().hex[:8]}.unreadable"))


def json_by_line(content: Mapping[str, Any]) -> bytes:
    """JSON with a line per key, which keeps a file of long lists short and still readable."""
    lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in content.items()]
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def small_png(figure: "Figure") -> bytes:
    """The bytes of a figure as a PNG file that is small enough for a page with many figures."""
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=130)
    return content.getvalue()


def figure_files(figure: "Figure") -> dict[str, bytes]:
    """A figure for the screen and for print, by suffix."""
    files = {}
    for suffix in FIGURE_SUFFIXES:
        content = io.BytesIO()
        figure.savefig(content, format=suffix, dpi=200)
        files[suffix] = content.getvalue()
        figure.set_layout_engine("none")  # the layout takes longer than the drawing, and stays
    return files
