"""Channels and stretches that hold no usable signal."""

import numpy as np

# EEG never keeps one value for this long.
_FLAT_SECONDS, _FEWEST_FLAT_SAMPLES = 0.25, 16
# The share of a trial's samples at a channel's extremes that shows an amplifier at its limit.
_RAILED_SHARE = 0.2
_FEWEST_LEVELS = 6
_SAMPLED = 200_000
# Microvolts between 8 and 30 Hz, where neither drift nor hum counts. Scalp EEG has 2 to 40.
LARGEST_RHYTHMS = 50.0
FLAT = "are flat or at the amplifier's limit"


def fault_of(signal: np.ndarray) -> str:
    """Why one channel, ([trial,] time), is no EEG for most of its length; or ``""``."""
    values = signal.reshape(-1)
    finite = np.isfinite(values)
    if finite.mean() < 0.5:
        return "no numbers, but NaN"
    values = values if finite.all() else values[finite]
    steps = np.diff(values)
    if not steps.any():
        return "flat, or at the amplifier's limit"
    if len(np.unique(values[:: len(values) // _SAMPLED + 1])) < min(
        _FEWEST_LEVELS, len(values) // 50
    ):
        return "only a few values"
    if np.mean((values == values.max()) | (values == values.min())) > 0.5:
        return "mostly flat, or at the amplifier's limit"
    counts = np.unique(steps[:_SAMPLED], return_counts=True)[1]
    if (steps >= 0).all() or counts.max() > 0.9 * counts.sum():
        return "a counter, or steps"
    return ""


def rhythm_size(signal: np.ndarray, sfreq: float) -> float:
    """The median root mean square between 8 and 30 Hz, over some seconds of each channel."""
    from scipy.signal import periodogram

    length = min(round(sfreq), signal.shape[-1])
    starts = np.unique(np.linspace(0, signal.shape[-1] - length, 16).astype(int))
    rows = signal[:: len(signal) // 16 + 1] if signal.ndim == 3 else signal
    pieces = np.array([rows[..., start : start + length] for start in starts], "float64")
    if not len(pieces := pieces[np.isfinite(pieces).all(axis=-1)]) or length < 8:
        return 0.0
    hz, density = periodogram(pieces, sfreq, "hann", detrend="linear")
    return float(np.sqrt(np.median(density[:, (hz >= 8) & (hz <= 30)].sum(axis=1)) * hz[1]))


def unusable(
    trials: np.ndarray, extremes: tuple[float, float], sfreq: float
) -> dict[str, np.ndarray]:
    """For each kind of fault, a mask of the unusable trials of one channel, (trial, time)."""
    run = min(max(round(_FLAT_SECONDS * sfreq), _FEWEST_FLAT_SAMPLES), trials.shape[1] - 1)
    changes = np.cumsum(trials[:, 1:] != trials[:, :-1], axis=1, dtype="int32")
    changes = np.pad(changes, [(0, 0), (1, 0)])
    at_the_limit = np.mean((trials == extremes[0]) | (trials == extremes[1]), axis=1)
    missing = ~np.isfinite(trials).all(axis=1)
    flat = (changes[:, run:] == changes[:, : trials.shape[1] - run]).any(axis=1) & (run > 0)
    railed = (at_the_limit > _RAILED_SHARE) & (trials.shape[1] > 50)
    return {"have gaps (NaN)": missing, FLAT: ~missing & (flat | railed)}
