"""From a file's EEG and its events to trials. Whatever is left out is counted in a note."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from keras_mi.recordings import quality
from keras_mi.recordings.loading import Loaded, listed
from keras_mi.signal.continuous_filters import filter_in_place
from keras_mi.trials import Filters, require_within_limits


@dataclass(frozen=True, eq=False)
class Cut:
    """``kept`` says which of the cues, or of the file's own trials, are in ``data``.

    ``bad`` says of each of those whether it touches a stretch that is annotated as bad.
    """

    data: np.ndarray
    kept: np.ndarray
    bad: np.ndarray
    notes: list[str]


def _overlapping(starts: np.ndarray, length: int, spans: Sequence[tuple[int, int]]) -> np.ndarray:
    """Which trials share a sample with any of the spans, which include their last sample."""
    firsts, lasts = (np.sort([span[side] for span in spans]) for side in (0, 1))
    return np.searchsorted(firsts, starts + length) > np.searchsorted(lasts, starts)


def _windows(signal: np.ndarray, starts: np.ndarray, length: int) -> np.ndarray:
    return np.lib.stride_tricks.sliding_window_view(signal, length)[starts]


def cut(
    loaded: Loaded,
    wanted: np.ndarray,
    starts: np.ndarray | None,
    length: int,
    filters: Filters | None,
    reject_bad: bool,
) -> Cut:
    """The ``wanted`` cues' trials, from their first samples; without those, the file's own trials.

    The filters change ``loaded.signal``.
    """
    source, signal, name = loaded.source, loaded.signal, loaded.source.path.name
    require_within_limits((len(wanted), len(loaded.names), length), str(source.path))
    kept, bad, losses, notes = wanted, wanted[:0], {}, []

    def leave_out(mask: np.ndarray, reason: str) -> np.ndarray:
        losses[reason] = int(mask.sum())
        return kept[~mask]

    def trials_of(row: int) -> np.ndarray:
        return signal[kept, row] if starts is None else _windows(signal[row], starts[kept], length)

    if starts is not None:
        outside = (starts[kept] < 0) | (starts[kept] + length > source.n_times)
        kept = leave_out(outside, "run past the recording, or begin where it was paused")
        breaks = np.array(source.breaks, int)
        crossed = np.searchsorted(breaks, starts[kept], "right") < np.searchsorted(
            breaks, starts[kept] + length
        )
        kept = leave_out(crossed, "cross a gap in the recording")
        marked = _overlapping(starts[kept], length, source.marked)
        if reject_bad:
            kept = leave_out(marked, "touch a stretch that is annotated as bad")
        elif marked.any():
            bad = kept[marked]
            notes.append(
                f"{name}: {marked.sum()} of {len(wanted)} trials touch a stretch that is annotated "
                "as bad."
            )
    faults: dict[str, dict[str, np.ndarray]] = defaultdict(dict)
    for row, channel in enumerate(loaded.names if len(kept) else ()):
        extremes = np.nanmin(signal[..., row, :]), np.nanmax(signal[..., row, :])
        for reason, mask in quality.unusable(trials_of(row), extremes, source.sfreq).items():
            faults[reason] |= {channel: kept[mask]} if mask.any() else {}
    for reason, found in faults.items():
        if found:
            kept = leave_out(
                np.isin(kept, np.concatenate(list(found.values()))),
                f"{reason} in {listed(list(found))}",
            )
    if filters:
        filter_in_place(signal, source.sfreq, filters, source.breaks)
        if starts is None:
            notes.append(
                f"{name} holds trials only, so each is filtered by itself, which works less well."
            )
    data = np.empty((len(kept), len(loaded.names), length), "float32")
    for row in range(len(loaded.names) if len(kept) else 0):
        data[:, row] = trials_of(row)
    lost = [
        f"{name}: left out {n} of {len(wanted)} trials, which {why}."
        for why, n in losses.items()
        if n
    ]
    return Cut(data, kept, np.isin(kept, bad), lost + notes)
