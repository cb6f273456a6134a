"""Trials for which a classifier could give only a wrong answer, or a flattering score."""

from typing import Any

import numpy as np

from keras_mi._util import units
from keras_mi.classifier.fitted import Fitted, size_of
from keras_mi.errors import ScaleError, SettingError
from keras_mi.trials import Trials

# By how many times trials may be smaller, and larger, than those of training. Referential EEG can
# be thirty times as large as bipolar EEG, so a unit that is known gets the benefit of the doubt.
_GAINS_IF_KNOWN, _GAINS_IF_GUESSED = (30, 100), (8, 8)
# One trial may be large because of a blink.
_FEWEST_TO_JUDGE, _MOST_JUDGED = 8, 32
_NAME_THE_UNIT = (
    "Say which unit it is in: --unit mV in a command, or unit= in datasets.read. "
    "An array must be in volts or microvolts."
)


def require_similar_scale(fit: Fitted, trials: Trials, is_tuning: bool = False) -> None:
    """Each file is judged after the pipeline, so a model that rescales its input takes any."""
    for file in np.unique(trials.files).tolist():
        rows = np.flatnonzero(trials.files == file)
        own = trials[rows[:: len(rows) // _MOST_JUDGED + 1]]
        is_strict = own.unit_is_guessed and len(own) >= _FEWEST_TO_JUDGE and not is_tuning
        smaller, larger = _GAINS_IF_GUESSED if is_strict else _GAINS_IF_KNOWN
        gain = _gain(fit, own)
        # A step that subtracts a learned mean leaves that mean behind, however small the trials.
        is_small = gain < 0.5 and _gain(fit, own.with_data(smaller * own.data)) < 1
        if is_small or gain > larger:
            raise ScaleError(
                f"{file or 'The signal'} is read as varying by {units.amplitude(own.data):.3g} "
                f"microvolts, which is far {'smaller' if is_small else 'larger'} than what this "
                f"classifier was trained on. {_NAME_THE_UNIT} If the unit is right, train a "
                "classifier on such recordings, or use recommended_hands."
            )


def _gain(fit: Fitted, trials: Trials) -> float:
    return size_of(fit.pipeline.transform(trials)) / fit.input_size


def require_trainable_scale(trials: Trials, windows: Trials) -> None:
    """A network whose pipeline does not rescale learns badly from anything but microvolts."""
    least, most = units.USUAL_SIZE
    size = units.amplitude(trials.data)
    if trials.unit_is_guessed and not (least < size < most or least < size_of(windows) < most):
        raise ScaleError(
            f"The signal is read as varying by {size:.3g} microvolts, which EEG does not. "
            + _NAME_THE_UNIT
        )


def require_unseen(classifier: Any, X: Any) -> None:
    """Refuse the trials that pretrained weights were trained on."""
    if not (card := classifier.card_):
        return
    if (seen := classifier.has_seen(X)).any():
        remedy = "Score the trials that card_['held_out'] describes, or another recording."
        if not card["held_out"]["count"]:
            remedy = "card_['accuracy'] is what the same method scores on new people."
        raise SettingError(
            f"{card['name']} was trained on {seen.sum()} of these {len(seen)} trials, so its "
            f"score on them would be too high. {remedy}"
        )
