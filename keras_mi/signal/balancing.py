"""Trials to align a recording by, whose average does not depend on the mix of its classes.

Alignment makes a recording's average trial the same for everyone. If most trials are of one
hand, it would take out the very difference that the classifier looks for.
"""

from dataclasses import replace

import numpy as np

from keras_mi._util.electrodes import opposite, symmetric_pairs
from keras_mi.signal.bands import KeepBand
from keras_mi.trials import Trials

# Fewer trials of a kind say too little about it.
_FEWEST_OF_A_KIND = 4
# Kinds whose counts differ by less than this factor need no evening out.
_EVEN_ENOUGH = 1.25
# Imagery has hardly changed the rhythms this soon after the cue.
_BEFORE_IMAGERY_SECONDS = 0.375
_RHYTHMS = KeepBand(7, 36)


def evened_out(trials: Trials, kinds: np.ndarray, recording: str) -> Trials | None:
    """A recording's trials, repeated until each kind of event is as frequent as the others.

    A recording of one kind is joined by the person's other such recordings, as when each hand
    has a file. The result is None if the kinds are too few. Kinds called ``""`` are left out.
    """
    recordings, people = trials.recordings, trials.people
    own = pool = recordings == recording
    if len(set(kinds[own])) == 1:
        theirs = np.unique(recordings[people == people[own][0]])
        pool = np.isin(recordings, [r for r in theirs if len(set(kinds[recordings == r])) == 1])
    groups = [np.flatnonzero(pool & (kinds == kind)) for kind in np.unique(kinds[pool]) if kind]
    counts = [len(rows) for rows in groups if len(rows) >= _FEWEST_OF_A_KIND]
    if len(counts) < 2:
        return None
    groups = [rows for rows in groups if len(rows) >= _FEWEST_OF_A_KIND]
    if max(counts) > _EVEN_ENOUGH * min(counts):
        groups = [np.resize(rows, max(counts)) for rows in groups]
    rows = np.sort(np.concatenate(groups))
    as_its_own = trials[np.full(len(rows), own.argmax())]
    return replace(as_its_own, data=trials.data[rows], labels=trials.labels[rows])


def mirrored(trials: Trials) -> Trials:
    """One recording's trials and their mirror images, in which either hand is as frequent.

    That alone would also hide that one side's electrodes are stronger. So each pair keeps the
    ratio that it has before the imagery begins, as far as that ratio is beyond doubt.
    """
    names, gains = trials.channel_names, np.ones(len(trials.channel_names))
    early = round((_BEFORE_IMAGERY_SECONDS - trials.tmin) * trials.sfreq)
    if early >= 0.2 * trials.sfreq:
        power = np.square(_RHYTHMS.transform(trials, {}).data[:, :, :early]).mean(axis=2) + 1e-20
        for left, right in (map(names.index, pair) for pair in symmetric_pairs(names)):
            ratios = np.log(power[:, left] / power[:, right])
            doubt = 2 * ratios.std() / np.sqrt(len(ratios))
            ratio = np.sign(ratios.mean()) * max(abs(ratios.mean()) - doubt, 0)
            gains[[left, right]] = np.exp([ratio / 4, -ratio / 4])
    rows = [names.index(opposite(name) if opposite(name) in names else name) for name in names]
    images = trials.data[:, rows] * (gains / gains[rows])[:, None]
    return Trials.concatenate([trials, trials.with_data(images)])
