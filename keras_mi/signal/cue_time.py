"""Where the cue lies in MNE's epochs. MOABB counts from the trial's start in some data sets."""

from collections.abc import Sequence
from typing import Any

# Imagery is read from the cue on, so epochs that begin this late probably count from elsewhere.
LATE_SECONDS = 1.5
ADVICE = (
    "Time 0 must be the cue. MOABB counts from the trial's start in some data sets, so move it: "
    "epochs.shift_time(-3) is right if the cue comes 3 s into a trial, as in BCI IV 2b."
)
_CUE_IN_2A, _CUE_IN_2B = 2.0, 3.0
_CHANNELS_OF_2B = {"C3", "Cz", "C4", "EOG1", "EOG2", "EOG3", "STI", "stim"}
_SESSIONS_ONLY_IN_2B = {"1train", "2train", "3test", "4test"}
_YEAR_OF_BOTH, _SESSIONS_OF_EITHER = 2008, {"0train", "1test", *_SESSIONS_ONLY_IN_2B}


def _is_moabbs_competition_data(epochs: Any) -> bool:
    date, columns = epochs.info["meas_date"], getattr(epochs.metadata, "columns", ())
    return (
        {"session", "run"} <= set(columns)
        and getattr(date, "year", None) == _YEAR_OF_BOTH
        and set(epochs.metadata["session"]) <= _SESSIONS_OF_EITHER
    )


def is_doubtful(parts: Sequence[Any]) -> bool:
    """Whether these are MOABB's epochs, which begin late, of a data set whose cue is not known."""
    columns = getattr(parts[0].metadata, "columns", ())
    return {"session", "run"} <= set(columns) and start_of(parts) >= LATE_SECONDS


def start_of(parts: Sequence[Any]) -> float:
    """Seconds from the cue to the first sample, for pieces of one ``mne.Epochs``."""
    first = parts[0]
    if first.tmin < LATE_SECONDS or not all(map(_is_moabbs_competition_data, parts)):
        return float(first.tmin)
    sessions, runs = ({str(v) for p in parts for v in p.metadata[k]} for k in ("session", "run"))
    is_2a = "1test" in sessions or runs != {"0"} or not set(first.ch_names) <= _CHANNELS_OF_2B
    # Each of 2a's runs has 48 trials, so a longer first run is 2b's.
    is_2b = bool(sessions & _SESSIONS_ONLY_IN_2B) or (not is_2a and _longest_run(parts) > 48)
    if is_2a == is_2b:
        return float(first.tmin)
    return round(float(first.tmin) - (_CUE_IN_2A if is_2a else _CUE_IN_2B), 9)


def _longest_run(parts: Sequence[Any]) -> int:
    subjects = [str(v) for part in parts for v in part.metadata.get("subject", ())]
    return max(map(subjects.count, set(subjects)), default=0)
