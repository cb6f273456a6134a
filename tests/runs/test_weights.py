"""From ``--record`` to ``load_pretrained`` and ``--pretrained``, in folders of the test's own."""

import csv
from dataclasses import dataclass, replace

import numpy as np
import pytest

import keras_mi
from keras_mi import pretrained
from keras_mi.cli import reproduce
from keras_mi.datasets import Simulated
from keras_mi.errors import DataError, SettingError
from keras_mi.evaluation import PooledSessionHoldOut
from keras_mi.runs import FineTuning, Row, shipped
from tests import small


@dataclass(frozen=True, kw_only=True)
class Lab(Simulated):
    """Passes for real EEG, since simulated weights are refused."""

    name = "lab"
    credit = "A laboratory"


DATA = Lab(**vars(small.DATA))
SHIPPED = Row("eegnet", options=small.OPTIONS, ships=True)
TUNED = Row("tuned", "eegnet", options=small.OPTIONS, fine_tuning=FineTuning(layers="all"))
TABLE = replace(small.TABLE, data=[DATA], split=PooledSessionHoldOut(2), models=[TUNED, SHIPPED])


@pytest.fixture(autouse=True)
def own_folders(tmp_path, monkeypatch, in_process):
    monkeypatch.setattr(pretrained, "FOLDER", tmp_path / "weights")
    monkeypatch.setattr(shipped, "RESULTS", tmp_path / "results")
    monkeypatch.setattr(shipped, "CHECKOUT", tmp_path)
    monkeypatch.setattr(shipped, "provenance", lambda: {"lab": "A copy."})


def accuracies(folder, model="eegnet"):
    rows = csv.DictReader((folder / "table.csv").read_text().splitlines())
    wanted = (row for row in rows if (row["model"], row["metric"]) == (model, "accuracy"))
    return {row["subject"]: row["measured"] for row in wanted}


@pytest.mark.slow
def test_recorded_weights_load_and_score_as_recorded_in_any_order(tmp_path, monkeypatch, capsys):
    assert reproduce(TABLE, "lab", ["--record", "--folds", "1", "--out", "trained"]) == 0
    assert keras_mi.list_pretrained() == ["eegnet_lab"]
    classifier, trials = keras_mi.load_pretrained("eegnet_lab"), DATA.load()
    card, later = classifier.card_, trials[trials.sessions == 2]
    assert classifier.clean
    classifier.set_params(clean=False)  # as in its table
    assert card["held_out"] == {"count": 60, "subjects": [1, 2, 3], "sessions": [2]}
    assert (card["credit"], card["provenance"]) == ("A laboratory", "A copy.")
    assert card["accuracy"] == pytest.approx(100 * classifier.score(later), abs=0.01)
    recorded = accuracies(tmp_path / "trained")
    assert float(recorded["2"]) == pytest.approx(100 * classifier.score(later[later.subjects == 2]))
    assert set(accuracies(tmp_path / "trained", "tuned")) == {"1", "2", "3", "all"}

    assert reproduce(TABLE, "lab", ["--report", "--out", "reported"]) == 0
    assert accuracies(tmp_path / "reported") == recorded
    capsys.readouterr()
    assert reproduce(TABLE, "lab", ["--record", "--folds", "1"]) == 0
    assert capsys.readouterr().out.count("from an earlier run") == 3
    assert not list((tmp_path / "results").rglob("*.kmi"))
    assert len(list((tmp_path / "trained" / "records").glob("*.kmi"))) == 4

    for other in ("--seed=1", "--epochs=1"):
        assert reproduce(TABLE, "lab", ["--record", "--folds=1", "--models=eegnet", other]) == 0
        assert keras_mi.load_pretrained("eegnet_lab").card_ == card

    # Another copy of the files has its trials in another order, and so under other ids.
    shuffled = replace(trials[np.random.default_rng(0).permutation(len(trials))], ids=trials.ids)
    monkeypatch.setattr(Lab, "load", lambda *_, **__: shuffled)
    assert reproduce(TABLE, "lab", ["--pretrained", "--out", "scored"]) == 0
    assert "1 of 1 give the recorded" in " ".join(capsys.readouterr().out.split())
    assert accuracies(tmp_path / "scored") == recorded

    path = tmp_path / "weights" / "eegnet_lab.kmi"
    path.write_bytes(path.read_bytes() + b"\0")
    with pytest.raises(DataError, match="hash differs"):
        keras_mi.load_pretrained("eegnet_lab")
    with pytest.raises(SettingError, match="Nearest: eegnet_lab"):
        keras_mi.load_pretrained("eegnet-lab")


def test_simulated_weights_are_never_shipped(tmp_path, capsys):
    assert reproduce(TABLE, "lab", ["--record", "--demo"]) == 2
    assert reproduce(replace(TABLE, data=[small.DATA]), "lab", ["--record", "--folds", "1"]) == 2
    assert "never shipped" in capsys.readouterr().err
    assert keras_mi.list_pretrained() == []
