"""The parts of the manual that are computed from the shipped records and weights.

``make docs`` rewrites them.
"""

import sys
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

from keras_mi._util.files import json_by_line
from keras_mi.papers.checks import Check
from keras_mi.papers.claims import EFFECTS, TITLES
from keras_mi.report.numbers.summary import Summary
from keras_mi.report.rendering.tables import effects_table
from keras_mi.runs import Table, shipped
from keras_mi.suite import claims, reporting, scripts
from keras_mi.suite.figures import pipeline_of
from keras_mi.suite.listing import weights_text_table
from tools import interface, overview
from tools.pages import with_block

_SHOWN = (*reporting.MAIN_TABLES.values(), "recommended")


def _pages(summaries: Mapping[str, Summary]) -> dict[Path, str]:
    judged = reporting.claims_by_table()
    listed = {name: summaries[name] for name in _SHOWN}
    results = (
        overview.claims_text(judged),
        overview.tables_text(listed),
    )
    blocks = {
        "README.md": overview.tested_claims(judged),
        "docs/results.md": "\n".join(results),
        "docs/new-people.md": overview.side_by_side(summaries["new_people"]).markdown(
            heading=False
        ),
        "docs/what-is-read.md": overview.by_band(summaries["slow_waves"]).markdown(heading=False),
        "docs/pretrained.md": weights_text_table().markdown(heading=False),
    }
    for paper, effects in EFFECTS.items():
        table = effects_table(claims.judged({paper: effects}))
        blocks[f"docs/papers/{TITLES[paper].lower()}.md"] = table.markdown(heading=False)
    paths = {shipped.CHECKOUT / name: text for name, text in blocks.items()}
    return {path: with_block(path, "recorded", text) for path, text in paths.items()}


def pages() -> dict[Path, str]:
    """What each page should now say."""
    return _pages(reporting.summaries())


def interface_page() -> str:
    """What the reference of the Python interface should now say. It loads TensorFlow."""
    return with_block(shipped.CHECKOUT / "docs/interface.md", "generated", interface.reference())


def built_checks() -> dict[str, Check]:
    """Each script's comparison with its paper, where that needs no data. It loads TensorFlow."""
    tables = {name: scripts.table_of(name) for name in scripts.script_names()}
    return {
        name: table.check()
        for name, table in tables.items()
        if table.check and (isinstance(table, Table) or not table.data)
    }


def rewrite(checks: bool = False) -> None:
    """Bring the pages and their figures up to date.

    With ``checks``, TensorFlow is loaded. The networks are built, for reports that are shown
    without it, and the reference of the Python interface is written.
    """
    from keras_mi.report.plots import figures, findings

    docs = shipped.CHECKOUT / "docs"
    if checks:
        built = {name: asdict(check) for name, check in built_checks().items()}
        shipped.CHECKS.write_bytes(json_by_line(built))
        (docs / "interface.md").write_text(interface_page(), "utf-8")
    summaries = reporting.summaries()
    for path, text in _pages(summaries).items():
        path.write_text(text, "utf-8")
    reporting.figure(summaries, reporting.claims_by_table()).savefig(docs / "results.png", dpi=110)
    for name in reporting.MAIN_TABLES.values():
        cell = summaries[name].lead(summaries[name].datasets[0]).cell
        if figure := pipeline_of(cell, simulated=True):
            figure.savefig(docs / "papers" / f"{name.partition('_')[0]}-pipeline.png", dpi=100)
    figures.curves(summaries["new_people"]).savefig(docs / "new-people.png", dpi=100)
    if figure := findings.leakage(summaries["msei_table9"]):
        figure.savefig(docs / "leakage.png", dpi=110)


if __name__ == "__main__":
    rewrite(checks="--results" not in sys.argv)
