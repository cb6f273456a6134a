"""What must be known about single data sets of MOABB. The facts are in ``moabb_facts.toml``."""

import copy
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Facts:
    """What is known about some of MOABB's data sets: one entry of ``moabb_facts.toml``.

    Attributes:
        when, then: If MOABB's object has the former attributes, it gets the latter.
        without_runs: A pattern for the names of runs whose labels are wrong.
        every: Of so many cues in a row, only the first starts a trial of its own.
        is_sorted: The trials come sorted by class, and not in the order of recording.
        sign, files: For a loader that always asks its server: the name by which MOABB finds the
            set's folder, and a pattern for a subject's files in there.
        packages: What its loader imports, but MOABB does not install.
        first_subject: The first of those that are read by default.
        note: A sentence that every report on the data set shows.
        advice: A sentence that is shown when the data set cannot be read.
    """

    sets: Sequence[str] = ()
    when: Mapping[str, Any] = field(default_factory=dict)
    then: Mapping[str, Any] = field(default_factory=dict)
    without_runs: str = ""
    every: int = 1
    is_sorted: bool = False
    sign: str = ""
    files: str = ""
    packages: Sequence[str] = ()
    first_subject: int = 0
    note: str = ""
    advice: str = ""


@cache
def entries() -> list[Facts]:
    """Read all entries of ``moabb_facts.toml``."""
    text = Path(__file__).with_suffix(".toml").read_text("utf-8")
    return [Facts(**entry) for entry in tomllib.loads(text)["fact"]]


def facts_of(source: Any) -> Facts:
    """The facts about one of MOABB's objects. Most data sets have none, and get the defaults."""
    names = {kind.__name__ for kind in type(source).__mro__}
    return next((facts for facts in entries() if names & set(facts.sets)), Facts())


def corrected(source: Any) -> Any:
    """MOABB's object or, if that is known to be wrong, a copy that is right."""
    facts = facts_of(source)
    if not facts.then or any(getattr(source, name) != was for name, was in facts.when.items()):
        return source
    source = copy.copy(source)
    vars(source).update(copy.deepcopy(facts.then))
    return source
