"""Writing files without losing any."""

import io
import json
import os
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from keras_mi.errors import SettingError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURE_SUFFIXES = ("png", "pdf")


def require_free(path: Path, overwrite: bool, permission: str = "--overwrite") -> Path:
    """``path``, once it is known that a file can go there and replaces none unasked."""
    if path.is_dir():
        raise SettingError(f"{path} is a folder. Name a file.")
    if path.exists() and not overwrite:
        raise SettingError(f"{path} exists. Choose another name, or pass {permission}.")
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise SettingError(f"Cannot write {path}: its folder is missing or read-only.")
    return path


def write_atomically(path: Path, content: bytes) -> None:
    """After a crash the file is either whole or as it was."""
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def json_by_line(content: Mapping[str, Any]) -> bytes:
    """JSON with a line per key, which keeps a file of long lists short and still readable."""
    lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in content.items()]
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def figure_files(figure: "Figure") -> dict[str, bytes]:
    """A figure for the screen and for print, by suffix."""
    files = {}
    for suffix in FIGURE_SUFFIXES:
        content = io.BytesIO()
        figure.savefig(content, format=suffix, dpi=200)
        files[suffix] = content.getvalue()
    return files
