"""Showing a report in the terminal. Sentences are wrapped to at most 80 columns."""

import textwrap

import pandas as pd
from rich.console import Console
from rich.text import Text

from keras_mi.papers.checks import Check
from keras_mi.report.numbers.sentences import quote
from keras_mi.report.numbers.summary import Summary
from keras_mi.report.rendering import tables

_COLUMNS = 80


def say(console: Console, text: str, style: str = "", indent: int = 0) -> None:
    """Print text as it is. ``indent`` is for the lines that continue a wrapped one."""
    wrapper = textwrap.TextWrapper(
        min(console.width, _COLUMNS),
        subsequent_indent=" " * indent,
        break_long_words=False,  # a path must stay whole
        break_on_hyphens=False,
    )
    if text:
        console.print(Text("\n".join(map(wrapper.fill, text.split("\n"))), style), soft_wrap=True)


def show_check(check: Check, console: Console, details: bool = True) -> None:
    """Print a parameter check."""
    tables.check_table(check).show(console)
    say(console, check.remark if details else "")


def show_claims(claims: pd.DataFrame, console: Console) -> None:
    """Print those that are judged, and one line on the others."""
    if (table := tables.claims_table(claims)).rows:
        table.show(console)
    if line := tables.untested_line(claims):
        say(console, line if table.rows else f"\n{line}")


def show_tables(summary: Summary, console: Console, audits: bool, details: bool) -> None:
    """Print each data set's accuracies. Beside one that has results, those without are left out."""
    shown = list(filter(summary.has_results, summary.datasets)) or summary.datasets
    for dataset in shown:
        found = [tables.main_table(summary, dataset)]
        found += tables.audit_tables(summary, dataset) if audits else ()
        # A table by class is all about its details.
        found += (
            tables.detail_tables(summary, dataset) if details or summary.table.per_class else ()
        )
        for table in found:
            table.show(console)
        for note in (n for n in summary.notes_of(dataset, audits) if details or not n.is_detail):
            say(console, str(note), indent=3 * bool(note.number))
    for note in summary.notes_of(""):
        say(console, str(note))


def show_quotes(summary: Summary, console: Console) -> None:
    """Print the sentences on each data set that has results."""
    for dataset in filter(summary.has_results, summary.datasets):
        say(console, f"\n{quote(summary, dataset)}")
