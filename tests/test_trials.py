from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from keras_mi import Trials, datasets
from keras_mi._util.electrodes import opposite, symmetric_pairs
from keras_mi._util.ranges import format_ranges, parse_ranges
from keras_mi.errors import SettingError


def test_the_fingerprint_sees_every_change():
    trials = datasets.load("simulated", 1, trials_per_class=2)
    nudged = trials.data.copy()
    nudged[3, 1, 500] += 0.001
    changed = [
        trials.with_data(nudged),
        replace(trials, labels=trials.labels[::-1]),
        replace(trials, sessions=trials.sessions + 1),
        replace(trials, sfreq=251),
        replace(trials, channel_names=("C4", "Cz", "C3")),
        trials[1:],
    ]
    assert len({t.fingerprint() for t in [trials, *changed]}) == 7
    assert Trials.concatenate([trials[:3], trials[3:]]).fingerprint() == trials.fingerprint()


def test_inconsistent_trials_are_refused():
    with pytest.raises(SettingError, match="2 trials, but labels"):
        Trials.from_arrays(np.zeros((2, 3, 9)), [0], 250, ["a"])
    for labels in ([0, 1], [0, -1], [0, 0.5], [0, np.nan], ["a", "a"]):
        with pytest.raises(SettingError, match="Labels must be"):
            Trials.from_arrays(np.zeros((2, 3, 9)), labels, 250, ["a"])
    with pytest.raises(SettingError, match="a name of its own"):
        Trials.from_arrays(np.zeros((2, 3, 9)), [0, 1], 250, ["a", "a"])


def test_classes_may_be_called_by_numbers():
    assert repr(Trials.from_arrays(np.zeros((2, 3, 9)), [0, 1], 250, [769, 770])).endswith("770>")


@given(st.sets(st.integers(1, 40), min_size=1))
def test_ranges_round_trip(numbers):
    assert parse_ranges(format_ranges(numbers)) == tuple(sorted(numbers))


def test_ranges_as_people_type_them():
    assert parse_ranges("42, 1 - 3,2") == (1, 2, 3, 42)
    assert format_ranges([*range(1, 19), 42]) == "1-18,42"


def test_electrodes_pair_across_the_midline():
    assert [opposite(n) for n in ("C3", "T10", "FFC5h", "Cz")] == ["C4", "T9", "FFC6h", "Cz"]
    assert symmetric_pairs(["F4", "F3", "C3", "T7", "T8"]) == [("F3", "F4"), ("T7", "T8")]
