"""Where the reproduction scripts and their recorded results are."""

import csv
import json
import os
from collections.abc import Hashable, Sequence
from functools import lru_cache
from pathlib import Path

from keras_mi.papers.checks import Check, Comparison
from keras_mi.runs import Record
from keras_mi.runs.plan import Cell
from keras_mi.runs.records import Store
from keras_mi.runs.runner import Results
from keras_mi.runs.table import BASELINE

_PACKAGE = Path(__file__).parents[1]
CHECKOUT = _PACKAGE.parent
# Inside the package once installed; beside it in a checkout.
_INSTALLED = _PACKAGE / "reproductions"
SCRIPTS = _INSTALLED if _INSTALLED.is_dir() else CHECKOUT / "reproductions"
RESULTS = SCRIPTS / "results"
CHECKS = SCRIPTS / "checks.json"
RUNS = Path("runs")


def provenance() -> dict[str, str]:
    """For each data set, which copy of it the recorded results rest on."""
    with (SCRIPTS / "results" / "provenance.csv").open(encoding="utf-8", newline="") as file:
        return {row["dataset"]: row["provenance"] for row in csv.DictReader(file)}


def own_folders() -> list[Path]:
    """Where the user's runs keep their records, unless they choose a folder."""
    return sorted(RUNS.glob("*/records"))


def files() -> list[tuple[Path, int]]:
    """The records and the weights that ship, each with the time of its last change."""
    paths = (
        *RESULTS.glob("*/*/*.json*"),
        *RESULTS.glob("*.json*"),
        *SCRIPTS.with_name("weights").glob("*.kmi"),
    )
    return [(path, path.stat().st_mtime_ns) for path in sorted(paths)]


def records() -> list[Record]:
    """Read all records that ship with the package."""
    # A record is written under another name and then renamed, which changes its folder's time.
    folders = tuple(
        (top, Path(top).stat().st_mtime_ns, *names) for top, _, names in os.walk(RESULTS)
    )
    return list(_read_once(RESULTS, folders))


@lru_cache(maxsize=1)
def _read_once(folder: Path, state: Hashable) -> list[Record]:
    return Store(folder).records()


def check_of(name: str) -> Check | None:
    """A script's comparison of the built network with its paper, as ``make docs`` recorded it."""
    found = json.loads(CHECKS.read_text("utf-8")).get(name) if CHECKS.exists() else None
    if found is None:
        return None
    return Check(found["title"], [Comparison(**c) for c in found["comparisons"]], found["remark"])


def add_baseline(cells: Sequence[Cell], results: Results) -> None:
    """Put LDA's recorded fits beside rescored weights, on the folds that those have."""

    def fold(record: Record) -> tuple[object, ...]:
        return record.settings["seed"], *record.settings["subjects"], record.settings["fold"]

    for cell in (cell for cell in cells if cell.row.name == BASELINE):
        rescored = [used for other, used in results.records.items() if other.label == cell.label]
        folds, experiment = {fold(r) for used in rescored for r in used}, cell.settings.experiment()
        found = {fold(r): r for r in records() if r.experiment == experiment and fold(r) in folds}
        if found:
            results.records[cell] = list(found.values())
