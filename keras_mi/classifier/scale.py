"""The size of a recording, beside that of a classifier's training trials."""

from typing import NamedTuple, Protocol

import numpy as np

from keras_mi._util import units
from keras_mi._util.messages import say
from keras_mi.errors import ScaleError
from keras_mi.signal import FittedPipeline
from keras_mi.trials import Trials

# Referential EEG can be thirty times as large as bipolar EEG. Beyond these, a unit is wrong.
_SMALLEST_GAIN, _LARGEST_GAIN = 1 / 30, 100
# By what factor a recording may differ from the usual size, or from the extremes of training.
_BEYOND_USUAL, _BEYOND_EXTREMES = 2, 1.5
# Older files know only the size of the whole signal, which slow artefacts change too.
_BEYOND_INPUT_SIZE = 3
_MOST_JUDGED, _FEWEST_TO_TELL = 32, 8
_NAME_THE_UNIT = (
    "Say which unit it is in: --unit mV in a command, or unit= in datasets.read. "
    "An array must be in volts or microvolts."
)


class Amplitudes(NamedTuple):
    """The usual amplitude of the rhythms in microvolts, and the range that is not rescaled."""

    low: float
    usual: float
    high: float

    @classmethod
    def of(cls, trials: Trials) -> "Amplitudes":
        """Measure training trials. Each class of each recording lies well within the range."""
        sizes = rhythm_sizes(trials)
        cells = np.char.add(trials.recordings, trials.y)
        medians = [np.median(sizes[cells == cell]) for cell in np.unique(cells)]
        usual = float(np.median(sizes))
        low = min(usual / _BEYOND_USUAL, min(medians) / _BEYOND_EXTREMES)
        high = max(usual * _BEYOND_USUAL, max(medians) * _BEYOND_EXTREMES)
        return cls(float(low), usual, float(high))

    def including(self, other: "Amplitudes") -> "Amplitudes":
        """A copy whose range also covers that of ``other``."""
        return Amplitudes(min(self.low, other.low), self.usual, max(self.high, other.high))


class Fit(Protocol):
    """What a fitted classifier knows of its training trials' size."""

    pipeline: FittedPipeline
    input_size: float
    sizes: Amplitudes | None


def rhythm_filter(trials: Trials) -> np.ndarray:
    """The taps of a band-pass from 8 to 30 Hz, which blinks and hum hardly get through."""
    from scipy.signal import firwin

    count = max(min(round(trials.sfreq / 2), trials.n_times // 2), 2)
    band = min(8, trials.sfreq / 8), min(30, trials.sfreq / 2.5)
    taps = firwin(count, band, pass_zero=False, fs=trials.sfreq)
    return (taps - taps.mean()).astype("float32")


def rhythm_sizes(trials: Trials) -> np.ndarray:
    """Each trial's root mean square after that filter."""
    from scipy.signal import fftconvolve

    taps = rhythm_filter(trials)[None, None]
    parts = (trials.data[start : start + 64] for start in range(0, len(trials), 64))
    powers = [np.mean(fftconvolve(part, taps, "valid", axes=2) ** 2, axis=(1, 2)) for part in parts]
    return np.sqrt(np.concatenate(powers))


def size_of(windows: Trials) -> float:
    """The median of the windows' root mean squares."""
    sample = windows.data[:: max(len(windows) // 256, 1)]
    return float(np.median(np.sqrt(np.square(sample, dtype="float64").mean(axis=(1, 2))))) or 1.0


def gain_of(fit: Fit, trials: Trials) -> float:
    """How many times as large as in training the trials are, once they have passed the pipeline."""
    return (
        size_of(fit.pipeline.transform(trials[:: len(trials) // _MOST_JUDGED + 1])) / fit.input_size
    )


def require_similar(fit: Fit, trials: Trials) -> None:
    """Refuse a file that is far larger or smaller than the training trials.

    It is judged after the pipeline, so a model that rescales its input takes any.
    """
    for file in np.unique(trials.files).tolist():
        own = trials[trials.files == file]
        gain = gain_of(fit, own)
        # A step that subtracts a learned mean leaves that mean behind, however small the trials.
        is_small = gain < 0.5 and gain_of(fit, own.with_data(own.data / _SMALLEST_GAIN)) < 1
        if is_small or gain > _LARGEST_GAIN:
            raise ScaleError(
                f"{file or 'The signal'} is read as varying by {units.amplitude(own.data):.3g} "
                f"microvolts, which is far {'smaller' if is_small else 'larger'} than what this "
                f"classifier was trained on. {_NAME_THE_UNIT} If the unit is right, train a "
                "classifier on such recordings, or use recommended_hands."
            )


def rescaled(fit: Fit, trials: Trials) -> Trials:
    """Bring each file of an unusual size to the usual one, unless the pipeline does that."""
    factors = np.ones(len(trials), "float32")
    for file in np.unique(trials.files).tolist():
        own = trials[trials.files == file]
        if fit.sizes:
            size = float(np.median(rhythm_sizes(own)))
            if fit.sizes.low <= size <= fit.sizes.high or not size:
                continue
            gain = size / fit.sizes.usual
        elif 1 / _BEYOND_INPUT_SIZE <= (gain := gain_of(fit, own)) <= _BEYOND_INPUT_SIZE:
            continue
        before, after = (gain_of(fit, own.with_data(own.data / by)) for by in (1, gain))
        if np.isclose(before, after, rtol=0.01) or abs(np.log(before)) < abs(np.log(after)) - 0.5:
            continue
        factors[trials.files == file] = 1 / gain
        if len(own) >= _FEWEST_TO_TELL:
            say(
                f"{file or 'The signal'} is {gain:.2g} times the size of the training trials, and "
                "was brought to their size. Another person, reference or amplifier can cause that, "
                "and so can a wrong unit."
            )
    return (
        trials if (factors == 1).all() else trials.with_data(trials.data * factors[:, None, None])
    )


def require_trainable(trials: Trials, windows: Trials) -> None:
    """A network whose pipeline does not rescale learns badly from anything but microvolts."""
    least, most = units.USUAL_SIZE
    size = units.amplitude(trials.data)
    if trials.unit_is_guessed and not (least < size < most or least < size_of(windows) < most):
        raise ScaleError(
            f"The signal is read as varying by {size:.3g} microvolts, which EEG does not. "
            + _NAME_THE_UNIT
        )
