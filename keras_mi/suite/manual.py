"""The parts of the manual that are computed from the shipped records and weights.

``--record`` rewrites them in a checkout, and so does ``make docs``.
"""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from statistics import mean

from keras_mi import pretrained
from keras_mi.files import json_by_line
from keras_mi.papers.checks import Check
from keras_mi.report import overview
from keras_mi.report.pages import with_block
from keras_mi.report.sheet import Sheet
from keras_mi.report.summary import Summary
from keras_mi.report.verdicts import verdicts
from keras_mi.runs import Table
from keras_mi.runs.weights import Card, Shelf
from keras_mi.suite import interface, scorecard, shipped

_WITH_OWN_PAGES = ("new_people", "slow_waves")


def weights_sheet() -> Sheet:
    """The shipped weights. The fits of single subjects share a row, with their mean accuracy."""
    shelf, families = Shelf(pretrained.FOLDER), defaultdict(list)
    for name in shelf.names():
        families[re.sub(r"(?<=_s)\d+|(?<=_fold)\d+", "N", name)].append(shelf.card(name))
    rows = [
        [
            name,
            str(len(cards)),
            " ".join(channels) if len(channels := cards[0]["channels"]) < 6 else str(len(channels)),
            f"{cards[0]['sfreq']:g}",
            str(len(cards[0]["classes"])),
            f"{mean(card['accuracy'] for card in cards):.1f}",
            *("" if value is None else f"{value:.1f}" for value in _probes(cards[0])),
        ]
        for name, cards in families.items()
    ]
    header = ["Name", "Files", "Channels", "Hz", "Classes", "Held\nout"]
    header += ["Above\n5 Hz", "Below\n5 Hz", "Other\ndata"]
    return Sheet("Pretrained weights, and their accuracy (%)", header, rows)


def _probes(card: Card) -> list[float | None]:
    bands, other = card.get("accuracy_by_band", {}), card.get("other_data") or {}
    return [bands.get("above 5"), bands.get("below 5"), other.get("accuracy")]


def _pages(summaries: Mapping[str, Summary]) -> dict[Path, str]:
    leads = [paper.verdict for paper in scorecard.papers(summaries)]
    main = [summaries[script] for script in scorecard.MAIN_TABLES.values()]
    headlines = list(zip(main, leads, strict=True))
    headlines.append((summaries["recommended"], verdicts(summaries["recommended"])[0]))
    at_hand = {cell.dataset.name for s in summaries.values() for cell in s.results.records}
    unrecorded = overview.open_work(summaries, at_hand).markdown()
    listed = {name: s for name, s in summaries.items() if name not in _WITH_OWN_PAGES}
    blocks = {
        "README.md": overview.headline(headlines).markdown(heading=False),
        "docs/results.md": f"{overview.tables_text(listed)}\n{unrecorded}",
        "docs/new-people.md": overview.side_by_side(summaries["new_people"]).markdown(
            heading=False
        ),
        "docs/what-is-read.md": overview.by_band(summaries["slow_waves"]).markdown(heading=False),
        "docs/pretrained.md": weights_sheet().markdown(heading=False),
    }
    paths = {shipped.CHECKOUT / name: text for name, text in blocks.items()}
    return {path: with_block(path, "recorded", text) for path, text in paths.items()}


def pages() -> dict[Path, str]:
    """What each page should now say."""
    return _pages(scorecard.summaries())


def interface_page() -> str:
    """What the reference of the Python interface should now say. It loads TensorFlow."""
    return with_block(shipped.CHECKOUT / "docs/interface.md", "generated", interface.reference())


def built_checks() -> dict[str, Check]:
    """Each script's comparison with its paper, where that needs no data. It loads TensorFlow."""
    tables = {name: shipped.table_of(name) for name in shipped.script_names()}
    return {
        name: table.check()
        for name, table in tables.items()
        if table.check and (isinstance(table, Table) or not table.data)
    }


def rewrite(checks: bool = False) -> None:
    """Bring the pages and their figures up to date. An installed copy has none.

    With ``checks``, TensorFlow is loaded. The networks are built, for reports that are shown
    without it, and the reference of the Python interface is written.
    """
    from keras_mi.report import figures, findings

    if not (docs := shipped.CHECKOUT / "docs").joinpath("results.md").exists():
        return
    if checks:
        built = {name: asdict(check) for name, check in built_checks().items()}
        shipped.CHECKS.write_bytes(json_by_line(built))
        (docs / "interface.md").write_text(interface_page(), "utf-8")
    summaries = scorecard.summaries()
    for path, text in _pages(summaries).items():
        path.write_text(text, "utf-8")
    scorecard.figure(summaries).savefig(docs / "results.png", dpi=110)
    figures.curves(summaries["new_people"]).savefig(docs / "new-people.png", dpi=100)
    if figure := findings.leakage(summaries["msei_table9"]):
        figure.savefig(docs / "leakage.png", dpi=110)
