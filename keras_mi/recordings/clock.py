"""A recording's timestamps: the rate that they imply, and where they jump."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

# An event in a gap gets this sample, so that its trial is left out.
NOWHERE = -(2**40)
_SHORTEST_GAP = 0.02
# A straight line stands for the timestamps only if they never stray further from it than this.
_STRAYING = 0.03
# Where samples come this much more slowly than elsewhere, too many are lost for a trial.
_LOSSY = 1.1


@dataclass(frozen=True, eq=False)
class Clock:
    """Stretches of evenly spaced samples.

    Attributes:
        edges: Each stretch's first sample, and then the number of all samples.
        starts, periods: The time of that sample, and the seconds from one sample to the next.
        bends: Those edges at which only the pace changes, and no gap lies.
    """

    edges: np.ndarray
    starts: np.ndarray
    periods: np.ndarray
    bends: frozenset[int] = frozenset()

    @property
    def is_unsteady(self) -> bool:
        """Whether no straight line would do."""
        return bool(self.bends)

    @property
    def breaks(self) -> list[int]:
        """The samples that follow a gap."""
        return [edge for edge in self.edges[1:-1].tolist() if edge not in self.bends]

    @property
    def sfreq(self) -> float:
        """The usual rate; a whole number if it is within a fifth of a percent of one."""
        sizes = np.diff(self.edges)
        rate = 1 / (
            np.median(self.periods) if self.bends else np.average(self.periods, weights=sizes)
        )
        return float(round(rate) if abs(rate - round(rate)) < 0.002 * rate else round(rate, 3))

    def samples_at(self, times: np.ndarray) -> np.ndarray:
        """The nearest sample to each time; ``NOWHERE`` for one in a gap."""
        order, times = np.argsort(self.starts), np.nan_to_num(times, nan=-np.inf)
        begun = np.searchsorted((self.starts - self.periods / 2)[order], times, "right")
        stretch = order[np.maximum(begun - 1, 0)]
        offsets = np.clip((times - self.starts[stretch]) / self.periods[stretch], NOWHERE, -NOWHERE)
        samples = self.edges[stretch] + np.round(offsets).astype(int)
        lost = (samples >= self.edges[stretch + 1]) & (stretch < len(order) - 1)
        is_bend = np.isin(self.edges[stretch + 1], list(self.bends))
        return np.where(lost & ~is_bend, NOWHERE, samples)


def _burst_ends(times: np.ndarray) -> np.ndarray:
    """The last sample of each burst, if the samples come in bursts that share about one time."""
    steps = np.diff(times)
    usual = max(float(np.median(steps)), 0) if len(steps) else 0
    ends = np.flatnonzero(steps > max(10 * usual, 0))
    if len(ends) < 4:
        return ends[:0]
    inside, between = np.median(np.diff(ends)) * usual, np.median(steps[ends])
    # Otherwise they are stretches of recording, with pauses between them.
    is_brief = inside < 0.05 * between or (inside < between and inside < 0.5)
    return ends if is_brief and np.median(np.diff(ends)) * len(ends) > len(times) / 2 else ends[:0]


def rough_period(times: np.ndarray) -> float:
    """The usual time from sample to sample. Samples that arrive in bursts do not mislead it."""
    steps = np.diff(times)
    if not len(steps):
        return 0.0
    if len(ends := _burst_ends(times)):
        lag = min(16, len(ends) // 4)
        return float(
            np.median((times[ends[lag:]] - times[ends[:-lag]]) / (ends[lag:] - ends[:-lag]))
        )
    even = np.mean(np.abs(steps - np.median(steps)) < 0.4 * np.median(steps)) > 0.9
    lag = min(16 if even else 1024, max(len(times) // 4, 1))
    return float(np.median(times[lag:] - times[:-lag]) / lag)


def clock_of(times: np.ndarray) -> Clock | None:
    """Fit a clock to each sample's timestamp in seconds; None if they do not advance."""
    from scipy.ndimage import minimum_filter1d

    if not np.isfinite(times).all() or not 1e-6 < (period := rough_period(times)) < 1e6:
        return None
    # A wireless sample arrives late, never early. So the least delay of the next two seconds is
    # the true one, and a gap is where that steps up and stays.
    delay, ahead = times - period * np.arange(len(times)), int(np.clip(2 / period, 2, len(times)))
    least = minimum_filter1d(delay, ahead, origin=-(ahead // 2), mode="nearest")
    limit = max(_SHORTEST_GAP, 1.5 * period, 1.5 * np.percentile(delay - least, 90))
    jumps = np.flatnonzero((np.diff(least) > limit) | (np.diff(times) < -limit)) + 1
    # Of a burst, only the last sample was stamped on time.
    is_timely = np.zeros(len(times), bool)
    is_timely[_burst_ends(times)] = True
    edges, starts, periods, bends = [], [], [], set[int]()
    for first, end in pairwise([0, *jumps.tolist(), len(times)]):
        places = np.flatnonzero(is_timely[first:end])
        places = places if len(places) > 1 else np.arange(end - first)
        knots, moments = _followed(places, times[first + places], end - first, period, ahead)
        paces = np.diff(moments) / np.diff(knots)
        edges += (first + knots[:-1]).tolist()
        starts += moments[:-1].tolist()
        periods += paces.tolist()
        is_sound = paces < _LOSSY * np.median(paces)
        bends |= set((first + knots[1:-1][is_sound[:-1] | is_sound[1:]]).tolist())
    return Clock(
        np.array([*edges, len(times)]), np.array(starts), np.array(periods), frozenset(bends)
    )


def _followed(
    places: np.ndarray, times: np.ndarray, length: int, period: float, block: int
) -> tuple[np.ndarray, np.ndarray]:
    """Samples from 0 to ``length`` and their times, between which a stretch is straight."""
    own = times - times[0]
    slope = np.polyfit(places, own, 1)[0] if length > block else period
    slope = slope if slope > 0 else period
    start = np.mean(own - slope * places)
    ends = np.array([0, length])
    straight = ends, times[0] + start + slope * ends
    groups = np.unique(places // block, return_inverse=True)[1]
    counts = np.bincount(groups)
    middles, strayed = (
        np.bincount(groups, v) / counts for v in (places, own - start - slope * places)
    )
    # From one block to the next, jitter changes as much as it ever does, and a loss far less.
    noise = 4 * np.median(np.abs(np.diff(strayed, 2))) if len(counts) > 3 else np.inf
    if np.abs(strayed).max() <= max(_STRAYING, noise):
        return straight
    knots = np.unique([0, *np.round(middles).astype(int), length])
    moments = times[0] + start + slope * knots + np.interp(knots, middles, strayed)
    return (knots, moments) if (np.diff(moments) > 0).all() else straight


def repeated_rows(times: np.ndarray | None, marks: np.ndarray) -> np.ndarray:
    """Which rows were written a second time. ``marks`` are equal for rows of equal signals."""
    is_same = np.r_[False, marks[1:] == marks[:-1]]
    in_pairs = is_same & ~np.roll(is_same, 1) & ~np.roll(is_same, -1)
    # A recording that is doubled throughout may have been resampled, and is left as it is.
    if 0.05 < in_pairs.mean() < 0.49 and len(np.unique(marks)) > 0.45 * len(marks):
        return in_pairs
    repeated = np.zeros(len(marks), bool)
    if times is not None and not (np.diff(times) > 0).all():
        repeated[:] = True
        repeated[np.unique(times + 1j * marks, return_index=True)[1]] = False
    return repeated & (in_pairs | ~(is_same | np.roll(is_same, -1)))  # a flat signal is no repeat


def hash_rows(columns: Iterable[np.ndarray]) -> np.ndarray:
    """A number for each row of these columns that is equal for equal rows."""
    weights = np.random.default_rng(0)
    return sum(
        (np.nan_to_num(c.astype(float)) * weights.uniform(1, 2) for c in columns), np.zeros(1)
    )
