"""Runs MOABB's code with certificate checks on, in our data folder, and offline if asked."""

import logging
import os
import re
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import Any
from unittest.mock import patch

_thread, _lock = threading.local(), threading.RLock()
_LOST = re.compile(r"missing|failed|not found|skip|could not|unreadable|corrupt|^no \S", re.I)
_HARMLESS = re.compile(
    r"downloading|repairing|fallback|falling back|setting annotations|montage", re.I
)


class WantsNetworkError(BaseException):
    """Libraries retry after any ordinary exception, and so this is none."""


class _Listener(logging.Handler):
    """Keeps this thread's warnings."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.said: list[str] = []
        self._thread = threading.get_ident()

    def emit(self, record: logging.LogRecord) -> None:
        if record.thread == self._thread:
            self.said.append(record.getMessage())


def tells_of_a_loss(warning: str) -> bool:
    """Whether a loader says that it goes on without a file, and not that it has mended one."""
    return bool(_LOST.search(warning) and not _HARMLESS.search(warning))


def _refuse_when_offline(event: str, arguments: Any) -> None:
    if event in ("socket.getaddrinfo", "socket.connect") and getattr(_thread, "is_offline", False):
        raise WantsNetworkError


@cache
def _watch_the_network() -> None:
    """MOABB downloads through several libraries, all of which end in Python's sockets."""
    sys.addaudithook(_refuse_when_offline)


@contextmanager
def guarded(root: Path, is_chosen: bool, offline: bool) -> Iterator[list[str]]:
    """Run MOABB's code under the guard, and yield a list that collects its warnings.

    ``root`` comes before MNE's settings for single data sets if the user ``is_chosen`` it.
    """
    import mne
    import requests
    from moabb.datasets import download

    merge = requests.Session.merge_environment_settings

    def verifying(session: Any, url: Any, proxies: Any, stream: Any, verify: Any, cert: Any) -> Any:
        return merge(session, url, proxies, stream, verify or True, cert)

    # Otherwise MOABB asks its mirror even for files that are on disk, and edits MNE's settings.
    provider = "upstream" if offline else os.environ.get("MOABB_DOWNLOAD_PROVIDER", "upstream")
    heard = _Listener()
    with _lock, ExitStack() as stack:
        enter, log = stack.enter_context, logging.getLogger("moabb")
        enter(patch.dict(os.environ, MNE_DATA=str(root), MOABB_DOWNLOAD_PROVIDER=provider))
        enter(patch.object(requests.Session, "merge_environment_settings", verifying))
        if is_chosen:
            enter(patch.object(download, "_get_path", lambda *_: root))
        enter(warnings.catch_warnings(action="ignore"))
        warnings.simplefilter("always", UserWarning)
        enter(patch.object(warnings, "showwarning", lambda text, *_: heard.said.append(str(text))))
        enter(mne.use_log_level("error"))
        stack.callback(log.setLevel, log.level)
        log.setLevel(logging.WARNING)
        logging.root.addHandler(heard)
        stack.callback(logging.root.removeHandler, heard)
        if offline:
            _watch_the_network()
            enter(patch.object(_thread, "is_offline", True, create=True))
        yield heard.said
