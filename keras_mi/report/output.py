"""Showing a summary in the terminal, and writing its files."""

import io
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from rich.console import Console
from rich.text import Text

from keras_mi.papers.checks import Check
from keras_mi.report import tables
from keras_mi.report.sheet import markdown_text
from keras_mi.report.summary import Summary
from keras_mi.runs.records import write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def show_check(check: Check, console: Console) -> None:
    """Print a parameter check."""
    tables.check_sheet(check).show(console)
    if check.remark:
        console.print(Text(check.remark))


def show(summary: Summary, console: Console, heading: str = "") -> None:
    """Print the table and its notes."""
    console.print(Text(f"\n{heading}{summary.title}", style="bold"))
    for sheet in tables.comparison_sheets(summary):
        sheet.show(console)
    if summary.notes:
        console.print(Text("\n" + "\n".join(summary.notes)))


def save_figure(figure: "Figure", path: Path) -> None:
    """Write ``path`` as PNG and, for print, as PDF."""
    for kind in ("png", "pdf"):
        content = io.BytesIO()
        figure.savefig(content, format=kind, dpi=200)
        write_atomically(path.with_suffix(f".{kind}"), content.getvalue())


def write(summary: Summary, folder: Path) -> None:
    """Write ``table.csv``, ``.md`` and ``.tex``, ``classes.csv`` and the figures."""
    from keras_mi.report import figures

    sheets = tables.comparison_sheets(summary)
    markdown = [f"# {markdown_text(summary.title)}\n", *(sheet.markdown() for sheet in sheets)]
    latex = [
        replace(sheet, caption=f"{summary.title}: {sheet.caption}").latex(
            [note for note in summary.notes if note.startswith(sheet.caption)]
        )
        for sheet in sheets
    ]
    texts = {
        "table.csv": tables.long_sheet(summary).csv(),
        "classes.csv": tables.class_sheet(summary).csv(),
        "table.md": "\n".join(markdown + [f"- {markdown_text(n)}" for n in summary.notes] + [""]),
        "table.tex": "\n".join(latex),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        write_atomically(folder / name, text.encode())
    save_figure(figures.comparison(summary), folder / "table")
    if grid := figures.confusion_grid(summary):
        save_figure(grid, folder / "confusion")
    else:
        for kind in ("png", "pdf"):  # an earlier run's would pass for this one's
            (folder / f"confusion.{kind}").unlink(missing_ok=True)
