"""Showing a summary in the terminal, and writing its files."""

from dataclasses import replace
from pathlib import Path

from rich.console import Console
from rich.text import Text

from keras_mi.errors import SettingError
from keras_mi.files import FIGURE_SUFFIXES, figure_files, write_atomically
from keras_mi.papers import sources
from keras_mi.papers.checks import Check
from keras_mi.report import tables
from keras_mi.report.sheet import Sheet, markdown_text
from keras_mi.report.summary import Summary
from keras_mi.runs import Listing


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


def show_published(listing: Listing, console: Console) -> None:
    """Print a listing as its paper has it."""
    rows = sources.rows(listing.source)
    Sheet(listing.title, list(rows[0]), [list(row.values()) for row in rows]).show(console)


def require_own_folder(folder: Path) -> None:
    """A run replaces its earlier outputs, but never a user's files that are named like them."""
    names = ["table.csv", "table.md", "table.tex", "classes.csv"]
    names += [f"{n}.{s}" for n in ("table", "subjects", "confusion") for s in FIGURE_SUFFIXES]
    present, table = [name for name in names if (folder / name).exists()], folder / "table.csv"
    header = ",".join(tables.CSV_COLUMNS.split()).encode()
    if present and not (table.is_file() and table.read_bytes().startswith(header)):
        raise SettingError(f"{folder / present[0]} would be replaced. Choose another --out.")


def _write_texts(texts: dict[str, str], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        write_atomically(folder / name, text.encode())


def write_check(check: Check, model: str, status: str, folder: Path) -> None:
    """Write a listing's ``table.csv``, ``.md`` and ``.tex``."""
    sheet = tables.check_sheet(check)
    texts = {
        "table.csv": tables.long_check_sheet(check, model, status).csv(),
        "table.md": f"{sheet.markdown()}\n{markdown_text(check.remark)}\n",
        "table.tex": sheet.latex([check.remark]),
    }
    _write_texts(texts, folder)


def write(summary: Summary, folder: Path) -> None:
    """Write ``table.csv``, ``.md`` and ``.tex``, ``classes.csv`` and the figures."""
    from keras_mi.report import figures

    sheets = tables.comparison_sheets(summary)
    markdown = [f"# {markdown_text(summary.title)}\n", *(sheet.markdown() for sheet in sheets)]
    latex = [
        replace(sheet, caption=f"{summary.title}: {sheet.caption}").latex(
            [note for note in summary.notes if note.startswith(sheet.caption.split(":")[0])]
        )
        for sheet in sheets
    ]
    texts = {
        "table.csv": tables.long_sheet(summary).csv(),
        "classes.csv": tables.class_sheet(summary).csv(),
        "table.md": "\n".join(markdown + [f"- {markdown_text(n)}" for n in summary.notes] + [""]),
        "table.tex": "\n".join(latex),
    }
    _write_texts(texts, folder)
    drawn = {
        "table": (figures.curves if summary.table.axis else figures.comparison)(summary),
        "subjects": figures.by_subject(summary),
        "confusion": figures.confusion_grid(summary),
    }
    for name, figure in drawn.items():
        files = figure_files(figure) if figure else {}
        for suffix in FIGURE_SUFFIXES:
            if files:
                write_atomically(folder / f"{name}.{suffix}", files[suffix])
            else:  # an earlier run's would pass for this one's
                (folder / f"{name}.{suffix}").unlink(missing_ok=True)
