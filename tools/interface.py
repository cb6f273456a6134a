"""The manual's reference of the Python interface. griffe reads the signatures and docstrings."""

import importlib
import logging
import re
from collections.abc import Iterator
from types import ModuleType
from typing import Any

import griffe

from keras_mi.runs import shipped


def _modules(names: str) -> list[str]:
    return [f"keras_mi.{name}" for name in names.split()]


PARTS = {
    "For everyday use": [
        "keras_mi",
        *_modules("datasets suite models acceleration views export errors"),
    ],
    "For extending the suite": _modules(
        "signal training training.presets evaluation evaluation.metrics evaluation.statistics runs "
        "online baselines layers cli papers.msei papers.eisatc papers.mshcnn papers.msctann "
        "papers.ameegnet"
    ),
}
PUBLIC_MODULES = [name for names in PARTS.values() for name in names]
_TITLES = {"parameters": "Arguments", "attributes": "Attributes", "raises": "Raises"}


def _markdown(text: str) -> str:
    text = re.sub(r"``docs/([\w/-]+\.md)``", r"[\1](\1)", text)
    return re.sub(r":\w+:`", "`", text).replace("``", "`").strip()


def _described(thing: Any) -> Iterator[str]:
    style = {"warnings": False, "returns_multiple_items": False, "returns_named_value": False}
    for section in thing.docstring.parse("google", **style) if thing.docstring else ():
        if section.kind.value == "returns":
            yield _markdown(f"**Returns:** {' '.join(section.value[0].description.split())}")
        elif title := _TITLES.get(section.kind.value):
            names = (getattr(item, "name", None) or item.annotation for item in section.value)
            texts = (" ".join(item.description.split()) for item in section.value)
            items = "\n".join(
                f"- `{name}`: {text}" for name, text in zip(names, texts, strict=True)
            )
            yield _markdown(f"{title}:\n\n{items}")
        else:
            yield _markdown(
                section.value if isinstance(section.value, str) else section.value.contents
            )


def _signature(name: str, thing: Any) -> str:
    """Without annotations, and with ``...`` for a long default."""
    parts: list[str] = []
    for argument in (a for a in thing.parameters if a.name not in ("self", "cls")):
        stars = {"variadic positional": "*", "variadic keyword": "**"}.get(argument.kind.value, "")
        if argument.kind.value == "keyword-only" and not any(p[0] == "*" for p in parts):
            parts.append("*")
        default = "" if stars or argument.default is None else f"={argument.default}"
        parts.append(stars + argument.name + (default if len(default) < 40 else "=..."))
    return f"{name}({', '.join(parts)})"


def _entry(name: str, thing: Any, live: Any) -> Iterator[str]:
    yield f"### {name}"
    if thing.is_function or thing.parameters:
        yield f"`{_signature(name, thing)}`"
    yield from _described(thing)
    if options := vars(live).get("options") if thing.is_function else None:
        yield f"Its keywords are {', '.join(f'`{option}`' for option in options)}."
    for key, member in thing.members.items() if thing.is_class else ():
        value = vars(live).get(key)
        if key[0] != "_" and (member.docstring or isinstance(value, property) and value.__doc__):
            shown = _signature(key, member) if member.is_function else key
            text = "\n\n".join(_described(member)) or _markdown(value.__doc__ or "")
            yield f"**`{name}.{shown}`**: {text}"


def _public_names(module: ModuleType, parsed: Any) -> list[str]:
    """Its ``__all__``, or else what it defines itself."""
    own = [
        name for name, member in parsed.members.items() if not member.is_alias and name[0] != "_"
    ]
    return [
        n
        for n in vars(module).get("__all__", own)
        if not isinstance(getattr(module, n), ModuleType)
    ]


def reference() -> str:
    """Every public module with its functions and classes. It loads TensorFlow."""
    logging.getLogger("griffe").setLevel(logging.ERROR)
    package = griffe.load("keras_mi", search_paths=[shipped.CHECKOUT])

    def parsed(path: str) -> Any:
        return package[path.partition(".")[2]] if "." in path else package

    parts, homes = [], dict[str, str]()
    for title, names in PARTS.items():
        links = (f"[{name}](#{name.replace('.', '')})" for name in names)
        parts.append(f"**{title}:** {', '.join(links)}.")
    for module in map(importlib.import_module, PUBLIC_MODULES):
        parts += [f"## {module.__name__}", *_described(parsed(module.__name__))]
        things = {n: getattr(module, n) for n in _public_names(module, parsed(module.__name__))}
        paths = {
            name: f"{thing.__module__}.{thing.__name__}"
            for name, thing in things.items()
            if hasattr(thing, "__name__")
            and thing.__module__.startswith("keras_mi")
            and thing.__doc__
        }
        if others := [f"`{name}`" for name in things if name not in paths]:
            parts.append(f"It also offers {', '.join(others)}.")
        for name, path in paths.items():
            if (home := homes.setdefault(path, module.__name__)) == module.__name__:
                parts += _entry(name, parsed(path), things[name])
            else:
                parts.append(f"### {name}\n\nThis is `{home}.{name}`.")
    return "\n\n".join(parts) + "\n"
