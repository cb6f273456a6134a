"""The papers' claims, judged by the shipped records and the user's own."""

from collections.abc import Collection, Sequence
from functools import cache

from keras_mi.models.catalogue import NETWORKS
from keras_mi.papers.claims import CLAIMS, TITLES
from keras_mi.report.numbers import recorded
from keras_mi.report.numbers.findings import Judged, judged_claim
from keras_mi.report.numbers.summary import Summary
from keras_mi.runs import Record, shipped
from keras_mi.runs.options import RunOptions, Scope
from keras_mi.suite import other_data


def of_script(
    name: str, own: Sequence[Record] = (), datasets: Collection[str] = ()
) -> list[Judged]:
    """A paper's main table has all of its claims, and another script those that it tests."""
    paper, is_main = name.partition("_")[0], any(e.main_table == name for e in NETWORKS.values())
    records = [*shipped.records(), *own]

    @cache
    def summary_of(script: str, on: str | None, label: str | None) -> Summary:
        table = shipped.table_of(script)
        table = other_data.on_data_set(table, RunOptions(on=on, datasets=label)) if on else table
        return recorded.summary_from(table, Scope(), records)

    return [
        judged_claim(TITLES[paper], claim, summary_of)
        for claim in CLAIMS.get(paper, ())
        if is_main or claim.script == name
        if not datasets or getattr(claim, "dataset", None) in (None, *datasets)
    ]
