"""Where the reproduction scripts and their recorded results are."""

import csv
import json
import runpy
import subprocess
import sys
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

from keras_mi.errors import SettingError
from keras_mi.models.own import named
from keras_mi.papers.checks import Check, Comparison
from keras_mi.runs import Listing, Record, Table
from keras_mi.runs.plan import Cell
from keras_mi.runs.records import Store
from keras_mi.runs.runner import Results
from keras_mi.runs.table import YARDSTICK

_PACKAGE = Path(__file__).parents[1]
CHECKOUT = _PACKAGE.parent
# Inside the package once installed; beside it in a checkout.
_INSTALLED = _PACKAGE / "reproductions"
SCRIPTS = _INSTALLED if _INSTALLED.is_dir() else CHECKOUT / "reproductions"
RESULTS = SCRIPTS / "results"
CHECKS = SCRIPTS / "checks.json"
RUNS = Path("runs")


def script_names() -> list[str]:
    """The names that ``keras-mi reproduce`` takes: by paper, tables first, then by number."""

    def order(name: str) -> tuple[str, bool, int, str]:
        return name.split("_")[0], "_figure" in name, len(name), name

    return sorted((path.stem for path in SCRIPTS.glob("[a-z]*.py")), key=order)


def is_own_script(name: str) -> bool:
    """Whether it is the path of a file, and not the name of a script that ships."""
    return name.endswith(".py") and name.removesuffix(".py") not in script_names()


def table_of(name: str) -> Any:
    """The ``Table`` or ``Listing`` that a script defines: one of ours, or a user's file."""
    if is_own_script(name):
        table = named(f"{name}:TABLE")[0]
        if not isinstance(table, Table | Listing):
            raise SettingError(f"TABLE in {name} must be a Table, not a {type(table).__name__}.")
        return table
    name = name.removesuffix(".py")
    if name not in script_names():
        raise SettingError(f"No script {name!r}. keras-mi list shows them all.")
    return runpy.run_path(str(SCRIPTS / f"{name}.py"))["TABLE"]


def provenance() -> dict[str, str]:
    """For each data set, which copy of it the recorded results rest on."""
    with (RESULTS / "provenance.csv").open(encoding="utf-8", newline="") as file:
        return {row["dataset"]: row["provenance"] for row in csv.DictReader(file)}


def own_folders() -> list[Path]:
    """Where the user's runs keep their records, unless they choose a folder."""
    return sorted(RUNS.glob("*/records"))


def records() -> list[Record]:
    """All that ship."""
    files = tuple((path, path.stat().st_mtime_ns) for path in sorted(RESULTS.rglob("*.json")))
    return list(_read_once(RESULTS, files))


@lru_cache(maxsize=1)
def _read_once(folder: Path, files: tuple[tuple[Path, int], ...]) -> list[Record]:
    return Store(folder).records()


def check_of(name: str) -> Check | None:
    """A script's comparison of the built network with its paper, as ``make docs`` recorded it."""
    found = json.loads(CHECKS.read_text("utf-8")).get(name) if CHECKS.exists() else None
    if found is None:
        return None
    return Check(found["title"], [Comparison(**c) for c in found["comparisons"]], found["remark"])


def update_the_manual() -> None:
    """In a checkout, bring its tables up to date with the records. An installed copy has none."""
    if (CHECKOUT / "tools" / "manual.py").is_file():
        subprocess.run(
            [sys.executable, "-m", "tools.manual", "--results"], cwd=CHECKOUT, check=False
        )


def add_yardstick(cells: Sequence[Cell], results: Results) -> None:
    """Put LDA's recorded fits beside rescored weights, on the folds that those have."""

    def fold(record: Record) -> tuple[object, ...]:
        return record.settings["seed"], *record.settings["subjects"], record.settings["fold"]

    for cell in (cell for cell in cells if cell.row.name == YARDSTICK):
        rescored = [used for other, used in results.records.items() if other.label == cell.label]
        folds, experiment = {fold(r) for used in rescored for r in used}, cell.full[0].experiment()
        found = {fold(r): r for r in records() if r.experiment == experiment and fold(r) in folds}
        if found:
            results.records[cell] = list(found.values())
