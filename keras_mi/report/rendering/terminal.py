"""Showing a summary in the terminal. Sentences are wrapped to at most 80 columns."""

import textwrap
from collections.abc import Sequence

from rich.console import Console
from rich.text import Text

from keras_mi.papers import sources
from keras_mi.papers.checks import Check
from keras_mi.report.numbers.findings import Judged
from keras_mi.report.numbers.summary import Summary
from keras_mi.report.numbers.verdicts import paragraph, verdicts
from keras_mi.report.rendering import tables
from keras_mi.report.rendering.text_table import TextTable
from keras_mi.runs import Listing

_COLUMNS = 80


def say(console: Console, text: str, style: str = "", indent: int = 0) -> None:
    """Print text as it is. ``indent`` is for the lines that continue a wrapped one."""
    wrapper = textwrap.TextWrapper(
        min(console.width, _COLUMNS),
        subsequent_indent=" " * indent,
        break_long_words=False,  # a path must stay whole
        break_on_hyphens=False,
    )
    console.print(Text("\n".join(map(wrapper.fill, text.split("\n"))), style), soft_wrap=True)


def show_check(check: Check, console: Console) -> None:
    """Print a parameter check."""
    tables.check_text_table(check).show(console)
    if check.remark:
        say(console, check.remark)


def show_published(listing: Listing, console: Console) -> None:
    """Print a listing as its paper has it."""
    published_text_table(listing).show(console)


def published_text_table(listing: Listing) -> TextTable:
    """A listing as its paper has it."""
    rows = sources.rows(listing.source)
    return TextTable(listing.title, list(rows[0]), [list(row.values()) for row in rows])


def show(
    summary: Summary,
    console: Console,
    heading: str = "",
    claims: Sequence[Judged] = (),
    audits: bool = False,
    details: bool = False,
) -> None:
    """Print the claims, and each data set's verdict and accuracies.

    Beside a data set that has results, one without any gets only a few lines.
    """
    say(console, f"\n{heading}{summary.title}", "bold")
    if claims:
        tables.claims_text_table(claims).show(console)
        say(console, tables.CLAIMS_BASIS)
    found = verdicts(summary)
    shown = [verdict for verdict in found if summary.has_results(verdict.dataset)] or found
    for verdict in shown:
        say(console, f"\n{paragraph(summary, verdict)}")
    summary = summary if audits else summary.without_notes_on_audits()
    for dataset in (verdict.dataset for verdict in shown):
        first, *rest = tables.text_tables_of(summary, dataset)
        audited = tables.audit_text_tables(summary, dataset)
        is_whole = details or summary.table.per_class  # such a table is all about its classes
        for text_table in (first, *(t for t in rest if (audits if t in audited else is_whole))):
            text_table.show(console)
        for number, line in enumerate(tables.note_lines(summary, dataset)):
            say(console, ("" if number else "\n") + line, indent=3 * line[0].isdecimal())
    for verdict in () if claims else found[len(shown) :]:
        more = f"--report --datasets {verdict.lead.cell.label} shows its published numbers."
        say(console, f"\n{verdict.text} {more if verdict.lead.published else ''}".rstrip())
    for note in summary.general_notes():
        say(console, f"\n{note}")
