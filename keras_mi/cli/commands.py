"""Each command: the function that does its work, and what the terminal shows of the result."""

import sys
from collections.abc import Callable
from typing import Any, NamedTuple

from rich.console import Console
from rich.text import Text

from keras_mi import leakage, suite
from keras_mi.errors import MismatchError
from keras_mi.report.rendering import terminal
from keras_mi.suite import evaluation, inspection, prediction
from keras_mi.suite.run import OutputConfig

Flags = dict[str, Any]

_MOST_DESCRIBED = 3
_WEIGHTS = (
    "classifier",
    {"metavar": "weights", "help": "a saved classifier, or a name from keras-mi list"},
)
_FILES = (
    "files",
    {
        "nargs": "+",
        "metavar": "FILE",
        "help": "EDF, BDF, GDF, FIF, BrainVision, EEGLAB, XDF, text, MATLAB or NumPy; or folders",
    },
)
_ANY_FILES = "files", _FILES[1] | {"nargs": "*", "default": []}
_EXPERIMENT = "experiment", {"help": "like mine.py:experiment, a function of X and y"}


class Command(NamedTuple):
    """One subcommand of ``keras-mi``.

    Attributes:
        function: Its Python form, which gives it its description and its flags.
        arguments: The arguments without a flag, in the function's order.
        run: What the terminal runs in place of that function. It returns the exit code.
        required: The flags without which the command would do nothing.
    """

    function: Callable[..., Any]
    arguments: tuple[tuple[str, dict[str, Any]], ...] = ()
    run: Callable[[list[Any], Flags, str], int] | None = None
    required: tuple[str, ...] = ()


def _console(stderr: bool = False) -> Console:
    return Console(stderr=stderr, highlight=False)


def shown(run: Callable[[OutputConfig], suite.Result], flags: Flags, typed: str) -> int:
    """Do a run and show its result; returns the exit code."""
    config = OutputConfig(_console(), _console(stderr=True), typed, shows_recorded=True)
    try:
        result = run(config)
    except MismatchError as error:
        terminal.say(config.errors, str(error))
        return 1
    if result.lacks_data:  # the run has said what is missing
        return 2
    config.console.print(end="" if flags.get("report") or flags.get("plan") else "\n")
    result.show(config.console)
    if result.out:
        terminal.say(config.console, f"\nThe report is {result.out / 'report.html'}")
    if flags.get("report"):
        return 0
    for reason in dict.fromkeys(result.summary.results.no_data.values() if result.summary else ()):
        terminal.say(config.console, f"\nA data set was left out. {reason.splitlines()[0]}")
    return int(result.failed)


def _evaluate(arguments: list[Any], flags: Flags, typed: str) -> int:
    return shown(lambda config: evaluation.run(arguments[0], flags, config), flags, typed)


def _check(arguments: list[Any], flags: Flags, typed: str) -> int:
    found = suite.check_leakage(*arguments, **flags)
    terminal.say(_console(), found.sentence)
    return {leakage.LEAKS: 1, leakage.NO_LEAK_FOUND: 0, leakage.INCONCLUSIVE: 3}[found.verdict]


def _predict(arguments: list[Any], flags: Flags, typed: str) -> int:
    prediction.run(arguments[0], arguments[1], flags, None if "out" in flags else sys.stdout)
    return 0


def _inspect(arguments: list[Any], flags: Flags, typed: str) -> int:
    console, found = _console(), suite.inspect(*arguments, **flags)
    for one in found if len(found) <= _MOST_DESCRIBED else [inspection.summary_of(found)]:
        terminal.say(console, f"\n{one.path}", "bold")
        for name, text in one.facts:
            terminal.say(console, f"{name + ':':<18}{text}", indent=18)
        for note in one.notes:
            terminal.say(console, note)
    if "out" in flags:
        terminal.say(console, f"\nWrote {flags['out']}. Open it in a browser.")
    if command := next((one.command for one in found if one.command), ""):
        console.print(Text(f"\nNext, run:\n  {command}"), soft_wrap=True)
    return 0 if all(one.command for one in found) else 2


def _list(arguments: list[Any], flags: Flags, typed: str) -> int:
    for text_table in suite.catalogue(**flags):
        text_table.show(_console())
    return 0


def _report(arguments: list[Any], flags: Flags, typed: str) -> int:
    print(f"Wrote {suite.write_report(**flags)}. Open it in a browser.")
    return 0


def _download(arguments: list[Any], flags: Flags, typed: str) -> int:
    print(f"All the files that were asked for are under {suite.download(*arguments, **flags)}.")
    return 0


COMMANDS = {
    "list": Command(suite.catalogue, run=_list),
    "simulate": Command(suite.simulate, required=("out",)),
    "record": Command(suite.record, required=("out",)),
    "inspect": Command(suite.inspect, (_FILES,), _inspect),
    "predict": Command(suite.predict, (_WEIGHTS, _FILES), _predict),
    "evaluate": Command(suite.evaluate, (_ANY_FILES,), _evaluate),
    "check": Command(suite.check_leakage, (_EXPERIMENT, _ANY_FILES), _check),
    "train": Command(suite.train, (_FILES,), required=("out",)),
    "finetune": Command(suite.finetune, (_WEIGHTS, _FILES), required=("out",)),
    "export": Command(suite.export, (_WEIGHTS,), required=("out",)),
    "online": Command(suite.online, (_WEIGHTS,)),
    "download": Command(
        suite.download, (("name", {"help": "a data set that keras-mi list shows"}),), _download
    ),
    "report": Command(suite.write_report, run=_report),
}
