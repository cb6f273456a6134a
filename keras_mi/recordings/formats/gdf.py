"""What MNE does not tell of a GDF file: its units as written."""

from pathlib import Path

import numpy as np

from keras_mi._util.text import decoded

# Version 2 has the codes of ISO 11073, which add a prefix to the code of the volt.
_CODES = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV", 4277: "pV"}


def read_units(path: Path, count: int) -> list[str]:
    """Read the unit of each of a file's ``count`` channels; ``""`` where it names none."""
    with path.open("rb") as file:
        has_codes = float(file.read(8)[4:]) >= 1.9
        file.seek(256 + 96 * count)
        texts = [file.read(6 if has_codes else 8).split(b"\0")[0] for _ in range(count)]
        codes = np.frombuffer(file.read(2 * count), "<u2") if has_codes else np.zeros(count, "<u2")
    pairs = zip(codes.tolist(), texts, strict=True)
    return [_CODES.get(code) or decoded(text).strip() for code, text in pairs]
