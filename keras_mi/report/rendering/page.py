"""Reports as web pages: one file, with no script and nothing to fetch."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import keras_mi
from keras_mi.papers.checks import Check
from keras_mi.report.numbers import frames
from keras_mi.report.numbers.findings import Judged
from keras_mi.report.numbers.judge import TOLERANCE
from keras_mi.report.numbers.summary import Summary
from keras_mi.report.numbers.verdicts import paragraph, verdicts
from keras_mi.report.plots import learning
from keras_mi.report.rendering import methods, tables
from keras_mi.report.rendering.text_table import TextTable

# By this a run knows a page as one that it may replace.
SIGNATURE = b'<meta name="generator" content="keras_mi'
_FIGURES = {
    "table": "Each row's accuracy, published and measured.",
    "audit": "Each network under the protocol that its paper states, and under one that leaks.",
    "subjects": "Each subject's accuracy.",
}


@dataclass(frozen=True)
class Section:
    """One table of a page.

    Attributes:
        summary: None for a table of layers or counts.
        printed: Such a table as the paper has it, if there is no ``check`` to show.
        figures: PNG files, under the names that a run gives them.
        command: What wrote the page.
        training: The commands that make the results again.
    """

    name: str
    title: str
    summary: Summary | None = None
    check: Check | None = None
    printed: TextTable | None = None
    figures: Mapping[str, bytes] = field(default_factory=dict)
    command: str = ""
    training: Sequence[str] = ()
    claims: Sequence[Judged] = ()


@cache
def _environment() -> Any:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["png"] = lambda png: (
        f"data:image/png;base64,{base64.b64encode(png).decode()}"
    )
    environment.globals |= {
        "captions": _FIGURES,
        "frames": frames,
        "learning": learning,
        "methods": methods,
        "paragraph": paragraph,
        "tables": tables,
        "tolerance": TOLERANCE,
        "verdicts": verdicts,
        "version": keras_mi.__version__,
    }
    return environment


def render(template: str, **content: Any) -> str:
    """One of ``templates/``. Whatever is put in stays text."""
    return _environment().get_template(template).render(**content)
