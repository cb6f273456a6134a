"""The whole suite at a glance: a verdict on each paper, and one page with all tables."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from keras_mi import models
from keras_mi.files import make_folder, write_atomically
from keras_mi.report import output, page
from keras_mi.report.summary import Summary
from keras_mi.report.verdicts import Verdict, verdicts
from keras_mi.runs import Record, Table
from keras_mi.runs.plan import Scope
from keras_mi.runs.records import Store
from keras_mi.suite import shipped
from keras_mi.suite.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Each paper's network, and the table in which it stands against its baselines.
MAIN_TABLES = {
    "msei_enet": "msei_table9",
    "eisatc_fusion": "eisatc_table2",
    "ameegnet": "ameegnet_table1",
    "mshcnn": "mshcnn_table2",
    "msctann": "msctann_table2",
}


@dataclass(frozen=True)
class Paper:
    """The verdict on its ``main`` table, for the first data set that has results."""

    title: str
    main: str
    summary: Summary
    verdict: Verdict


def summaries(own: Sequence[Record] = ()) -> dict[str, Summary]:
    """Of every script that trains, the main tables first."""
    names = [*MAIN_TABLES.values(), *shipped.script_names()]
    tables = {name: shipped.table_of(name) for name in names}
    return {n: shipped.recorded(t, Scope(), own) for n, t in tables.items() if isinstance(t, Table)}


def papers(found: Mapping[str, Summary]) -> list[Paper]:
    """The five."""
    return [
        Paper(models.title(model), main, found[main], verdicts(found[main])[0])
        for model, main in MAIN_TABLES.items()
    ]


def figure(found: Mapping[str, Summary]) -> "Figure":
    """The suite's finding."""
    from keras_mi.report import findings

    return findings.scorecard({p.title: (p.summary, p.verdict) for p in papers(found)})


def _section(name: str, summary: Summary | None) -> page.Section:
    table = summary.table if summary else shipped.table_of(name)
    training = (summary and shipped.commands(name, summary)) or [f"keras-mi reproduce {name}"]
    result = Result(table, summary, shipped.check_of(name), training=training)
    drawn = output.draw(summary) if summary and summary.chance else {}
    pictures = {kind: output.small_png(one) for kind, one in drawn.items() if one}
    return replace(result.section, name=name, figures=pictures)


def write_report(out: str | os.PathLike[str] = shipped.RUNS) -> Path:
    """Write ``report.html`` into a folder, from the shipped records and those under ``runs``.

    It opens with a scorecard of the five papers, and holds every table. Returns its path.
    """
    path = Path(out).expanduser() / output.PAGE
    output.require_ours(path, page.SIGNATURE)
    make_folder(path.parent)
    own = [r for folder in shipped.own_folders() for r in Store(folder).records()]
    found = summaries(own)
    text = page.render(
        "suite.html",
        papers=papers(found),
        figure=output.small_png(figure(found)),
        sections=[_section(name, found.get(name)) for name in shipped.script_names()],
    )
    write_atomically(path, text.encode())
    return path
