"""Reports as web pages: one file, with no script and nothing to fetch."""

import base64
from functools import cache
from pathlib import Path
from typing import Any

import keras_mi
from keras_mi.report.numbers import frames, judge, sentences
from keras_mi.report.plots import learning
from keras_mi.report.rendering import methods, tables

# By this a run knows a page as one that it may replace.
SIGNATURE = b'<meta name="generator" content="keras_mi'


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
    modules = frames, judge, learning, methods, sentences, tables
    environment.globals |= {module.__name__.rpartition(".")[2]: module for module in modules}
    environment.globals["version"] = keras_mi.__version__
    return environment


def render(template: str, **content: Any) -> str:
    """Fill a page of ``templates/`` with content. Whatever is put in stays text."""
    return _environment().get_template(template).render(**content)
