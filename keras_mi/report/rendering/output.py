"""Writing a table's files."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from keras_mi._util.files import FIGURE_SUFFIXES, make_folder, write_atomically
from keras_mi.errors import SettingError
from keras_mi.evaluation import metrics
from keras_mi.papers.checks import Check
from keras_mi.report.numbers import findings, frames
from keras_mi.report.numbers.sentences import quote
from keras_mi.report.numbers.summary import Summary
from keras_mi.report.rendering import page, paper, tables
from keras_mi.report.rendering.text_table import as_csv, markdown_text
from keras_mi.runs.settings import STATED

PAGE = "report.html"
FITS_COLUMNS = (
    *("name", "dataset", "model", "protocol", "subject"),
    *("fold", "seed", "accuracy", "record", "classifier"),
)
_FIGURES = ("table", "audit", "subjects", "confusion", "pipeline")
_TABLES = "table.csv", "table.md", "table.tex", "classes.csv"
# Of the files of text that a run writes.
NAMES = *_TABLES, "paper.tex", "claims.csv", "fits.csv", PAGE


def require_own_folder(folder: Path) -> None:
    """A run replaces its earlier outputs, but never a user's files that are named like them."""
    names = [*_TABLES, *(f"{name}.{suffix}" for name in _FIGURES for suffix in FIGURE_SUFFIXES)]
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


def write_files(files: Mapping[str, bytes | None], folder: Path) -> None:
    """Write files by name.

    A file without content is removed, since an earlier run's would pass for this one's.
    """
    for name, content in files.items():
        if content:
            write_atomically(make_folder(folder) / name, content)
        else:
            (folder / name).unlink(missing_ok=True)


def check_frame(check: Check | None, model: str, status: str) -> pd.DataFrame:
    """A comparison of layers or counts, in the columns of ``table.csv``."""
    rows = []
    for line in check.comparisons if check else ():
        outcome = (0, "no data") if line.built is None else (1, status if line.agrees else "failed")
        place = line.dataset, model, "all", line.item, STATED
        rows.append([*place, line.published, line.built, None, *outcome])
    return pd.DataFrame(rows, columns=list(frames.COLUMNS), dtype=object)


def texts_of_check(check: Check, frame: pd.DataFrame) -> dict[str, str]:
    """A listing's ``table.csv``, ``.md`` and ``.tex``."""
    table = tables.check_table(check)
    return {
        "table.csv": as_csv(frame),
        "table.md": f"{table.markdown()}\n{markdown_text(check.remark)}\n",
        "table.tex": table.latex(f"{table.caption}. {check.remark}"),
    }


def claims_csv(claims: pd.DataFrame) -> str:
    """The text of ``claims.csv``; empty if there are no claims."""
    return "" if claims.empty else as_csv(claims[list(findings.COLUMNS)], ".2f")


def texts_of(summary: Summary, claims: pd.DataFrame) -> dict[str, str]:
    """A table's files of text, by name. One that it does not have is empty."""
    markdown, latex, classes = [f"# {markdown_text(summary.title)}\n"], [], []
    markdown += [] if claims.empty else [tables.claims_table(claims, evidence=True).markdown()]
    for dataset in summary.datasets:
        audits = tables.audit_tables(summary, dataset)
        markdown.append(f"{markdown_text(str(quote(summary, dataset)))}\n")
        for table in (
            tables.main_table(summary, dataset),
            *audits,
            *tables.detail_tables(summary, dataset),
        ):
            notes = " ".join(map(str, summary.notes_of(dataset, table in audits)))
            markdown.append(table.markdown())
            latex.append(table.latex(f"{summary.title}: {table.caption}. {notes}"))
        markdown += [f"{markdown_text(str(note))}\n" for note in summary.notes_of(dataset)]
        for mean in (mean for mean in summary.means(dataset) if mean.measured is not None):
            names, confusion = frames.confusion_of(mean.cell, summary.used[mean.cell])
            scores = np.array([score(confusion) for score in metrics.PER_CLASS.values()])
            named = [*zip(names, scores.T, strict=True), ("macro", scores.mean(axis=1))]
            classes += [[mean.dataset, mean.model, name, *own, mean.status] for name, own in named]
    header = ["dataset", "model", "class", *metrics.PER_CLASS, "status"]
    return {
        "table.csv": as_csv(summary.frame[list(frames.COLUMNS)], published="g"),
        "classes.csv": as_csv(pd.DataFrame(classes, columns=header), ".2f"),
        "table.md": "\n".join(
            markdown + [f"{markdown_text(str(n))}\n" for n in summary.notes_of("")]
        ),
        "table.tex": "\n".join(latex),
        "claims.csv": claims_csv(claims),
        "paper.tex": paper.text_of(summary),
    }
