"""From a user's bytes to text, and from a line of it to its cells."""

import csv
from pathlib import Path

from keras_mi.errors import DataError

SEPARATORS = "\t;,| "
# What editors, spreadsheets and amplifiers save. Others are left out, or "é" might pass for Greek.
_ENCODINGS = [
    *("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"),
    *("cp1252", "latin-1"),
]
_MOST_BYTES = 2**26


def encoding_of(content: bytes) -> str:
    """What looks like no text, such as a field padded with zeros, is taken for Windows-1252."""
    import chardet

    found = chardet.detect(content, max_bytes=_MOST_BYTES, include_encodings=_ENCODINGS)
    return found["encoding"] or "cp1252"


def decoded(content: bytes) -> str:
    """A file's text, or that of a field inside a binary file."""
    # At the very end, the last byte of "knä" would pass for half a character of UTF-8.
    return content.decode(encoding_of(content + content[:4]), errors="replace")


def require_no_spreadsheet(path: Path, content: bytes) -> None:
    """Refuse a file in one of Excel's own formats, whatever it is called."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise DataError(f"{path} is a spreadsheet. Save it as CSV or TSV.")


def text_of(path: Path) -> str:
    """Read and decode a small text file, such as a table of events."""
    if not path.is_file():
        raise DataError(f"There is no events table {path}.")
    if path.stat().st_size > _MOST_BYTES:
        raise DataError(f"{path} is too large for an events table: the limit is 64 MiB.")
    require_no_spreadsheet(path, content := path.read_bytes())
    return decoded(content)


def separator_of(line: str, among: str = SEPARATORS) -> str:
    """Detect the separator of a header line. A line with only one cell gets a tab."""
    try:
        sniffer = csv.Sniffer()
        sniffer.preferred = list(among)
        return sniffer.sniff(line, among).delimiter
    except csv.Error:
        return "\t"


def cells_of(line: str, separator: str) -> list[str]:
    """Split one line into its cells, without their padding. A malformed line has none."""
    line = " ".join(line.split()) if separator == " " else line
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip("\ufeff\u200b\0").strip() for cell in cells]
