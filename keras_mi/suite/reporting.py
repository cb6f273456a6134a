"""``keras-mi report``: a verdict on each paper, and one page with all tables."""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from keras_mi._util.files import make_folder, small_png, write_atomically
from keras_mi._util.options import takes
from keras_mi.models.catalogue import NETWORKS
from keras_mi.papers.claims import EFFECTS
from keras_mi.report.numbers import recorded
from keras_mi.report.numbers.summary import Summary
from keras_mi.report.rendering import output, page, studies
from keras_mi.runs import Record, Table, shipped
from keras_mi.runs.options import RunOptions, Scope
from keras_mi.runs.records import Store
from keras_mi.suite import claims, scripts
from keras_mi.suite.figures import figures_of
from keras_mi.suite.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAIN_TABLES = {name: entry.main_table for name, entry in NETWORKS.items() if entry.main_table}


def summaries(own: Sequence[Record] = ()) -> dict[str, Summary]:
    """Summarise the records of every script that trains, the main tables first."""
    names = [*MAIN_TABLES.values(), *scripts.script_names()]
    tables = {name: scripts.table_of(name) for name in names}
    return {
        n: recorded.summary_of(t, Scope(), own) for n, t in tables.items() if isinstance(t, Table)
    }


def claims_by_table(own: Sequence[Record] = ()) -> dict[str, pd.DataFrame]:
    """Each paper's claims, under the name of its main table."""
    return {name: claims.judged(claims.of_script(name), own) for name in MAIN_TABLES.values()}


def figure(found: Mapping[str, Summary], judged: Mapping[str, pd.DataFrame]) -> "Figure":
    """The suite's finding: the verdict on each main table's accuracy."""
    from keras_mi.report.plots import findings

    papers = {}
    for name, frame in judged.items():
        label = found[name].lead(found[name].datasets[0]).dataset
        first = next(
            c for c in frame.itertuples() if (c.source.script, c.source.dataset) == (name, label)
        )
        papers[first.paper] = found[name], first.verdict + (first.remark or "")
    return findings.scorecard(papers)


def _section(
    name: str, summary: Summary | None, own: Sequence[Record]
) -> tuple[Result, dict[str, bytes]]:
    training = (summary and recorded.commands(name, summary)) or [f"keras-mi reproduce {name}"]
    effects = {paper: EFFECTS.get(paper, ()) for paper in claims.of_script(name)}
    is_main = name in MAIN_TABLES.values()
    drawn = (
        figures_of(summary, None, simulated=True) if summary and (summary.chance or is_main) else {}
    )
    result = Result(
        scripts.table_of(name),
        summary,
        shipped.check_of(name),
        training=training,
        effects=claims.judged(effects if is_main else {}, own),
    )
    return result, {
        kind: small_png(one)
        for kind, one in drawn.items()
        if one and (is_main or kind != "pipeline")
    }


@takes(RunOptions, only=["out"])
def write_report(out: str | os.PathLike[str] = shipped.RUNS) -> Path:
    """Write a web page on all five papers' results.

    It is made from the shipped records and those under ``runs``. It opens with the papers' claims,
    and holds every table and your own studies.

    Args:
        out: The folder to write it into.

    Returns:
        The path of ``report.html``.
    """
    path = (RunOptions.of({"out": out}).out or shipped.RUNS) / output.PAGE
    output.require_ours(path, page.SIGNATURE)
    make_folder(path.parent)
    store = Store(shipped.RUNS / "records", shipped.own_folders())
    own = store.records()
    for problem in store.problems:
        warnings.warn(f"Skipped: {problem}", stacklevel=2)
    found, judged = summaries(own), claims_by_table(own)
    text = page.render(
        "suite.html",
        papers=judged,
        studies=studies.under(shipped.RUNS),
        figure=small_png(figure(found, judged)),
        results={name: _section(name, found.get(name), own) for name in scripts.script_names()},
    )
    write_atomically(path, text.encode())
    return path
