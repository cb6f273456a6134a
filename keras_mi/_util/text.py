"""From a user's bytes to text, and from a line of it to its cells."""

import csv
from pathlib import Path

from keras_mi.errors import DataError

SEPARATORS = "\t;,| "
# What editors and spreadsheets save. Latin-1 takes any bytes, so one of these always fits.
_OF_FILES = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]
_OF_FIELDS = ["utf_8", "latin_1"]
_MOST_BYTES = 2**26


def decoded(content: bytes, is_field: bool = False) -> tuple[str, str]:
    """The text and its encoding. A field inside a binary file is never in UTF-16."""
    from charset_normalizer import from_bytes

    encodings = _OF_FIELDS if is_field else _OF_FILES
    fits = from_bytes(content, cp_isolation=encodings, threshold=1e9, preemptive_behaviour=False)
    # The library ranks by how much a text looks like prose, which misjudges a class called "λ".
    is_utf8 = (fit for fit in fits if "utf_8" in fit.could_be_from_charset)
    best = next((fit for fit in is_utf8 if "\0" not in str(fit)[:2]), fits.best())
    assert best is not None
    return str(best), best.encoding


def require_no_spreadsheet(path: Path, content: bytes) -> None:
    """Excel's own formats are no text, whatever their file is called."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise DataError(f"{path} is a spreadsheet. Save it as CSV or TSV.")


def text_of(path: Path) -> str:
    """All of a small table."""
    if not path.is_file():
        raise DataError(f"There is no events table {path}.")
    if path.stat().st_size > _MOST_BYTES:
        raise DataError(f"{path} is too large for an events table: the limit is 64 MiB.")
    require_no_spreadsheet(path, content := path.read_bytes())
    return decoded(content)[0]


def separator_of(line: str, among: str = SEPARATORS) -> str:
    """Of a header. A line with only one cell gets a tab."""
    try:
        sniffer = csv.Sniffer()
        sniffer.preferred = list(among)
        return sniffer.sniff(line, among).delimiter
    except csv.Error:
        return "\t"


def cells_of(line: str, separator: str) -> list[str]:
    """Of one line, without their padding. What is no line of a table has none."""
    line = " ".join(line.split()) if separator == " " else line
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip("\ufeff\u200b\0").strip() for cell in cells]
