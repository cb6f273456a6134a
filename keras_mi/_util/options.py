"""An option is declared and checked in one place, for the command line and for Python alike."""

import difflib
import functools
import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, fields
from inspect import Parameter
from typing import Any, ClassVar, ParamSpec, Self, TypeVar

from keras_mi.errors import SettingError

_Arguments = ParamSpec("_Arguments")
_Returned = TypeVar("_Returned")


@dataclass(frozen=True)
class Option:
    """The declaration of a flag, which is also a keyword in Python.

    Attributes:
        read: One of ``values``, or a function like them.
        shown_as: What stands for its value in the help.
        on_the_command_line: Further arguments for argparse.
    """

    read: Callable[[Any], Any]
    help: str
    shown_as: str | None
    default: Any
    on_the_command_line: Mapping[str, Any]


def option(
    read: Callable[[Any], Any],
    help: str,
    shown_as: str | None = None,
    default: Any = None,
    **on_the_command_line: Any,
) -> Any:
    """Declares an attribute of some :class:`Options`."""
    declared = Option(read, help, shown_as, default, on_the_command_line)
    return field(default=default, metadata={Option: declared})


def flag_of(name: str) -> str:
    """The flag for an option's name, such as ``--data-dir`` for ``data_dir``."""
    return "--" + name.replace("_", "-")


@dataclass(frozen=True, kw_only=True)
class Options:
    """Options that belong together. Making them checks each value, and None means the default."""

    # The heading of its flags in the help.
    heading: ClassVar[str] = "options"
    # For an option, the others that it excludes.
    clashes: ClassVar[Mapping[str, Collection[str]]] = {}

    def __post_init__(self) -> None:
        declared = self.declared()
        for name, one in declared.items():
            value = getattr(self, name)
            try:
                object.__setattr__(self, name, one.default if value is None else one.read(value))
            except SettingError as error:
                raise SettingError(f"{flag_of(name)}: {error}") from error
            except (TypeError, ValueError) as error:
                cause = error if isinstance(error, ValueError) else "needs another kind of value"
                raise SettingError(f"{flag_of(name)} {cause}, not {value!r}.") from error
        given = self.given()
        for chosen, excluded in self.clashes.items():
            if chosen in given and (clash := given.intersection(excluded)):
                raise SettingError(f"{flag_of(chosen)} does not go with {flag_of(min(clash))}.")

    def given(self, kind: type["Options"] | None = None) -> set[str]:
        """The names of the options that are not at their default.

        With ``kind``, only the options of that class are considered.
        """
        return {
            name
            for name, one in (kind or self).declared().items()
            if (value := getattr(self, name)) is not one.default and not _is_empty(value)
        }

    @classmethod
    def declared(cls) -> dict[str, Option]:
        """The declaration of each option, by its name."""
        return {one.name: one.metadata[Option] for one in fields(cls) if Option in one.metadata}

    @classmethod
    def of(cls, flags: Mapping[str, Any], **defaults: Any) -> Self:
        """Make the options from a command's flags.

        ``defaults`` stand in for flags that are not given.
        """
        own = {name: flags[name] for name in cls.declared() if flags.get(name) is not None}
        return cls(**defaults | own)


def _is_empty(value: Any) -> bool:
    return isinstance(value, list | tuple) and not value


def takes(
    *kinds: type[Options], without: Collection[str] = (), only: Collection[str] = ()
) -> Callable[[Callable[_Arguments, _Returned]], Callable[_Arguments, _Returned]]:
    """Give a function these options as keywords, in its signature, its help and its command."""
    known = {n: o for kind in kinds for n, o in kind.declared().items() if n not in without}
    known = {name: known[name] for name in only or known}

    def decorate(function: Callable[_Arguments, _Returned]) -> Callable[_Arguments, _Returned]:
        signature = inspect.signature(function)
        own = {n: p for n, p in signature.parameters.items() if p.kind != p.VAR_KEYWORD}

        @functools.wraps(function)
        def checked(*arguments: _Arguments.args, **flags: _Arguments.kwargs) -> _Returned:
            for name in (name for name in flags if name not in known and name not in own):
                near = difflib.get_close_matches(name, known, 1)
                hint = f" Did you mean {near[0]}?" if near else ""
                raise SettingError(f"{function.__name__} has no option {name!r}.{hint}")
            return function(*arguments, **flags)

        added = [name for name in known if name not in own]
        keywords = (
            Parameter(name, Parameter.KEYWORD_ONLY, default=known[name].default) for name in added
        )
        lines = "".join(f"\n    {name}: {known[name].help}" for name in added)
        checked.__doc__ = f"{inspect.getdoc(function)}\n\nKeyword Args:{lines}\n"
        vars(checked)["__signature__"] = signature.replace(parameters=[*own.values(), *keywords])
        vars(checked)["options"] = known
        vars(checked)["headings"] = {name: _heading_of(name, kinds) for name in known}
        return checked

    return decorate


def _heading_of(name: str, kinds: Collection[type[Options]]) -> str:
    """An option's heading in the help, which is that of the class that declares it."""
    bases = (base for kind in kinds for base in reversed(kind.__mro__) if issubclass(base, Options))
    return next(base.heading for base in bases if name in base.declared())
