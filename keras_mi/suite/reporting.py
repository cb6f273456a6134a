"""``keras-mi report``: a verdict on each paper, and one page with all tables."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from keras_mi import models
from keras_mi._util.files import make_folder, small_png, write_atomically
from keras_mi._util.options import takes
from keras_mi.models.catalogue import NETWORKS
from keras_mi.report.numbers import recorded
from keras_mi.report.numbers.findings import Judged
from keras_mi.report.numbers.summary import Summary
from keras_mi.report.numbers.verdicts import Verdict, verdicts
from keras_mi.report.rendering import output, page, studies
from keras_mi.runs import Record, Table, shipped
from keras_mi.runs.options import RunOptions, Scope
from keras_mi.runs.records import Store
from keras_mi.suite.claims import of_script
from keras_mi.suite.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAIN_TABLES = {name: entry.main_table for name, entry in NETWORKS.items() if entry.main_table}


@dataclass(frozen=True)
class Paper:
    """The verdict on its ``main`` table, for the first data set that has results."""

    title: str
    main: str
    summary: Summary
    verdict: Verdict
    claims: list[Judged]


def summaries(own: Sequence[Record] = ()) -> dict[str, Summary]:
    """Of every script that trains, the main tables first."""
    names = [*MAIN_TABLES.values(), *shipped.script_names()]
    tables = {name: shipped.table_of(name) for name in names}
    return {
        n: recorded.summary_of(t, Scope(), own) for n, t in tables.items() if isinstance(t, Table)
    }


def papers(found: Mapping[str, Summary], own: Sequence[Record] = ()) -> list[Paper]:
    """The five."""
    return [
        Paper(
            models.title(model), main, found[main], verdicts(found[main])[0], of_script(main, own)
        )
        for model, main in MAIN_TABLES.items()
    ]


def figure(found: Mapping[str, Summary]) -> "Figure":
    """The suite's finding."""
    from keras_mi.report.plots import findings

    main = {models.title(model): found[script] for model, script in MAIN_TABLES.items()}
    return findings.scorecard({title: (s, verdicts(s)[0]) for title, s in main.items()})


def _section(name: str, summary: Summary | None) -> page.Section:
    table = summary.table if summary else shipped.table_of(name)
    training = (summary and recorded.commands(name, summary)) or [f"keras-mi reproduce {name}"]
    result = Result(table, summary, shipped.check_of(name), training=training)
    drawn = output.draw(summary) if summary and summary.chance else {}
    pictures = {kind: small_png(one) for kind, one in drawn.items() if one}
    return replace(result.section, name=name, figures=pictures)


@takes(RunOptions, only=["out"])
def write_report(out: str | os.PathLike[str] = shipped.RUNS) -> Path:
    """Write a web page on all five papers' results.

    It is ``report.html`` in the folder ``out``, and is made from the shipped records and those
    under ``runs``. It opens with the papers' claims, and holds every table and your own studies.
    Returns its path.
    """
    path = (RunOptions.of({"out": out}).out or shipped.RUNS) / output.PAGE
    output.require_ours(path, page.SIGNATURE)
    make_folder(path.parent)
    own = [r for folder in shipped.own_folders() for r in Store(folder).records()]
    found = summaries(own)
    text = page.render(
        "suite.html",
        papers=papers(found, own),
        studies=studies.under(shipped.RUNS),
        figure=small_png(figure(found)),
        sections=[_section(name, found.get(name)) for name in shipped.script_names()],
    )
    write_atomically(path, text.encode())
    return path
