"""Telling the user something while a command works."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_is_quiet = ContextVar("is_quiet", default=False)


def say(text: object) -> None:
    """Print a message on standard error, since standard output is kept for results."""
    if not _is_quiet.get():
        print(text, file=sys.stderr, flush=True)


@contextmanager
def quietly(quiet: bool) -> Iterator[None]:
    """Silence :func:`say` and the progress bars within this block, if ``quiet`` is true."""
    token = _is_quiet.set(quiet)
    try:
        yield
    finally:
        _is_quiet.reset(token)


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """A fit's ``progress``, shown as a bar with the time left."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    is_hidden = _is_quiet.get() or not console.is_terminal
    with Progress(console=console, transient=True, disable=is_hidden) as bars:
        bar = bars.add_task(title, total=1)
        yield lambda share: bars.update(bar, completed=share)


@contextmanager
def download_bar(title: str, total: int) -> Iterator[Callable[[int], None]]:
    """Show one bar for all of a data set's files.

    It yields a function that is given the number of bytes that have arrived.
    """
    from rich.console import Console
    from rich.progress import BarColumn, DownloadColumn, Progress, TimeRemainingColumn

    say(f"Downloading {title}.")
    columns = BarColumn(), DownloadColumn(), TimeRemainingColumn()
    with Progress(*columns, console=Console(stderr=True), disable=_is_quiet.get()) as bars:
        bar = bars.add_task("", total=total or None)
        yield lambda done: bars.update(bar, completed=done)
