"""The manual's reference of the Python interface. griffe reads the signatures and docstrings."""

import importlib
import logging
import re
from collections.abc import Iterator
from functools import cache
from types import FunctionType, ModuleType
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
# Inner parts that stand in public modules or classes.
INTERNAL = set(
    """is_own_estimator tuned fit_first_steps fit_last_steps architecture margin_of by_class
    Attention.by_head FilterBank.bands LogVariance.of_maps Recipe.loss_of Row.stands_for
    FittedPipeline.misses FittedPipeline.only FittedPipeline.aligned FittedPipeline.adapted
    Mirror.permutations Split.scored Dataset.sources Dataset.sketch Dataset.recordings
    Simulated.person Trials.n_times_at Result.lacks_data""".split()  # noqa: SIM905
)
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
        elif section.kind.value == "examples":
            yield "\n".join(["```pycon", *(text for _, text in section.value), "```"])
        else:
            yield _markdown(
                section.value if isinstance(section.value, str) else section.value.contents
            )


def _signature(name: str, thing: Any) -> str:
    """Without annotations, and with ``...`` for a default that is long or a function."""
    parts: list[str] = []
    for argument in (a for a in thing.parameters if a.name not in ("self", "cls")):
        stars = {"variadic positional": "*", "variadic keyword": "**"}.get(argument.kind.value, "")
        if argument.kind.value == "keyword-only" and not any(p[0] == "*" for p in parts):
            parts.append("*")
        default = "" if stars or argument.default is None else f"={argument.default}"
        is_plain = len(default) < 40 and "lambda" not in default
        parts.append(stars + argument.name + (default if is_plain else "=..."))
    return f"{name}({', '.join(parts)})"


def _entry(name: str, thing: Any, live: Any) -> Iterator[str]:
    yield f"### {name}"
    if thing.is_function or thing.parameters:
        yield f"`{_signature(name, thing)}`"
    yield from _described(thing)
    if options := vars(live).get("options") if thing.is_function else None:
        keywords = ", ".join(f"`{option}`" for option in options)
        yield f"Its keywords, which `help` explains, are {keywords}."
    for key, member in thing.members.items() if thing.is_class else ():
        value = vars(live).get(key)
        is_described = member.docstring or isinstance(value, property) and value.__doc__
        if key[0] != "_" and is_described and f"{name}.{key}" not in INTERNAL:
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
        if not isinstance(getattr(module, n), ModuleType) and n not in INTERNAL
    ]


def public() -> dict[str, Any]:
    """The functions, classes and methods of the reference, by their full names."""
    found: dict[str, Any] = {}
    for module in map(importlib.import_module, PUBLIC_MODULES):
        for name in _public_names(module, _parsed(module.__name__)):
            thing = getattr(module, name)
            if hasattr(thing, "__qualname__") and thing.__module__.startswith("keras_mi"):
                found[f"{thing.__module__}.{thing.__name__}"] = thing
    for path, kind in list(found.items()):
        for key, value in vars(kind).items() if isinstance(kind, type) else ():
            method = getattr(value, "__func__", value)
            is_shown = key[0] != "_" and f"{kind.__name__}.{key}" not in INTERNAL
            if is_shown and isinstance(method, FunctionType) and method.__doc__:
                found[f"{path}.{key}"] = method
    return found


@cache
def _package() -> Any:
    logging.getLogger("griffe").setLevel(logging.ERROR)
    return griffe.load("keras_mi", search_paths=[shipped.CHECKOUT])


def _parsed(path: str) -> Any:
    return _package()[path.partition(".")[2]] if "." in path else _package()


def reference() -> str:
    """Every public module with its functions and classes. It loads TensorFlow."""
    parts, homes = [], dict[str, str]()
    for title, names in PARTS.items():
        links = (f"[{name}](#{name.replace('.', '')})" for name in names)
        parts.append(f"**{title}:** {', '.join(links)}.")
    for module in map(importlib.import_module, PUBLIC_MODULES):
        parts += [f"## {module.__name__}", *_described(_parsed(module.__name__))]
        things = {n: getattr(module, n) for n in _public_names(module, _parsed(module.__name__))}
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
                parts += _entry(name, _parsed(path), things[name])
            else:
                parts.append(f"### {name}\n\nThis is `{home}.{name}`.")
    return "\n\n".join(parts) + "\n"
