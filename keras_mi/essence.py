"""A digest of a user's function or estimator, which changes with any edit that could matter."""

import functools
import re
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from keras_mi.description import digest

_LIBRARIES = Path(sysconfig.get_path("stdlib")), Path(__file__).parent


def is_users(module: ModuleType | None) -> bool:
    """Whether it is neither installed, nor part of Python or of this package."""
    if (file := getattr(module, "__file__", None)) is None:
        return module is None or module.__name__ == "__main__"
    installed = {"site-packages", "dist-packages"} & set(Path(file).parts)
    return not installed and not any(map(Path(file).is_relative_to, _LIBRARIES))


def digest_of(value: Any) -> str:
    """Follows the helpers, constants and classes that it uses. Comments do not count."""
    own = str(getattr(value, "__module__", "")).partition(".")[0]
    seen: dict[int, Any] = {}  # it holds each object, so that no id is used twice

    def parts(item: Any) -> Iterator[Any]:
        if isinstance(item, FunctionType | type | ModuleType):
            name = item.__name__ if isinstance(item, ModuleType) else str(item.__module__)
            yield getattr(item, "__qualname__", name)
            installed = name.partition(".")[0] != own and not is_users(sys.modules.get(name))
            if id(item) in seen or installed or (item is not value and name.startswith("sklearn")):
                return
            seen[id(item)] = item
        if (inner := _contents(item)) is None:
            yield re.sub(r" at 0x[0-9a-f]+", "", repr(item))
        for part in inner or ():
            yield from parts(part)

    return digest(list(parts(value)))


def _names_in(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names_in(c) for c in code.co_consts if type(c) is CodeType))


def _contents(item: Any) -> list[Any] | None:
    """What determines it; None if its ``repr`` says that."""
    match item:
        case FunctionType():
            names, known = sorted(_names_in(item.__code__)), item.__globals__
            held = [cell.cell_contents for cell in item.__closure__ or ()]
            used = [known[name] for name in names if name in known]
            return [item.__code__, item.__defaults__, item.__kwdefaults__, held, used]
        case CodeType():
            return [item.co_code, item.co_names, item.co_consts]
        case type():
            own = [v for k, v in vars(item).items() if callable(v) or not k.startswith("_")]
            return [item.__bases__, own]
        case ModuleType():
            return [pair for pair in vars(item).items() if not pair[0].startswith("__")]
        case functools.partial():
            return [item.func, item.args, item.keywords]
        case staticmethod() | classmethod():
            return [item.__func__]
        case np.ndarray():
            return [item.shape, item.tobytes()]
        case Mapping():
            return list(item.items())
        case set() | frozenset():
            return sorted(map(repr, item))
        case list() | tuple():
            return [len(item), *item]
    return [type(item), item.get_params(deep=False)] if hasattr(item, "get_params") else None
