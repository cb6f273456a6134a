"""A table of text, and its forms: terminal, Markdown, LaTeX and CSV."""

import math
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    import pandas as pd

_NUMBER = re.compile(r"[-+]?[\d.,]+(e[-+]?\d+)?( ± [\d.]+)?")
# So many characters fit across a page of LaTeX.
_LATEX_WIDTH = 68
_NARROWEST_TEXT = 13
_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "±": r"$\pm$",
    "\n": " ",
}


@dataclass(frozen=True)
class TextTable:
    """A caption, a header and rows. Whatever the text is, it stays text in every form.

    ``labels`` counts the leading columns that say what a row is.
    """

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1

    @classmethod
    def of(cls, caption: str, rows: Iterable[Mapping[str, str]], labels: int = 1) -> "TextTable":
        """Make a table from each row's texts by their heading. Empty columns are left out."""
        rows = list(rows)
        header = [
            n for n in dict.fromkeys(n for row in rows for n in row) if any(r.get(n) for r in rows)
        ]
        return cls(
            caption, header, [[row.get(name, "") for name in header] for row in rows], labels
        )

    def _columns(self, kept: Sequence[int]) -> "TextTable":
        header, *rows = ([row[i] for i in kept] for row in (self.header, *self.rows))
        return replace(self, header=header, rows=rows)

    def numeric(self) -> list[bool]:
        """Which columns hold only numbers."""
        return [
            all(_NUMBER.fullmatch(row[column]) or not row[column] for row in self.rows)
            for column in range(len(self.header))
        ]

    def show(self, console: Console) -> None:
        """Print it. To fit, text is wrapped and then columns go below. No number is ever cut."""
        console.print(
            Text("\n" + textwrap.fill(self.caption, console.width), "bold"), soft_wrap=True
        )
        for number, part in enumerate(self._wrapped(console.width).in_parts(console.width)):
            gaps = len(part.header) - 1
            airy = part._width() + gaps <= console.width  # two spaces between the columns
            table = Table(box=None, pad_edge=False, header_style="underline")
            table.padding, table.width = (0, 1 + airy, 0, 0), part._width() + gaps * airy
            for name, numeric in zip(part.header, part.numeric(), strict=True):
                table.add_column(Text(name), justify="right" if numeric else "left", no_wrap=True)
            for row in part.rows:
                table.add_row(*map(Text, row))
            console.print(*([""] if number else []), table, crop=False)

    def _widths(self) -> list[int]:
        columns = zip(self.header, *self.rows, strict=True)
        return [max(cell_len(line) for text in c for line in text.split("\n")) for c in columns]

    def _width(self) -> int:
        return sum(self._widths()) + len(self.header) - 1

    def _wrapped(self, most: int) -> "TextTable":
        """A copy whose widest columns of text are wrapped, until it fits or they are narrow."""
        widths, numeric = self._widths(), self.numeric()
        texts = [i for i in range(len(widths)) if not numeric[i]]
        for _ in range(self._width() - most if texts else 0):
            widest = max(texts, key=widths.__getitem__)
            widths[widest] -= widths[widest] > _NARROWEST_TEXT
        rows = [
            [
                text
                if numeric[i]
                else textwrap.fill(text, max(widths[i], 1), break_long_words=False)
                for i, text in enumerate(row)
            ]
            for row in self.rows
        ]
        return replace(self, rows=rows)

    def in_parts(self, most: int) -> list["TextTable"]:
        """Sheets of at most so many characters across. Each repeats the labels."""
        labels = list(range(self.labels))
        parts = [labels]
        for column in range(self.labels, len(self.header)):
            if parts[-1] != labels and self._columns([*parts[-1], column])._width() > most:
                parts.append(labels)
            parts[-1] = [*parts[-1], column]
        return list(map(self._columns, parts))

    def markdown(self, heading: bool = True) -> str:
        """A heading and a pipe table."""
        rule = ["---:" if numeric else "---" for numeric in self.numeric()]
        header, *rows = ([markdown_text(text) for text in row] for row in (self.header, *self.rows))
        lines = [f"| {' | '.join(row)} |" for row in (header, rule, *rows)]
        return "\n".join(
            ([f"## {markdown_text(self.caption)}\n"] if heading else []) + [*lines, ""]
        )

    def latex(self, caption: str, label: str = "", bold: str = "") -> str:
        """A ``table`` environment, which looks best with booktabs. The text ``bold`` stands out."""

        def line(row: Sequence[str]) -> str:
            texts = (
                rf"\textbf{{{latex_text(t)}}}" if t == bold != "" else latex_text(t) for t in row
            )
            return " & ".join(texts) + r" \\"

        lines = [r"\begin{table}", r"\centering", rf"\caption{{{latex_text(caption)}}}"]
        lines += [rf"\label{{tab:{label}}}"] if label else []
        lines += [rf"\providecommand{{\{rule}rule}}{{\hline}}" for rule in ("top", "mid", "bottom")]
        for part in self.in_parts(_LATEX_WIDTH):
            columns = "".join("r" if numeric else "l" for numeric in part.numeric())
            lines += [rf"\par\smallskip\footnotesize\begin{{tabular}}{{{columns}}}", r"\toprule"]
            lines += [
                line(part.header),
                r"\midrule",
                *map(line, part.rows),
                r"\bottomrule\end{tabular}",
            ]
        return "\n".join([*lines, r"\end{table}", ""])


def as_csv(frame: "pd.DataFrame", style: str = ".4f", **styles: str) -> str:
    """A frame as CSV text.

    Fractions get ``style``, or that of their column. What looks like a formula is quoted.
    """

    def text(value: Any, column: str) -> str:
        if isinstance(value, float):
            return "" if math.isnan(value) else format(value, styles.get(column, style))
        return "" if value is None else _csv_text(str(value))

    written = frame.apply(lambda values: values.astype(object).map(lambda v: text(v, values.name)))
    return written.rename(columns=lambda name: _csv_text(str(name))).to_csv(
        index=False, lineterminator="\n"
    )


def markdown_text(text: str) -> str:
    """Escape text so that Markdown and HTML see no markup in it."""
    # An underscore inside a word is no markup.
    markup = r"([\\`*\[\]<>|#&~$]|(?<![^\W_])_|_(?![^\W_]))"
    return re.sub(markup, r"\\\1", " ".join(text.split()))


def latex_text(text: str) -> str:
    """Escape text so that LaTeX sees no markup in it."""
    return "".join(_LATEX.get(character, character) for character in text)


def _csv_text(text: str) -> str:
    is_formula = text.startswith(("=", "+", "-", "@", "\t", "\r")) and not _NUMBER.fullmatch(text)
    return "'" + text if is_formula else text
