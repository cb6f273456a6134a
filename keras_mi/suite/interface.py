"""The manual's reference of the public Python interface, written from the docstrings."""

import importlib
import inspect
import re
from collections.abc import Collection, Iterator
from dataclasses import is_dataclass
from functools import cached_property
from types import FunctionType, ModuleType
from typing import Any

# In the order in which a user is likely to need them.
PUBLIC_MODULES = (
    "keras_mi",
    "keras_mi.datasets",
    "keras_mi.models",
    "keras_mi.suite",
    "keras_mi.export",
    "keras_mi.views",
    "keras_mi.online",
    "keras_mi.signal",
    "keras_mi.training",
    "keras_mi.training.presets",
    "keras_mi.evaluation",
    "keras_mi.evaluation.metrics",
    "keras_mi.evaluation.statistics",
    "keras_mi.runs",
    "keras_mi.baselines",
    "keras_mi.papers.msei",
    "keras_mi.papers.eisatc",
    "keras_mi.papers.mshcnn",
    "keras_mi.papers.msctann",
    "keras_mi.papers.ameegnet",
    "keras_mi.layers",
    "keras_mi.cli",
    "keras_mi.errors",
)
_MEMBERS = (FunctionType, classmethod, staticmethod, property, cached_property)
_SECTION = re.compile(r"^(Args|Attributes|Raises|Returns):\n((?:    .*\n?)+)", re.MULTILINE)


def public_names(module: ModuleType) -> list[str]:
    """Its ``__all__``, or else the functions, classes and constants that it defines itself."""
    if hasattr(module, "__all__"):
        return [name for name in module.__all__ if not inspect.ismodule(getattr(module, name))]
    defined = re.findall(
        r"^(?:def |class )([A-Za-z]\w*)|^([A-Z][A-Z\d_]+|[a-z][\w, ]*?)(?::.*?)? = ",
        inspect.getsource(module),
        re.MULTILINE,
    )
    return [name for named, assigned in defined for name in (named or assigned).split(", ")]


def markdown(docstring: str) -> str:
    """A docstring with its markup turned into Markdown, and its sections into lists."""

    def as_list(section: re.Match[str]) -> str:
        items = [" ".join(item.split()) for item in re.split(r"\n(?=    \S)", section[2])]
        lines = [re.sub(r"^([\w*, ]+):", r"`\1`:", item) for item in items]
        title = "Arguments" if section[1] == "Args" else section[1]
        return f"{title}:\n\n" + "".join(f"- {line}\n" for line in lines)

    text = re.sub(r"``docs/([\w-]+\.md)``", r"[\1](\1)", _SECTION.sub(as_list, docstring))
    return re.sub(r":\w+:`", "`", text).replace("``", "`").strip()


def _signature(name: str, function: Any) -> str:
    """Without annotations, and with ``...`` for a default that is no plain value."""
    plain = (bool, int, float, str, tuple, type(None))
    parts, keywords_only = [], False
    for argument in inspect.signature(function).parameters.values():
        if argument.name == "self" or argument.name.startswith("_"):
            continue
        if argument.kind is argument.KEYWORD_ONLY and not keywords_only:
            parts.append("*")
        keywords_only |= argument.kind in (argument.KEYWORD_ONLY, argument.VAR_POSITIONAL)
        text = str(argument.replace(annotation=argument.empty, default=argument.empty))
        if argument.default is not argument.empty:
            shown = isinstance(argument.default, plain) and len(repr(argument.default)) < 60
            text += f"={argument.default!r}" if shown else "=..."
        parts.append(text)
    return f"{name}({', '.join(parts)})"


def _members(kind: type) -> Iterator[str]:
    """The methods and properties that a class documents itself; it inherits the others."""
    for name, member in vars(kind).items():
        if name.startswith("_") or not isinstance(member, _MEMBERS):
            continue
        if (found := getattr(kind, name)).__doc__:
            shown = _signature(name, found) if callable(found) else name
            yield f"**`{kind.__name__}.{shown}`**: {markdown(inspect.cleandoc(found.__doc__))}"


def _entry(name: str, thing: Any, public: Collection[str]) -> str:
    parts = [f"### {name}"]
    own_constructor = is_dataclass(thing) or "__init__" in vars(thing)
    if inspect.isfunction(thing) or own_constructor:
        parts.append(f"`{_signature(name, thing)}`")
    parts.append(markdown(inspect.cleandoc(thing.__doc__)))
    if inspect.isclass(thing):
        bases = [b.__name__ for b in thing.__mro__[1:] if _is_ours(b) and b.__name__ in public]
        parts += [f"It is a kind of `{base}`." for base in bases[:1]]
        parts += _members(thing)
    return "\n\n".join(parts)


def _is_ours(thing: Any) -> bool:
    is_code = inspect.isfunction(thing) or inspect.isclass(thing)
    return is_code and thing.__module__.startswith("keras_mi")


def reference() -> str:
    """Every public module with its functions and classes. It loads TensorFlow."""
    links = [f"[{name}](#{name.replace('.', '')})" for name in PUBLIC_MODULES]
    parts, homes = ["The modules are " + ", ".join(links) + "."], dict[int, str]()
    for module in map(importlib.import_module, PUBLIC_MODULES):
        parts += [f"## {module.__name__}", markdown(inspect.cleandoc(module.__doc__ or ""))]
        things = {name: getattr(module, name) for name in public_names(module)}
        described = {n: t for n, t in things.items() if _is_ours(t) and t.__doc__}
        if others := [f"`{name}`" for name in things if name not in described]:
            parts.append(f"It also offers {', '.join(others)}.")
        for name, thing in described.items():
            if (home := homes.setdefault(id(thing), module.__name__)) == module.__name__:
                parts.append(_entry(name, thing, things))
            else:
                parts.append(f"### {name}\n\nThis is `{home}.{name}`.")
    return "\n\n".join(parts) + "\n"
