"""Where the reproduction scripts and their recorded results are."""

import csv
import runpy
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).parents[1]
# Inside the package once installed; beside it in a checkout.
_INSTALLED = _PACKAGE / "reproductions"
SCRIPTS = _INSTALLED if _INSTALLED.is_dir() else _PACKAGE.parent / "reproductions"
RESULTS = SCRIPTS / "results"


def script_names() -> list[str]:
    """The names that ``keras-mi reproduce`` takes: by paper, tables first, then by number."""

    def order(name: str) -> tuple[str, bool, int, str]:
        return name.split("_")[0], "_figure" in name, len(name), name

    return sorted((path.stem for path in SCRIPTS.glob("[a-z]*.py")), key=order)


def table_of(name: str) -> Any:
    """The ``Table`` or ``Listing`` that a script defines."""
    return runpy.run_path(str(SCRIPTS / f"{name}.py"))["TABLE"]


def provenance() -> dict[str, str]:
    """For each data set, which copy of it the recorded results rest on."""
    with (RESULTS / "provenance.csv").open(encoding="utf-8", newline="") as file:
        return {row["dataset"]: row["provenance"] for row in csv.DictReader(file)}
