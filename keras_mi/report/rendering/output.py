"""Writing a table's files."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from keras_mi._util.files import FIGURE_SUFFIXES, figure_files, make_folder, write_atomically
from keras_mi.errors import SettingError
from keras_mi.papers.checks import Check
from keras_mi.report.numbers import findings, frames
from keras_mi.report.numbers.findings import Judged
from keras_mi.report.numbers.summary import Summary
from keras_mi.report.numbers.verdicts import paragraph, verdicts
from keras_mi.report.rendering import page, paper, tables
from keras_mi.report.rendering.page import Section
from keras_mi.report.rendering.text_table import as_csv, markdown_text

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


PAGE = "report.html"
FITS_COLUMNS = (
    *("name", "dataset", "model", "protocol", "subject"),
    *("fold", "seed", "accuracy", "record", "classifier"),
)
_FIGURES = ("table", "audit", "subjects", "confusion")
# Of the files of text that a run writes.
NAMES = (
    "table.csv",
    "table.md",
    "table.tex",
    "paper.tex",
    "claims.csv",
    "classes.csv",
    "fits.csv",
    PAGE,
)


def require_own_folder(folder: Path) -> None:
    """A run replaces its earlier outputs, but never a user's files that are named like them."""
    names = ["table.csv", "table.md", "table.tex", "classes.csv"]
    names += [f"{name}.{suffix}" for name in _FIGURES for suffix in FIGURE_SUFFIXES]
    if present := [name for name in names if (folder / name).exists()]:
        header = ",".join(frames.COLUMNS).encode()
        require_ours(folder / present[0], header, folder / "table.csv")
    require_ours(folder / "fits.csv", ",".join(FITS_COLUMNS).encode())
    require_ours(folder / "paper.tex", paper.SIGNATURE)
    require_ours(folder / "claims.csv", ",".join(findings.COLUMNS).encode())
    require_ours(folder / PAGE, page.SIGNATURE)


def require_ours(path: Path, sign: bytes, witness: Path | None = None) -> None:
    """Refuse to replace a file unless it, or a witness beside it, begins as ours do."""
    witness = witness or path
    if path.exists() and not (witness.is_file() and sign in witness.read_bytes()[:300]):
        raise SettingError(f"{path} would be replaced. Choose another --out.")


def _write_texts(texts: Mapping[str, str], folder: Path) -> None:
    for name, text in texts.items():
        write_atomically(make_folder(folder) / name, text.encode())


def write_check(
    check: Check, model: str, status: str, folder: Path, section: Section | None = None
) -> None:
    """Write a listing's ``table.csv``, ``.md`` and ``.tex``, and its page."""
    text_table = tables.check_text_table(check)
    texts = {
        "table.csv": as_csv(frames.comparisons(check, model, status)),
        "table.md": f"{text_table.markdown()}\n{markdown_text(check.remark)}\n",
        "table.tex": text_table.latex([check.remark]),
        PAGE: page.render("report.html", section=section or Section("", check.title, check=check)),
    }
    _write_texts(texts, folder)


def _markdown(summary: Summary, claims: Sequence[Judged]) -> str:
    parts = [f"# {markdown_text(summary.title)}\n"]
    parts += [tables.claims_text_table(claims, evidence=True).markdown()] if claims else []
    parts += [f"{markdown_text(paragraph(summary, verdict))}\n" for verdict in verdicts(summary)]
    for dataset in summary.by_dataset():
        parts += [text_table.markdown() for text_table in tables.text_tables_of(summary, dataset)]
        parts += [f"{markdown_text(line)}\n" for line in tables.note_lines(summary, dataset)]
    return "\n".join(parts + [f"{markdown_text(note)}\n" for note in summary.general_notes()])


def _latex(summary: Summary) -> str:
    return "\n".join(
        replace(text_table, caption=f"{summary.title}: {text_table.caption}").latex(
            tables.note_lines(
                summary, dataset, text_table in tables.audit_text_tables(summary, dataset)
            )
        )
        for dataset in summary.by_dataset()
        for text_table in tables.text_tables_of(summary, dataset)
    )


def draw(summary: Summary) -> dict[str, "Figure | None"]:
    """The figures that a page shows, by name; None for one that the table has nothing for."""
    from keras_mi.report.plots import figures
    from keras_mi.report.plots.findings import leakage

    return {
        "table": (figures.curves if summary.table.axis else figures.comparison)(summary),
        "audit": leakage(summary),
        "subjects": figures.by_subject(summary),
    }


def write(
    summary: Summary,
    folder: Path,
    section: Section | None = None,
    fits: "pd.DataFrame | None" = None,
) -> None:
    """Write ``table.csv``, ``.md`` and ``.tex``, the other CSV files, the figures and the page."""
    from keras_mi.report.plots import figures

    texts = {
        "table.csv": as_csv(frames.results(summary), published="g"),
        "classes.csv": as_csv(frames.by_class(summary), ".2f"),
        "table.md": _markdown(summary, section.claims if section else ()),
        "table.tex": _latex(summary),
    }
    if section and section.claims:
        texts["claims.csv"] = as_csv(findings.frame_of(section.claims), ".2f")
    if manuscript := paper.text_of(summary):
        texts["paper.tex"] = manuscript
    else:
        (folder / "paper.tex").unlink(missing_ok=True)
    _write_texts(texts | ({} if fits is None else {"fits.csv": as_csv(fits)}), folder)
    pictures: dict[str, bytes] = {}
    for name, figure in (draw(summary) | {"confusion": figures.confusion_grid(summary)}).items():
        files = figure_files(figure) if figure else {}
        for suffix in FIGURE_SUFFIXES:
            if files:
                write_atomically(folder / f"{name}.{suffix}", files[suffix])
            else:  # an earlier run's would pass for this one's
                (folder / f"{name}.{suffix}").unlink(missing_ok=True)
        pictures |= {name: files["png"]} if files else {}
    section = replace(section or Section("", summary.title, summary), figures=pictures)
    _write_texts({PAGE: page.render("report.html", section=section)}, folder)
