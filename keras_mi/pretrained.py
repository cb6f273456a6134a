"""The classifiers that ship with the suite."""

import difflib
from pathlib import Path
from typing import TYPE_CHECKING

from keras_mi.errors import SettingError
from keras_mi.runs import weights

if TYPE_CHECKING:
    from keras_mi.classifier import MIClassifier

# Inside the package once installed; beside it in a checkout.
_INSTALLED = Path(__file__).with_name("weights")
FOLDER = _INSTALLED if _INSTALLED.is_dir() else Path(__file__).parents[1] / "weights"


def list_pretrained() -> list[str]:
    """The names that :func:`load_pretrained` takes."""
    return weights.Shelf(FOLDER).names()


def load_pretrained(name: str) -> "MIClassifier":
    """A fitted classifier, with its hash checked. ``card_`` says what it was trained on."""
    shelf = weights.Shelf(FOLDER)
    if name not in shelf.names():
        near = ", ".join(difflib.get_close_matches(str(name), shelf.names(), cutoff=0.4))
        hint = f" Nearest: {near}." * bool(near)
        raise SettingError(f"No pretrained weights {name!r}.{hint} keras-mi list shows them all.")
    return weights.load(shelf.content(name), shelf.card(name))
