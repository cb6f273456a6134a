"""Chooses between the package's layers and stock ones on a GPU, by timing both.

The package's layers were shaped for CPUs. Which are quicker on a GPU depends on the network and
the card, so the first fit finds out, and the answer is kept in the user's cache folder.
"""

import contextlib
import math
from collections.abc import Callable
from pathlib import Path

from platformdirs import user_cache_path

import keras_mi
from keras_mi import backends
from keras_mi._util.description import digest
from keras_mi._util.files import make_folder, write_atomically
from keras_mi.training.architecture import Architecture

OURS, STOCK = b"ours", b"stock"
# For one tensor. A training step holds several of that size, and workers share a card.
_MOST_BYTES = 2**31


def quicker(
    ours: Architecture, batch: int, timed: Callable[[Architecture], float], width: int = 1
) -> Architecture:
    """Choose the quicker of an architecture and its stock form.

    ``timed`` gives the seconds of a few training steps, of ``width`` fits side by side.
    """
    backend = backends.current()
    is_too_large = 4 * ours.largest * batch * width > _MOST_BYTES
    if is_too_large or not (ours.is_rewritten and backend.gpu()):
        return ours
    setting = [keras_mi.__version__, backends.name(), backend.VERSION, backend.gpu()]
    path = folder() / digest([*setting, ours.config, batch, width])
    with contextlib.suppress(OSError):
        return ours.with_stock_layers() if path.read_bytes() == STOCK else ours
    stock, seconds = ours.with_stock_layers(), timed(ours)
    choice = STOCK if _unless_it_fails(timed, stock) < seconds else OURS
    with contextlib.suppress(OSError):  # without a cache, it is measured each time
        make_folder(path.parent)
        write_atomically(path, choice)
    return stock if choice == STOCK else ours


def folder() -> Path:
    """Where the choices are kept."""
    return user_cache_path("keras_mi") / "layers"


def _unless_it_fails(timed: Callable[[Architecture], float], route: Architecture) -> float:
    """A lack of memory comes in many wordings, and our own layers have already worked."""
    with contextlib.suppress(Exception):
        return timed(route)
    return math.inf
