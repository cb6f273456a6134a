"""Bringing signals to the unit and the rate that a model expects."""

import re
from fractions import Fraction

import numpy as np

# Scalp EEG varies by 1 to 1,000 microvolts, and strong hum by a few times that.
_SURELY_VOLTS, _SURELY_SCALED_TWICE = 5e-3, 1e5
# With room for strong hum, and for signals that were scaled to a size of 1.
USUAL_SIZE = 0.3, 50_000
_PREFIXES = {"": 1e6, "m": 1e3, "milli": 1e3, "u": 1.0, "micro": 1.0, "mu": 1.0, "n": 1e-3}
_PREFIXES |= {"nano": 1e-3, "p": 1e-6, "pico": 1e-6}
_STRETCH = 1000


def amplitude(signal: np.ndarray) -> float:
    """The median standard deviation along the last axis, which offsets and bad channels spare."""
    if signal.ndim == 2 and (count := signal.shape[1] // _STRETCH) > 1:
        # Over a whole recording, drift would count as variation.
        starts = np.linspace(0, signal.shape[1] - _STRETCH, min(count, 32)).astype(int)
        signal = np.array([signal[:, start : start + _STRETCH] for start in starts])
    trial_step = len(signal) // 64 if signal.ndim == 3 else 1
    time_step = signal.shape[-1] // 10_000
    sample = signal[:: max(trial_step, 1), ..., :: max(time_step, 1)].astype("float64")
    finite = np.isfinite(sample)
    spreads = (
        sample.std(axis=-1) if finite.all() else np.ma.array(sample, mask=~finite).std(-1).data
    )
    return float(np.median(spreads[spreads > 0])) if (spreads > 0).any() else 0.0


def microvolts_in(unit: str) -> float | None:
    """How many microvolts a unit such as ``mV`` or ``0.1µv`` is; None if it is no voltage.

    Letter case is ignored, since EEG has no megavolts.
    """
    # A micro sign arrives in several encodings, and as what other encodings make of it.
    text = re.sub(r"\u00c2?[\u00b5\u03bc]|\u00ce\u00bc|\x83\xca|\ufffd+|\u00e6", "u", unit)
    step = re.match(r"\s*\d+(\.\d+)?(e-?\d+)?", text)
    letters = re.sub(r"[\s._-]", "", text[step.end() if step else 0 :].lower())
    found = re.fullmatch(r"([a-z]*?)v(olts?)?", letters)
    factor = _PREFIXES.get(found[1]) if found else None
    return (factor * float(step[0]) or None) if factor and step else factor


def guessed_factor(signal: np.ndarray) -> float:
    """What makes microvolts of it, judged by its size."""
    size = amplitude(signal)
    return 1e6 if size < _SURELY_VOLTS else 1e-6 if size > _SURELY_SCALED_TWICE else 1


def in_microvolts(signal: np.ndarray) -> np.ndarray:
    """float32 microvolts, from volts, microvolts, or microvolts that were taken for volts."""
    factor = guessed_factor(signal)
    return np.asarray(signal if factor == 1 else signal * factor, "float32")


def resample(signal: np.ndarray, sfreq: float, wanted: float) -> np.ndarray:
    """The last axis at another rate, low-pass filtered against aliasing."""
    if sfreq == wanted:
        return signal
    from scipy.signal import resample_poly

    up, down = Fraction(wanted / sfreq).limit_denominator(1000).as_integer_ratio()
    # The filter's slight ripple would turn an amplifier's large offset into a tone.
    offset = signal.mean(axis=-1, keepdims=True, dtype="float64")
    return resample_poly(signal - offset, up, down, axis=-1, padtype="edge") + offset


def usual_rate(own: float) -> float:
    """The rate to work at: a recording's own, or 250 Hz for a faster one.

    The networks' kernels are counted in samples, and were made for about 250 Hz. Up to 256 Hz is
    close enough.
    """
    return own if own <= 256 else 250.0
