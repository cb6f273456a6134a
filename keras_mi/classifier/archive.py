"""The file of a fitted classifier: a zip of one JSON document and plain NumPy arrays.

It holds no code and no pickle. The network is rebuilt from its name and options, or, if it is a
user's own, from a description of its layers.
"""

import hashlib
import io
import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from keras_mi.errors import DataError

FORMAT_VERSION = 5
SUFFIX = ".kmi"
_DOCUMENT, _ARRAYS = "classifier.json", "arrays.npz"
# The largest network here takes a few megabytes.
_MOST_BYTES = 2**30


def pack(document: Mapping[str, Any], arrays: Mapping[str, Any]) -> bytes:
    """The bytes of a file. Equal contents give equal bytes."""
    packed = _zip(
        {f"{name}.npy": _npy(array) for name, array in arrays.items()}, zipfile.ZIP_STORED
    )
    head = {"format_version": FORMAT_VERSION, "sha256": hashlib.sha256(packed).hexdigest()}
    text = json.dumps({**head, **document}, indent=1)
    return _zip({_DOCUMENT: text.encode(), _ARRAYS: packed}, zipfile.ZIP_DEFLATED)


def _npy(array: Any) -> bytes:
    content = io.BytesIO()
    np.save(content, array, allow_pickle=False)
    return content.getvalue()


def _zip(members: Mapping[str, bytes], compression: int) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as file:
        for name, data in members.items():
            file.writestr(zipfile.ZipInfo(name), data, compression)
    return content.getvalue()


def unpack(source: Path | bytes) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The document and the arrays of a file of this or any earlier release."""
    name = source if isinstance(source, Path) else "The classifier"
    if isinstance(source, Path) and not source.is_file():
        raise DataError(f"There is no file {source}.")
    try:
        with zipfile.ZipFile(source if isinstance(source, Path) else io.BytesIO(source)) as file:
            if _DOCUMENT not in file.namelist():
                raise DataError(f"{name} was not written by MIClassifier.save or keras-mi train.")
            document = json.loads(_within_limit(file, name).read(_DOCUMENT))
            if document["format_version"] > FORMAT_VERSION:
                raise DataError(f"{name} was written by a newer keras_mi; upgrade to read it.")
            packed = file.read(_ARRAYS)
        if hashlib.sha256(packed).hexdigest() != document["sha256"]:
            raise DataError(f"{name} is damaged: its weights do not match their hash.")
        with np.load(io.BytesIO(packed), allow_pickle=False) as arrays:
            _within_limit(arrays.zip, name)
            return document, dict(arrays)
    except (DataError, PermissionError):
        raise
    except Exception as error:
        raise DataError(f"{name} is damaged, or is no saved classifier ({error}).") from error


def _within_limit(file: zipfile.ZipFile, name: object) -> zipfile.ZipFile:
    if sum(member.file_size for member in file.infolist()) > _MOST_BYTES:
        raise DataError(f"{name} unpacks to more than 1 GiB, which no classifier needs.")
    return file
