"""A recording's timestamps: the rate that they imply, and where they jump."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

# An event in a gap gets this sample, so that its trial is left out.
NOWHERE = -(2**40)
_SHORTEST_GAP = 0.02


@dataclass(frozen=True, eq=False)
class Clock:
    """Stretches of evenly spaced samples.

    Attributes:
        edges: Each stretch's first sample, and then the number of all samples.
        starts, periods: The time of that sample, and the seconds from one sample to the next.
    """

    edges: np.ndarray
    starts: np.ndarray
    periods: np.ndarray

    @property
    def breaks(self) -> list[int]:
        """The samples that follow a gap."""
        return self.edges[1:-1].tolist()

    @property
    def sfreq(self) -> float:
        """The mean rate; a whole number if it is within a fifth of a percent of one."""
        rate = 1 / np.average(self.periods, weights=np.diff(self.edges))
        return float(round(rate) if abs(rate - round(rate)) < 0.002 * rate else round(rate, 3))

    def samples_at(self, times: np.ndarray) -> np.ndarray:
        """The nearest sample to each time; ``NOWHERE`` for one in a gap."""
        order, times = np.argsort(self.starts), np.nan_to_num(times, nan=-np.inf)
        begun = np.searchsorted((self.starts - self.periods / 2)[order], times, "right")
        stretch = order[np.maximum(begun - 1, 0)]
        offsets = np.clip((times - self.starts[stretch]) / self.periods[stretch], NOWHERE, -NOWHERE)
        samples = self.edges[stretch] + np.round(offsets).astype(int)
        lost = (samples >= self.edges[stretch + 1]) & (stretch < len(order) - 1)
        return np.where(lost, NOWHERE, samples)


def rough_period(times: np.ndarray) -> float:
    """The usual time from sample to sample. Samples that arrive in bursts do not mislead it."""
    steps = np.diff(times)
    if not len(steps):
        return 0.0
    even = np.mean(np.abs(steps - np.median(steps)) < 0.4 * np.median(steps)) > 0.9
    lag = min(16 if even else 1024, max(len(times) // 4, 1))
    return float(np.median(times[lag:] - times[:-lag]) / lag)


def clock_of(times: np.ndarray) -> Clock | None:
    """From each sample's timestamp in seconds; None if they do not advance."""
    from scipy.ndimage import minimum_filter1d

    if not np.isfinite(times).all() or not 1e-6 < (period := rough_period(times)) < 1e6:
        return None
    # A wireless sample arrives late, never early. So the least delay of the next two seconds is
    # the true one, and a gap is where that steps up and stays.
    delay, ahead = times - period * np.arange(len(times)), int(np.clip(2 / period, 2, len(times)))
    least = minimum_filter1d(delay, ahead, origin=-(ahead // 2), mode="nearest")
    limit = max(_SHORTEST_GAP, 1.5 * period, 1.5 * np.percentile(delay - least, 90))
    jumps = np.flatnonzero((np.diff(least) > limit) | (np.diff(times) < -limit)) + 1
    edges, starts, periods = np.array([0, *jumps, len(times)]), [], []
    for first, end in pairwise(edges):
        places, own = np.arange(end - first), times[first:end] - times[first]
        slope = np.polyfit(places, own, 1)[0] if end - first > ahead else period
        periods.append(slope if slope > 0 else period)
        starts.append(times[first] + np.mean(own - periods[-1] * places))
    return Clock(edges, np.array(starts), np.array(periods))
