"""Ready-cut trials that are overlapping pieces of one signal, and where each lay in it.

Whether the signal rises or falls from sample to sample survives scaling and most filtering. So
short runs of those signs find the candidates, in linear time, and a correlation confirms them.
Added noise spoils the signs. Such crops are found by correlating all pairs at every lag, which is
done only once a sample of the trials has shown that there are any.
"""

from collections.abc import Iterator

import numpy as np

_MOST_CHANNELS, _ANCHORS, _MOST_CANDIDATES, _ROWS_AT_A_TIME = 3, 12, 4, 256
# A narrow band has few patterns, and one that is found more often than this says nothing.
_MOST_MATCHES, _GLANCED = 24, 24
_MOST_SIGNS, _FEWEST_SIGNS = 63, 24
# Pieces that were filtered one by one differ a little, and so need a long overlap to be sure.
_EQUAL, _ALIKE, _LONG_SECONDS = 0.99999, 0.98, 0.7
# For noisy crops: the band that is compared, at which rate, and how sure an overlap must be.
_BAND, _RATE, _SIGMAS, _PROBES = (2, 30), 128, 7, 24


def _changes(data: np.ndarray, sfreq: float) -> np.ndarray:
    """The differences from sample to sample, without the mains hum that all trials would share."""
    changes = np.diff(data.astype("float64"))
    for hz in (hz for hz in (50, 60) if hz < sfreq / 2):
        middle = 2 * np.cos(2 * np.pi * hz / sfreq) * changes[..., 1:-1]
        changes = changes[..., 2:] - middle + changes[..., :-2]
    return changes.astype("float32")


def _keys(changes: np.ndarray, signs: int) -> np.ndarray:
    """For each place in each trial of one channel, the next so many signs as a number."""
    rises, places = (changes > 0).astype("uint64"), changes.shape[-1] - signs + 1
    keys = np.zeros((len(changes), places), "uint64")
    for bit in range(signs):
        keys |= rises[:, bit : bit + places] << np.uint64(bit)
    return keys


def _candidates(changes: np.ndarray, channel: int, signs: int) -> Iterator[list[int]]:
    """Two trials, and how many samples later the second may begin."""
    places = np.linspace(0, changes.shape[2] - signs, _ANCHORS).astype(int)
    anchors = np.hstack([_keys(changes[:, channel, p : p + signs], signs) for p in places]).ravel()
    order = np.argsort(anchors)
    anchors = anchors[order]
    for start in range(0, len(changes), _ROWS_AT_A_TIME):
        keys = _keys(changes[start : start + _ROWS_AT_A_TIME, channel], signs)
        firsts = np.searchsorted(anchors, keys)
        for further in range(_MOST_CANDIDATES):
            found = np.minimum(firsts + further, len(anchors) - 1)
            matches = anchors[found] == keys
            is_rare = np.bincount(found[matches], minlength=len(anchors)) <= _MOST_MATCHES
            rows, columns = np.nonzero(matches & is_rare[found])
            others, anchor = np.divmod(order[found[rows, columns]], _ANCHORS)
            triples = np.column_stack([start + rows, others, columns - places[anchor]])
            triples = triples[(triples[:, 0] != others) & (triples[:, 2] != 0)]
            yield from np.unique(triples[_look_alike(changes, *triples.T)], axis=0).tolist()


def _look_alike(changes: np.ndarray, a: np.ndarray, b: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """A glance at a few samples of each overlap, which spares most candidates the full test."""
    shared = (changes.shape[2] - np.abs(lags))[:, None]
    places = (shared * np.linspace(0.2, 0.8, _GLANCED)).astype(int)
    first = changes[a[:, None], :, places + np.maximum(lags, 0)[:, None]]
    second = changes[b[:, None], :, places + np.maximum(-lags, 0)[:, None]]
    return ((first > 0) == (second > 0)).mean(axis=(1, 2)) > 0.9


def _continues(first: np.ndarray, second: np.ndarray, lag: int, sfreq: float) -> bool:
    if lag < 0:
        first, second, lag = second, first, -lag
    shared = first.shape[1] - lag
    middle = slice(shared // 6, shared - shared // 6)
    a, b = first[:, lag:][:, middle].astype("float64"), second[:, :shared][:, middle]
    sizes = np.linalg.norm(a, axis=1) * np.linalg.norm(b.astype("float64"), axis=1)
    needed = _ALIKE if shared >= _LONG_SECONDS * sfreq else _EQUAL
    return bool(((a * b).sum(axis=1) > needed * sizes).all())


def _noisy_overlaps(data: np.ndarray, sfreq: float) -> Iterator[tuple[int, int, int]]:
    """Two trials that share at least half of their length, and the lag of the second."""
    from scipy import fft, signal

    hz, length = fft.rfftfreq(data.shape[2], 1 / sfreq), round(data.shape[2] * _RATE / sfreq)
    if len(data) < _PROBES or length < _RATE // 2:
        return
    # Every frequency and every moment gets the same weight, so that no rhythm or blink decides.
    phases = np.sign(fft.rfft(signal.detrend(data))) * ((hz >= _BAND[0]) & (hz <= _BAND[1]))
    size = fft.next_fast_len(length * 3 // 2, real=True)
    spectra = fft.rfft(np.sign(fft.irfft(phases, length)).astype("float32"), size)
    lags = np.r_[-(length // 2) + 1 : length // 2]

    def likeness(row: int, others: slice) -> np.ndarray:
        products = fft.irfft(np.einsum("cf,ncf->nf", spectra[row].conj(), spectra[others]), size)
        return products[:, -lags] / np.sqrt(length - np.abs(lags))

    def partners(row: int, others: slice, limit: float) -> list[tuple[int, int, int]]:
        found = likeness(row, others)
        best = lags[found.argmax(axis=1)]
        # Without a lag, the two are copies, or share a response to their cues.
        sure = np.flatnonzero((found.max(axis=1) > limit) & (np.abs(best) > 2))
        return [(row, other, round(best[other] * sfreq / _RATE)) for other in sure.tolist()]

    probes = np.linspace(0, len(data) - 1, _PROBES).astype(int).tolist()
    limit = _SIGMAS * np.median([likeness(row, slice(200)).std() for row in probes])
    if sum(bool(partners(row, slice(None), limit)) for row in probes) >= _PROBES // 6:
        for row in range(1, len(data)):
            yield from partners(row, slice(row), limit)


def rows_to_compare(n_channels: int) -> np.ndarray:
    """The few channels that are enough."""
    return np.unique(np.linspace(0, n_channels - 1, _MOST_CHANNELS).astype(int))


def arranged(data: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """For each trial, the first trial of the chain that it overlaps with, and its start there.

    Starts are in samples, from the beginning of the chain.
    """
    chains, starts = np.arange(len(data)), np.zeros(len(data), int)
    changes = _changes(data, sfreq)
    if (signs := min(_MOST_SIGNS, changes.shape[2] // 2)) < _FEWEST_SIGNS:
        return chains, starts

    def join(a: int, b: int, lag: int) -> None:
        starts[chains == chains[b]] += starts[a] + lag - starts[b]
        joined = np.isin(chains, chains[[a, b]])
        chains[joined] = chains[[a, b]].min()
        starts[joined] -= starts[joined].min()

    for channel in range(changes.shape[1]):
        for a, b, lag in _candidates(changes, channel, signs):
            if chains[a] != chains[b] and _continues(changes[a], changes[b], lag, sfreq):
                join(a, b, lag)
    # The first trial of each chain stands for it, unless that has left most trials alone.
    rows = np.unique(chains) if len(set(chains)) < len(chains) / 2 else np.arange(len(chains))
    for a, b, lag in _noisy_overlaps(data[rows], sfreq):
        if chains[rows[a]] != chains[rows[b]]:
            join(rows[a], rows[b], lag)
    return chains, starts
