"""A table of text, and its forms: terminal, Markdown, LaTeX and CSV."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

_NUMBER = re.compile(r"[-+]?[\d.,]+(e[-+]?\d+)?( ± [\d.]+)?")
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
class Sheet:
    """A caption, a header and rows. Whatever the text is, it stays text in every form."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def _numeric(self) -> list[bool]:
        return [
            all(_NUMBER.fullmatch(row[column]) or not row[column] for row in self.rows)
            for column in range(len(self.header))
        ]

    def show(self, console: Console) -> None:
        """Print it. A narrow terminal wraps the lines rather than cut a number."""
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for name, numeric in zip(self.header, self._numeric(), strict=True):
            table.add_column(Text(name), justify="right" if numeric else "left")
        for row in self.rows:
            table.add_row(*map(Text, row))
        console.print(Text("\n" + self.caption, style="bold"))
        table.width = console.measure(table, options=console.options.update_width(10_000)).maximum
        console.print(table, crop=False)

    def markdown(self, heading: bool = True) -> str:
        """A heading and a pipe table."""
        rule = ["---:" if numeric else "---" for numeric in self._numeric()]
        header, *rows = ([markdown_text(text) for text in row] for row in (self.header, *self.rows))
        lines = [f"| {' | '.join(row)} |" for row in (header, rule, *rows)]
        return "\n".join([f"## {markdown_text(self.caption)}\n"] * heading + [*lines, ""])

    def latex(self, notes: Sequence[str] = ()) -> str:
        """A ``table`` environment that needs no package."""
        columns = "".join("r" if numeric else "l" for numeric in self._numeric())
        header, *rows = (" & ".join(map(latex_text, r)) + r" \\" for r in (self.header, *self.rows))
        caption = latex_text(" ".join([self.caption + ".", *notes]))
        lines = [r"\begin{table}", r"\centering\small", rf"\caption{{{caption}}}"]
        lines += [rf"\begin{{tabular}}{{{columns}}}", r"\hline", header, r"\hline", *rows]
        return "\n".join([*lines, r"\hline", r"\end{tabular}", r"\end{table}", ""])

    def csv(self) -> str:
        """The header and rows, with anything that a spreadsheet would run as a formula quoted."""
        output = io.StringIO()
        for row in (self.header, *self.rows):
            csv.writer(output, lineterminator="\n").writerow(map(_csv_text, row))
        return output.getvalue()


def markdown_text(text: str) -> str:
    """``text`` with Markdown's and HTML's markup disarmed."""
    # An underscore inside a word is no markup.
    markup = r"([\\`*\[\]<>|#&~$]|(?<![^\W_])_|_(?![^\W_]))"
    return re.sub(markup, r"\\\1", " ".join(text.split()))


def latex_text(text: str) -> str:
    """``text`` with LaTeX's markup disarmed."""
    return "".join(_LATEX.get(character, character) for character in text)


def _csv_text(text: str) -> str:
    is_formula = text.startswith(("=", "+", "-", "@", "\t", "\r")) and not _NUMBER.fullmatch(text)
    return "'" + text if is_formula else text
