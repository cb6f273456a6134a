"""The classifiers that ship with the suite."""

import difflib
import warnings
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
    """A fitted classifier, with its hash checked. ``card_`` says what it was trained on.

    Weights that do at least as well below 5 Hz as above come with a warning.
    """
    shelf = weights.Shelf(FOLDER)
    if name not in shelf.names():
        near = ", ".join(difflib.get_close_matches(str(name), shelf.names(), cutoff=0.4))
        hint = f" Nearest: {near}." * bool(near)
        raise SettingError(f"No pretrained weights {name!r}.{hint} keras-mi list shows them all.")
    card = shelf.card(name)
    bands = card.get("accuracy_by_band")
    if bands and bands["below 5"] >= bands["above 5"]:
        warnings.warn(
            f"{name} leans on slow waves, which eye movements can cause: it scores "
            f"{bands['below 5']:.0f}% below 5 Hz and {bands['above 5']:.0f}% above. "
            "For imagery, use recommended_hands.",
            stacklevel=2,
        )
    return weights.load(shelf.content(name), card)
