"""The terminal of a command that runs a backend in its own process."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from keras_mi._util.messages import say
from keras_mi.training import runtime


@contextmanager
def without_library_logs() -> Iterator[None]:
    """Discard what C++ writes to standard error, and show each warning as one plain line.

    TensorFlow and LSL write some of their log before any setting can stop them.
    """
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    runtime.prefer_thrifty_memory()
    original, terminal = sys.stderr, os.dup(2)
    original.flush()
    with open(terminal, "w", 1, original.encoding, "replace") as stream, warnings.catch_warnings():  # noqa: PTH123
        warnings.simplefilter("ignore")
        warnings.filterwarnings("default", category=UserWarning, module="keras_mi")
        warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
        with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), 2)
        sys.stderr = stream if original is sys.__stderr__ else original
        try:
            yield
        finally:
            sys.stderr = original
            os.dup2(terminal, 2)
