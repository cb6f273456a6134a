"""What ``keras-mi report`` shows of a user's own tables, kept so that it runs no code."""

import json
import warnings
from dataclasses import asdict
from pathlib import Path
from typing import Any

from keras_mi._util.description import digest
from keras_mi._util.files import json_by_line, make_folder, write_atomically
from keras_mi.report.numbers.summary import Summary
from keras_mi.report.numbers.verdicts import verdicts
from keras_mi.report.rendering import tables
from keras_mi.report.rendering.text_table import TextTable

FORMAT_VERSION = 1
_FOLDER = "studies"
_KEYS = "title", "command", "verdicts", "notes"


def keep(summary: Summary, command: str, out: Path) -> None:
    """It replaces the former state of the same table on the same data, and nothing else."""
    if not (datasets := list(summary.chance)):
        return
    found = [
        {"dataset": v.dataset, "sentences": v.sentences, "outcome": v.outcome}
        | {name: getattr(v.lead, name) for name in ("published", "measured", "status")}
        for v in verdicts(summary)
        if v.dataset in datasets
    ]
    shown = summary.without_notes_on_audits()
    content = {"format_version": FORMAT_VERSION, "title": summary.title, "command": command}
    content |= {"verdicts": found}
    content |= {"tables": [asdict(tables.accuracies(shown, name)) for name in datasets]}
    content |= {"notes": [line for name in datasets for line in tables.note_lines(shown, name)]}
    name = digest([summary.title, sorted({cell.label for cell in summary.cells})])
    write_atomically(make_folder(out / _FOLDER) / f"{name}.json", json_by_line(content))


def read(path: Path) -> dict[str, Any]:
    """One study, with its tables as ``TextTable``."""
    content = json.loads(path.read_text("utf-8"))
    if content["format_version"] > FORMAT_VERSION:
        raise ValueError("a newer keras_mi wrote it")
    return {key: content[key] for key in _KEYS} | {
        "tables": [TextTable(**table) for table in content["tables"]]
    }


def under(runs: Path) -> list[dict[str, Any]]:
    """Those of all runs in this folder."""
    found = []
    for path in sorted(runs.glob(f"*/{_FOLDER}/*.json")):
        try:
            found.append(read(path))
        except (OSError, ValueError, KeyError, TypeError) as error:
            warnings.warn(f"{path} is left out, since it cannot be read: {error}", stacklevel=2)
    return found
