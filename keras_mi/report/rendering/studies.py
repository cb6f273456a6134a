"""The accuracies of a user's tables, kept so that ``keras-mi report`` runs none of their code."""

import json
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from keras_mi._util.description import digest
from keras_mi._util.files import json_by_line, make_folder, write_atomically
from keras_mi.report.numbers import frames
from keras_mi.report.numbers.summary import Summary
from keras_mi.report.rendering import tables
from keras_mi.report.rendering.text_table import TextTable

FORMAT_VERSION = 2
_FOLDER = "studies"


def keep(summary: Summary, command: str, out: Path) -> None:
    """Store a table's accuracies as a study.

    It replaces the former state of the same table on the same data, and nothing else.
    """
    means = {name: tables.mean_lines(summary, name).drop(columns="cell") for name in summary.chance}
    content = {"format_version": FORMAT_VERSION, "title": summary.title, "command": command}
    content |= {"lines": {name: lines.to_dict("records") for name, lines in means.items()}}
    content |= {"notes": [str(n) for name in (*means, "") for n in summary.notes_of(name, False)]}
    if means:
        name = digest([summary.title, sorted({cell.label for cell in summary.cells})])
        write_atomically(make_folder(out / _FOLDER) / f"{name}.json", json_by_line(content))


def read(path: Path) -> dict[str, Any]:
    """A study's title, command, tables and notes."""
    content = json.loads(path.read_text("utf-8"))
    if content["format_version"] > FORMAT_VERSION:
        raise ValueError("a newer keras_mi wrote it")
    study = {key: content[key] for key in ("title", "command", "notes")}
    if content["format_version"] == 1:  # it holds text, which cannot be judged again
        said = " ".join(text for verdict in content["verdicts"] for text in verdict["sentences"])
        study["notes"].append(f"An earlier release wrote, by its own rules: {said}")
        return study | {"tables": [TextTable(**table) for table in content["tables"]]}
    means = {
        name: frames.frame_of(own, frames.ALL_COLUMNS) for name, own in content["lines"].items()
    }
    return study | {
        "tables": [tables.accuracies(own, f"{name}: accuracy (%)") for name, own in means.items()]
    }


def under(runs: Path) -> Iterator[dict[str, Any]]:
    """Read the studies of all runs in this folder. One that cannot be read gives a warning."""
    for path in sorted(runs.glob(f"*/{_FOLDER}/*.json")):
        try:
            yield read(path)
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            warnings.warn(f"{path} is left out, since it cannot be read: {error}", stacklevel=2)
