"""When and where trials were recorded, and whether that alone gives their classes away."""

from itertools import combinations

import numpy as np

from keras_mi.trials import Trials

# With fewer blocks of a class, not even a perfect score could be told from luck.
FEWEST_BLOCKS = 3
# Classes in a random order make blocks of about two trials.
_LONG_BLOCK = 4


def numbered(*columns: np.ndarray) -> np.ndarray:
    """Number the distinct rows of these columns from 0, in order of appearance."""
    rows = list(zip(*(column.tolist() for column in columns), strict=True))
    numbers = {row: number for number, row in enumerate(dict.fromkeys(rows))}
    return np.array([numbers[row] for row in rows])


def file_ids(trials: Trials) -> np.ndarray:
    """Numbers the files, and within a file its subjects' sessions."""
    return numbered(trials.files, trials.subjects, trials.sessions)


def order(trials: Trials) -> np.ndarray:
    """File by file, and in time within each. Trials without onsets keep the order they have."""
    return np.lexsort([np.nan_to_num(trials.onsets), file_ids(trials)])


def session_ids(trials: Trials) -> np.ndarray:
    """Numbers one subject's sessions or, within a single session, their files."""
    several = len(np.unique(trials.sessions)) > 1
    return numbered(trials.sessions if several else trials.files)


def overlapping(trials: Trials, tested: np.ndarray) -> np.ndarray:
    """Which trials share a sample with one of the tested ones, or are among those."""
    found, reach = tested.copy(), (trials.n_times - 0.5) / trials.sfreq
    for file in np.unique(trials.files[tested & np.isfinite(trials.onsets)]):
        own = (trials.files == file) & np.isfinite(trials.onsets)
        theirs = np.sort(trials.onsets[own & tested])
        before, after = (np.searchsorted(theirs, trials.onsets[own] + s * reach) for s in (-1, 1))
        found[own] |= after > before
    return found


def blocks(trials: Trials, across_files: bool) -> np.ndarray:
    """Numbers the runs of trials of one class, in the order of time.

    Arrays are often sorted by class after the recording. If the test is ``across_files``, their
    order cannot matter, and so in a file of several classes each trial counts by itself.
    """
    rows, files = order(trials), file_ids(trials)
    begins = np.r_[True, (np.diff(trials.labels[rows]) != 0) | (np.diff(files[rows]) != 0)]
    if across_files:
        mixed = [file for file in np.unique(files) if np.ptp(trials.labels[files == file])]
        begins |= (np.isin(files, mixed) & np.isnan(trials.onsets))[rows]
    numbers = np.empty(len(trials), int)
    numbers[rows] = np.cumsum(begins) - 1
    return numbers


def comes_in_blocks(labels: np.ndarray) -> bool:
    """Whether the class changes three standard deviations more seldom than at random."""
    if len(labels) < 2:
        return False
    counts = np.bincount(labels)
    alike = counts @ (counts - 1) / (len(labels) * (len(labels) - 1))
    expected = (len(labels) - 1) * (1 - alike)
    return bool(np.count_nonzero(np.diff(labels)) < expected - 3 * (expected * alike) ** 0.5)


def independent_parts(trials: Trials, across_files: bool) -> np.ndarray:
    """The :func:`blocks` if they are far longer than a random order makes them; else the trials."""
    found, shares = blocks(trials, across_files), np.bincount(trials.labels) / len(trials)
    by_chance = len(trials) * (1 - shares @ shares)
    return found if found.max() + 1 < by_chance / 2 else np.argsort(order(trials))


def confound(trials: Trials, across_files: bool) -> str:
    """Why time or file gives one subject's classes away, as a clause; ``""`` if neither does."""
    trials = trials.with_data(trials.data[:, :, :0])
    for pair in combinations(np.unique(trials.labels).tolist(), 2):
        both = trials[np.isin(trials.labels, pair)]
        if reason := _confound_of_two(both, across_files):
            first, second = (trials.class_names[label] for label in pair)
            return f"the classes {first!r} and {second!r} {reason}"
    places = session_ids(trials)
    for label in np.unique(trials.labels) if across_files and places.any() else ():
        if len(np.unique(places[trials.labels == label])) < 2:
            return f"the class {trials.class_names[label]!r} occurs in only one file or session"
    return ""


def _confound_of_two(trials: Trials, across_files: bool) -> str:
    numbers, files = blocks(trials, across_files), file_ids(trials)
    count, n_files = numbers.max() + 1, files.max() + 1
    fewest = min(len(set(numbers[trials.labels == label])) for label in set(trials.labels))
    if len(trials) < _LONG_BLOCK * count:
        return ""
    if fewest < FEWEST_BLOCKS and count == n_files:
        return "lie in separate files, with too few files of each"
    if fewest < FEWEST_BLOCKS:
        return f"come in only {count} blocks, one after the other"
    rows = order(trials)
    firsts = trials.labels[rows][np.unique(files[rows], return_index=True)[1]]
    if count == 2 * n_files and not np.ptp(firsts):
        return "come in one block each, and in the same order in every file"
    return ""
