"""From a recording and its cues to trials. Whatever is left out is counted in a note."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from keras_mi.recordings import quality
from keras_mi.recordings.loading import listed
from keras_mi.recordings.recording import Recording
from keras_mi.signal.continuous_filters import filter_in_place
from keras_mi.trials import Filters, require_within_limits

# So much of a trial's channel may be missing. It is one cycle of the mu rhythm.
_BRIDGED_SECONDS = 0.1
_MARKED = "touch a stretch that is annotated as bad"


@dataclass(frozen=True, eq=False)
class Cut:
    """The trials that were cut. ``kept`` says which cues, or which of a file's trials, they are.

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
    recording: Recording,
    name: str,
    wanted: np.ndarray,
    starts: np.ndarray | None,
    length: int,
    *,
    filters: Filters | None = None,
    reject_bad: bool = True,
    is_public: bool = False,
) -> Cut:
    """The ``wanted`` cues' trials, from their first samples; without those, the file's own trials.

    Args:
        name: What the notes call the recording.
        filters: The filters to apply. They change ``recording.signal`` in place.
        is_public: A paper counts on every trial of its data set. So short gaps are bridged, and
            no trial is judged by its quality.
    """
    signal, channels, sfreq = recording.signal, recording.channel_names, recording.sfreq
    require_within_limits((len(wanted), len(channels), length), recording.file)
    kept, bad, losses, notes = wanted, wanted[:0], {}, []

    def leave_out(mask: np.ndarray, reason: str) -> np.ndarray:
        losses[reason] = int(mask.sum())
        return kept[~mask]

    def trials_of(row: int) -> np.ndarray:
        return signal[kept, row] if starts is None else _windows(signal[row], starts[kept], length)

    if starts is not None:
        outside = (starts[kept] < 0) | (starts[kept] + length > signal.shape[-1])
        paused = "" if is_public else ", or begin where it was paused"
        kept = leave_out(outside, f"run past the recording{paused}")
        breaks = np.array(recording.breaks, int)
        before_end = np.searchsorted(breaks, starts[kept] + length)
        crossed = np.searchsorted(breaks, starts[kept], "right") < before_end
        kept = leave_out(crossed, "cross a gap in the recording")
        marked = _overlapping(starts[kept], length, recording.marked)
        if reject_bad:
            kept = leave_out(marked, _MARKED)
        elif len(bad := kept[marked]):
            notes.append(f"{name}: {len(bad)} of {len(wanted)} trials {_MARKED}.")
    if is_public and len(kept):
        missing = [(~np.isfinite(trials_of(row))).sum(axis=1) for row in range(len(channels))]
        too_much = np.max(missing, axis=0) > min(_BRIDGED_SECONDS * sfreq, length / 10)
        kept = leave_out(too_much, "have gaps (NaN)")
    faults: dict[str, dict[str, np.ndarray]] = defaultdict(dict)
    for row, channel in enumerate(channels if len(kept) and not is_public else ()):
        extremes = np.nanmin(signal[..., row, :]), np.nanmax(signal[..., row, :])
        for reason, mask in quality.unusable(trials_of(row), extremes, sfreq).items():
            faults[reason] |= {channel: kept[mask]} if mask.any() else {}
    for reason, found in faults.items():
        if found:
            is_faulty = np.isin(kept, np.concatenate(list(found.values())))
            kept = leave_out(is_faulty, f"{reason} in {listed(list(found))}")
    if filters:
        filter_in_place(signal, sfreq, filters, recording.breaks)
        if starts is None:
            notes.append(
                f"{name} holds trials only, so each is filtered by itself, which works less well."
            )
    data = np.empty((len(kept), len(channels), length), "float32")
    for row in range(len(channels) if len(kept) else 0):
        data[:, row] = trials_of(row)
    if is_public and (bridged := _bridge(data)):
        notes.append(
            f"{name}: {bridged} of {len(wanted)} trials have gaps (NaN) of at most "
            f"{_BRIDGED_SECONDS:g} s, which were bridged by straight lines."
        )
    lost = [
        f"{name}: left out {n} of {len(wanted)} trials, which {why}."
        for why, n in losses.items()
        if n
    ]
    return Cut(data, kept, np.isin(kept, bad), lost + notes)


def _bridge(data: np.ndarray) -> int:
    """Fill the gaps in place; returns how many trials had any."""
    has_gaps = ~np.isfinite(data).all(axis=2)
    for trial, channel in np.argwhere(has_gaps):
        known = np.flatnonzero(np.isfinite(data[trial, channel]))
        data[trial, channel] = np.interp(
            np.arange(data.shape[2]), known, data[trial, channel, known]
        )
    return int(has_gaps.any(axis=1).sum())
