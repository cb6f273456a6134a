"""Settings, which are frozen dataclasses, as plain JSON values and back."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, is_dataclass
from typing import Any, Self

import numpy as np

from keras_mi.errors import DataError


@dataclass(frozen=True, repr=False)
class Named:
    """A setting that holds a user's code. It is described as ``label@digest``."""

    label: str
    digest: str

    @classmethod
    def called(cls, name: str, **attributes: Any) -> Self:
        """Make one from a stored description such as ``MyNet@3f9a2c1b0d``."""
        return cls(*name.rpartition("@")[::2], **attributes)

    def __repr__(self) -> str:
        return f"{self.label}@{self.digest}"

    def __deepcopy__(self, memo: object) -> Self:
        return self  # scikit-learn clones its parameters, and code need not be copied


def describe(value: Any, defaults: bool = True) -> Any:
    """Settings as plain JSON values.

    Digests leave out the attributes that are at their defaults, so that a class can gain
    one without orphaning the stored records.
    """
    if isinstance(value, str | Named):
        return str(value)
    if is_dataclass(value):
        return {"type": type(value).__name__} | {
            field.name: describe(getattr(value, field.name), defaults)
            for field in fields(value)
            if defaults or getattr(value, field.name) != field.default
        }
    if isinstance(value, Mapping):
        return {key: describe(item, defaults) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [describe(item, defaults) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def digest(value: Any) -> str:
    """A short name for described settings, which changes with any of them."""
    text = json.dumps(value, sort_keys=True, default=repr)
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def restore(described: Mapping[str, Any], base: type) -> Any:
    """The settings that were described, as a class derived from ``base``. Nothing is imported."""
    kinds = {kind.__name__: kind for kind in reversed(list(_family(base)))}
    if described["type"] not in kinds:
        raise DataError(
            f"No {base.__name__} is called {described['type']!r}; import it first, or name the "
            "file that defines it with --code."
        )
    attributes = {
        name: tuple(value) if isinstance(value, list) else value
        for name, value in described.items()
        if name != "type"
    }
    return kinds[described["type"]](**attributes)


def _family(base: type) -> Iterable[type]:
    yield base
    children: list[type] = base.__subclasses__()
    for kind in children:
        yield from _family(kind)
