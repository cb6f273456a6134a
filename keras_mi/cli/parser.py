"""Flags, derived from the options that a function takes. The function checks their values."""

import argparse
from collections.abc import Callable, Collection
from typing import Any, NoReturn

from keras_mi._util import values
from keras_mi._util.options import Option, flag_of
from keras_mi.errors import SettingError


class Parser(argparse.ArgumentParser):
    """Reports a mistake in one line, without the usage text. A flag that is not given is absent."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, argument_default=argparse.SUPPRESS, **settings)

    def error(self, message: str) -> NoReturn:
        raise SettingError(f"{message}. See {self.prog} --help.")

    def add_flags_of(
        self,
        function: Callable[..., Any],
        required: Collection[str] = (),
        shown: Collection[str] | None = None,
    ) -> None:
        """Add a flag for each option that a function ``takes``.

        The help has only those ``shown``.
        """
        options, headings = vars(function)["options"], vars(function)["headings"]
        groups = {text: self.add_argument_group(text) for text in dict.fromkeys(headings.values())}
        for name, option in options.items():
            text = option.help if shown is None or name in shown else argparse.SUPPRESS
            settings = {"help": text, "required": name in required, **_settings(option)}
            groups[headings[name]].add_argument(flag_of(name), **settings)


def _settings(option: Option) -> dict[str, Any]:
    if option.read is values.switch:
        return {
            "action": "store_true" if option.default is False else argparse.BooleanOptionalAction
        }
    words = (
        f"{{{','.join(option.read.choices)}}}" if isinstance(option.read, values.OneOf) else None
    )
    return {"metavar": option.shown_as or words, **option.on_the_command_line}
