"""The papers' claims: judged by the shipped records and the user's own, and what they await."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import pandas as pd

from keras_mi.datasets.storage import StoredDataset
from keras_mi.models.catalogue import NETWORKS
from keras_mi.papers.checks import Check
from keras_mi.papers.claims import CLAIMS, TITLES, Accuracy, Claim, Gain
from keras_mi.report.numbers import findings, recorded
from keras_mi.report.numbers.judge import ENOUGH_SEEDS, UNTESTED
from keras_mi.report.numbers.protocols import listed
from keras_mi.report.numbers.summary import Summary
from keras_mi.runs import Listing, Part, Record, Table
from keras_mi.runs.options import Scope
from keras_mi.runs.plan import pipeline_of
from keras_mi.suite import other_data, scripts

# keras-mi reproduce takes this in place of a script's name.
NAME = "claims"
TITLE = "The runs that the papers' claims await"
# What stands for the table in a result that has only claims.
LISTING = Listing("The claims of the five papers", "", "", partial(Check, "", []))
_ByPaper = Mapping[str, Iterable[Claim]]


def judged(claims: _ByPaper, own: Sequence[Record] = ()) -> pd.DataFrame:
    """A line for each claim. They rest on all records, however a run is narrowed."""

    @cache
    def summary_of(script: str, on: str | None, label: str | None) -> Summary:
        table = scripts.table_of(script)
        if on:
            table = other_data.on_data_set(table, other_data.TableOptions(on=on, datasets=label))
        return recorded.summary_of(table, Scope(), own)

    pairs = ((TITLES[paper], claim) for paper, some in claims.items() for claim in some)
    return findings.frame_of(pairs, summary_of)


def of_script(name: str, datasets: Collection[str] = ()) -> _ByPaper:
    """A script's claims. A paper's main table has all of them, and another those that it tests."""
    paper, is_main = name.partition("_")[0], any(e.main_table == name for e in NETWORKS.values())
    return {
        paper: [
            claim
            for claim in CLAIMS.get(paper, ())
            if is_main or claim.script == name
            if not datasets or getattr(claim, "dataset", None) in (None, *datasets)
        ]
    }


def awaited(claims: pd.DataFrame, data_dir: Path | None) -> tuple[Table | None, str]:
    """A table of the rows that claims lack seeds of, and advice on the data that is not on disk."""
    parts: dict[str, Part] = {}
    absent, table = {}, None
    for line in claims.itertuples():
        if not isinstance(claim := line.source, Accuracy):
            continue
        table = scripts.table_of(claim.script)
        part = next(part for part in table.parts if part.label == claim.dataset)
        names = claim.row, claim.over if isinstance(claim, Gain) else None
        is_judged = line.verdict != UNTESTED and line.seeds >= ENOUGH_SEEDS and line.is_complete
        if is_judged or not isinstance(data := part.dataset, StoredDataset):
            continue
        if data.absent(None, data_dir):
            absent[data.name] = f"{data.title} ({data.name})"
            continue
        label, title = f"{claim.script}_{part.label}", f"{part.title} in {claim.script}"
        rows = {row.name: row for row in parts[label].models or ()} if label in parts else {}  # type: ignore[union-attr]
        for row in (row for row in table.rows(part) if row.stands_for in names):
            rows[row.name] = replace(row, pipeline=pipeline_of(table, row), ships=False)
        recipe, split = part.recipe or table.recipe, part.split or table.split
        parts[label] = Part(data, label, title, [*rows.values()], recipe, split)
    advice = f"More claims need {listed([*absent.values()])}. Try keras-mi download NAME."
    found = table and Table(TITLE, [*parts.values()], table.split, [], table.recipe)
    return found if parts else None, advice if absent else ""
