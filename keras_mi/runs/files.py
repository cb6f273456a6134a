"""Writing a run's files."""

import io
import os
import uuid
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURE_SUFFIXES = ("png", "pdf")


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


def figure_files(figure: "Figure") -> dict[str, bytes]:
    """A figure for the screen and for print, by suffix."""
    files = {}
    for suffix in FIGURE_SUFFIXES:
        content = io.BytesIO()
        figure.savefig(content, format=suffix, dpi=200)
        files[suffix] = content.getvalue()
    return files
