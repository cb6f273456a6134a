"""What a user can ask of a run: the scripts' flags, which are Python's keywords too."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from keras_mi._util import values
from keras_mi._util.options import Options, option
from keras_mi._util.ranges import parse_ranges
from keras_mi.datasets.moabb_sets import is_moabbs
from keras_mi.errors import SettingError
from keras_mi.runs import audit as audits
from keras_mi.runs.search import Grid, grid_of
from keras_mi.training.options import DeviceOptions, LengthOptions

COLUMNS = (
    "accuracy",
    "kappa",
    "subjects",
    "seeds",
    "p",
    "effect",
    "parameters",
    "macs",
    "latency_ms",
)


def _protocols(value: bool | str | Iterable[str]) -> tuple[str, ...]:
    if isinstance(value, bool) or not value:
        return audits.DEFAULT if value else ()
    protocols = tuple(name.replace("_", "-") for name in values.names(value))
    if unknown := set(protocols) - set(audits.AUDITS):
        known = ", ".join(audits.AUDITS)
        raise SettingError(f"There is no protocol {min(unknown)!r}. The audit has: {known}.")
    control = (audits.CARRIED_SHUFFLED,) if audits.CARRIED in protocols else ()
    return tuple(dict.fromkeys(protocols + control))


def _seeds(value: str | int | Iterable[int]) -> tuple[int, ...]:
    if isinstance(value, str) and not value.strip().lstrip("-").isdecimal():
        return parse_ranges(value)
    several = isinstance(value, Iterable) and not isinstance(value, str)
    if not (given := list(value) if several else [value]):  # type: ignore[arg-type]
        raise ValueError("needs at least one seed")
    return tuple(sorted(set(map(values.whole_number(0), given))))


def _other_data(value: Any) -> Any:
    if isinstance(value, str) and not (value in ("bciiv2b", "physionet") or is_moabbs(value)):
        raise ValueError("needs bciiv2b or physionet, or a name like moabb:Cho2017")
    return value


def _columns(value: str | Iterable[str]) -> list[str]:
    names = [{"latency": "latency_ms"}.get(name, name) for name in values.names(value)]
    if set(names) - set(COLUMNS):
        raise ValueError(f"needs some of {', '.join(COLUMNS)}")
    return names


def _switch(help: str) -> Any:
    return option(values.switch, help, default=False)


@dataclass(frozen=True, kw_only=True)
class Scope(LengthOptions):
    """How much of a table to run. None means as the paper did."""

    heading = "how much to run"

    datasets: Sequence[str] | None = option(values.names, "only these data sets", "A,B")
    models: Sequence[str] | None = option(
        values.names, "only these models; mine.py:Net or eegnet(dropout=0.25) adds a row", "A,B"
    )
    subjects: Sequence[int] | None = option(values.numbers, "these subjects", "1-18,42")
    seed: Sequence[int] | None = option(
        _seeds, "fixes every random choice; several repeat each fit (default: 0)", "0-4"
    )
    folds: int | None = option(values.whole_number(1), "only the first N folds", "N")
    quick: bool = _switch("real EEG, one fold, few epochs")
    demo: bool = _switch("simulated EEG, offline, in minutes")
    audit: Sequence[str] = option(
        _protocols,
        f"also run the optimistic protocols: all, or some of {', '.join(audits.DEFAULT)}. "
        f"Name {audits.RHYTHMS} or {audits.SLOW_WAVES} to train anew above or below 5 Hz",
        "A,B",
        default=(),
        nargs="?",
        const=True,
    )


@dataclass(frozen=True, kw_only=True)
class DataOptions(Options):
    """Where the public data sets are."""

    heading = "the data"

    data_dir: Path | None = option(values.folder, "the recordings (default: MNE's folder)", "DIR")
    offline: bool = _switch("never download")
    on: Any = option(
        _other_data, "in place of the paper's data: bciiv2b, physionet or moabb:Cho2017", "NAME"
    )
    recordings: Any = option(
        values.as_given,
        "your own files or folders, in place of the paper's data",
        "FILE",
        nargs="+",
    )


@dataclass(frozen=True, kw_only=True)
class RunOptions(Scope, DataOptions, DeviceOptions):
    """All that a run can be asked; ``docs/running.md`` explains it."""

    heading = "what to do (default: the paper's full protocol)"
    clashes = {
        "report": ("pretrained", "record", "plan", "budget"),
        "demo": ("quick",),
        "jobs": ("scheduler",),
        "pack": ("scheduler",),
        "record": ("demo", "recordings"),
        "recordings": ("demo", "report"),
        "pretrained": ("demo", "quick", "audit", "epochs", "seed", "recordings", "record"),
        "on": ("demo", "recordings", "pretrained"),
        "search": ("record", "pretrained"),
        "plan": ("pretrained",),
        "budget": ("pretrained",),
    }

    report: bool = _switch("only show published and recorded numbers")
    details: bool = _switch("print every table of the report, such as that by subject")
    pretrained: bool = _switch("score the shipped weights instead of training")
    record: bool = _switch("add the records and weights to those that ship")
    plan: bool = _switch("train nothing; say what the run would cost")
    search: Grid | None = option(
        grid_of,
        "let each fold choose among these values, on its validation trials",
        "learning_rate=1e-3,3e-4",
        nargs="+",
        action="extend",
    )
    columns: Sequence[str] | None = option(
        _columns, f"those of paper.tex, among {', '.join(COLUMNS)}", "A,B"
    )
    retrain: bool = _switch("beside a model of your own, also train the rows whose records ship")
    budget: float | None = option(
        values.duration, "train for this time, such as 30m or 2h; go on later", "TIME"
    )
    out: Path | None = option(
        values.folder, "records and outputs (default: a folder in runs)", "DIR"
    )
    no_classifiers: bool = _switch("do not keep each fold's trained classifier")
    jobs: int | None = option(
        values.whole_number(1),
        "worker processes (default: as the cores, the GPUs and the memory allow)",
        "N",
    )
    pack: int | None = option(
        values.whole_number(1),
        "fits that a worker trains side by side, under JAX (default: 16 on a GPU, else 1)",
        "N",
    )
    scheduler: str | None = option(str, "run the fits on a Dask cluster", "ADDRESS")
    threads: int = option(
        values.whole_number(1),
        "for each fit (default: 1, which gives equal results for any --jobs)",
        "N",
        default=1,
    )

    @property
    def scope(self) -> Scope:
        """How much of the table they ask for."""
        return Scope.of(vars(self))
