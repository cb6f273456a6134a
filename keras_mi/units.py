"""Bringing signals to the unit and the rate that a model expects."""

from fractions import Fraction

import numpy as np

# Scalp EEG varies by 1 to 1,000 microvolts, so a factor of a million is never in doubt.
_SURELY_VOLTS, _SURELY_SCALED_TWICE = 2e-3, 1e5


def _amplitude(signal: np.ndarray) -> float:
    """The median standard deviation along the last axis, which offsets and bad channels spare."""
    trial_step, time_step = len(signal) // 64 * (signal.ndim == 3), signal.shape[-1] // 10_000
    sample = signal[:: max(trial_step, 1), ..., :: max(time_step, 1)].astype("float64")
    finite = np.isfinite(sample)
    spreads = (
        sample.std(axis=-1) if finite.all() else np.ma.array(sample, mask=~finite).std(-1).data
    )
    return float(np.median(spreads[spreads > 0])) if (spreads > 0).any() else 0.0


def in_microvolts(signal: np.ndarray) -> np.ndarray:
    """float32 microvolts, from volts, microvolts, or microvolts that were taken for volts."""
    size = _amplitude(signal)
    factor = 1e6 if size < _SURELY_VOLTS else 1e-6 if size > _SURELY_SCALED_TWICE else 1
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
