"""The classifiers that ship with the suite."""

import difflib
import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from keras_mi._util import values
from keras_mi.classifier import archive
from keras_mi.classifier.weight_folder import WeightFolder
from keras_mi.errors import SettingError

if TYPE_CHECKING:
    from keras_mi.classifier import MIClassifier

# Inside the package once installed; beside it in a checkout.
_INSTALLED = Path(__file__).with_name("weights")
FOLDER = _INSTALLED if _INSTALLED.is_dir() else Path(__file__).parents[1] / "weights"


def list_pretrained() -> list[str]:
    """List the pretrained classifiers that ship with the package.

    Returns:
        The names that :func:`load_pretrained` takes, sorted.
    """
    return WeightFolder(FOLDER).names()


def load_pretrained(name: str) -> "MIClassifier":
    """Load a pretrained classifier. Nothing is downloaded.

    Weights that do at least as well below 5 Hz as above come with a warning.

    Args:
        name: One of :func:`list_pretrained`.

    Returns:
        A fitted ``MIClassifier``, whose ``card_`` says what it was trained on.

    Examples:
        >>> import keras_mi
        >>> keras_mi.load_pretrained("recommended_hands").channels_
        ('C3', 'Cz', 'C4')
    """
    weight_folder = WeightFolder(FOLDER)
    if name not in weight_folder.names():
        near = ", ".join(difflib.get_close_matches(str(name), weight_folder.names(), cutoff=0.4))
        hint = f" Nearest: {near}." if near else ""
        raise SettingError(f"No pretrained weights {name!r}.{hint} keras-mi list shows them all.")
    card = weight_folder.card(name)
    bands = card.get("accuracy_by_band")
    if bands and bands["below 5"] >= bands["above 5"]:
        warnings.warn(
            f"{name} leans on slow waves, which eye movements can cause: it scores "
            f"{bands['below 5']:.0f}% below 5 Hz and {bands['above 5']:.0f}% above. "
            "For imagery, use recommended_hands.",
            stacklevel=2,
        )
    return weight_folder.load(name)


def as_classifier(given: Any) -> "MIClassifier":
    """A fitted classifier from itself, from its file, or from the name of shipped weights."""
    from keras_mi.classifier import MIClassifier

    if isinstance(given, MIClassifier):
        return given
    if not isinstance(given, str | os.PathLike):
        kind = type(given).__name__
        raise SettingError(
            f"This takes a classifier, its file or the name of weights, and no {kind}."
        )
    path = values.path(given)
    is_file = path.is_file() or path.suffix or len(path.parts) > 1
    return MIClassifier.load(path) if is_file else load_pretrained(str(given))


def backend_of(given: Any) -> str | None:
    """The backend that a saved classifier needs; None if it runs on all."""
    is_file = isinstance(given, str | os.PathLike) and values.path(given).is_file()
    return "torch" if is_file and "builder" in archive.unpack(values.path(given))[0] else None


def files_of(given: Any) -> list[Path]:
    """The files that :func:`as_classifier` may read, and which no output must replace."""
    if not isinstance(given, str | os.PathLike):
        return []
    return [values.path(given), *(FOLDER / f"{given}{end}" for end in (".kmi", ".json"))]
