"""Files whose unit, rate, axes or names could be mistaken."""

import shlex

import numpy as np
import pytest

from keras_mi import datasets, suite
from keras_mi._util import values
from keras_mi.cli import main
from keras_mi.errors import DataError
from keras_mi.recordings.continuous import read_continuous
from keras_mi.recordings.options import ReadingOptions
from tests.recordings.lab import CUES, LABELS, NAMES, SFREQ, SIGNAL, TRIALS, table
from tests.writers import write_edf, write_gdf

pytestmark = [pytest.mark.usefixtures("in_process"), pytest.mark.filterwarnings("ignore")]


@pytest.mark.parametrize(
    ("version", "unit", "factor", "shown"),
    [
        (1, b"\xb5V", 1, "µV (as the file says)"),
        (1, b"uV", 1, "uV (as the file says)"),
        (1, b"mV", 1e-3, "mV (as the file says)"),
        (1, b" ", 1, "judged"),
        (2, 4275, 1, "uV (as the file says)"),
        (2, 4276, 1e3, "nV (as the file says)"),
        (2, 0, 1, "judged"),
    ],
)
def test_a_gdf_is_read_in_the_unit_that_it_names(version, unit, factor, shown, tmp_path):
    events = list(zip(CUES, LABELS, strict=True))
    write_gdf(path := tmp_path / "a.gdf", factor * SIGNAL, NAMES, SFREQ, events, version, unit)
    np.testing.assert_allclose(datasets.read(path).data, TRIALS, atol=0.01)
    assert shown in dict(suite.inspect(path)[0].facts)["Unit"]


@pytest.mark.parametrize("count", [np.delete(np.arange(1281), 600), np.arange(1280) % 256])
def test_timestamps_that_count_rows_give_no_rate(count, tmp_path):
    (path := tmp_path / "a.csv").write_text(
        table(["timestamp", *NAMES], [count, *SIGNAL[:, :1280]])
    )
    with pytest.raises(DataError, match="--sfreq"):
        read_continuous(path)
    assert read_continuous(path, options=ReadingOptions(sfreq=128)).sfreq == 128


def test_hundreds_of_unnamed_channels_are_not_guessed():
    X = np.random.default_rng(0).normal(0, 10, (4, 513, 256))
    np.savez("a.npz", X=X, y=[0, 1, 0, 1], sfreq=256)
    with pytest.raises(DataError, match="--axes channel,time,trial"):
        datasets.read("a.npz")
    assert datasets.read("a.npz", axes="trial,time,channel").shape[:2] == (4, 256)


def test_cues_with_commas_are_named_in_quotes_and_proposed_so(tmp_path, capsys):
    assert values.pairs('"a,1"=x, "b=""2""",c') == {"a,1": "x", 'b="2"': 'b="2"', "c": "c"}
    signal = np.random.default_rng(0).normal(0, 10, (3, 100 * SFREQ))
    cues = [(1, "Start"), *((5 + 4 * n, f"cue,2,{n % 2}") for n in range(20))]
    write_edf(tmp_path / "a.edf", signal, NAMES, SFREQ, cues)
    assert main(["inspect", "a.edf"]) == 0
    words = shlex.split(capsys.readouterr().out.split("Next, run:")[1])
    classes = words[words.index("--classes") + 1]
    assert datasets.read("a.edf", classes=classes).class_names == ("cue,2,0", "cue,2,1")
