"""The parts of the manual that are computed from the shipped records and weights.

``--record`` rewrites them in a checkout, and so does ``make docs``.
"""

from pathlib import Path

from keras_mi.cli import shipped
from keras_mi.cli.catalogue import weights_sheet
from keras_mi.report import overview
from keras_mi.report.pages import with_block
from keras_mi.report.summary import Summary
from keras_mi.runs import Table
from keras_mi.runs.plan import Scope

# The scripts whose results come first, and their rows that the README repeats.
_HEADLINES = {
    "msei_table9": "msei_enet",
    "eisatc_table2": "eisatc_fusion",
    "ameegnet_table1": "ameegnet",
    "mshcnn_table2": "mshcnn",
    "recommended": "recommended",
}


def _summaries() -> dict[str, Summary]:
    tables = {name: shipped.table_of(name) for name in [*_HEADLINES, *shipped.script_names()]}
    return {n: shipped.recorded(t, Scope()) for n, t in tables.items() if isinstance(t, Table)}


def pages() -> dict[Path, str]:
    """What each page should now say."""
    summaries = _summaries()
    rows = overview.measured_rows(summaries)
    headlines = [
        entry
        for script, row in _HEADLINES.items()
        for entry in rows.get(script, ())
        if (entry.cell.row.name, entry.cell.protocol) == (row, "stated")
        and not entry.some_subjects  # such a mean says little about the published one
    ]
    at_hand = {entry.cell.dataset.name for entries in rows.values() for entry in entries}
    unrecorded = overview.open_work(summaries, at_hand).markdown()
    blocks = {
        "README.md": overview.headline(headlines).markdown(heading=False),
        "docs/results.md": f"{overview.tables_text(summaries)}\n{unrecorded}",
        "docs/pretrained.md": weights_sheet().markdown(heading=False),
    }
    paths = {shipped.CHECKOUT / name: text for name, text in blocks.items()}
    return {path: with_block(path, "recorded", text) for path, text in paths.items()}


def rewrite() -> None:
    """Bring the pages and the plot up to date. An installed copy has none."""
    if not (shipped.CHECKOUT / "docs" / "results.md").exists():
        return
    for path, text in pages().items():
        path.write_text(text, "utf-8")
    overview.plot(_summaries()).savefig(shipped.CHECKOUT / "docs" / "results.png", dpi=110)
