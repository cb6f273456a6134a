"""The shipped weights themselves."""

import csv

import keras
import numpy as np
import pytest

import keras_mi
from keras_mi import pretrained
from keras_mi.cli import main
from keras_mi.runs.records import Store
from keras_mi.runs.weights import Shelf
from keras_mi.suite import shipped

SHELF = Shelf(pretrained.FOLDER)
NAMES = keras_mi.list_pretrained()


def test_the_promised_weights_are_there_and_small():
    networks = ("msei_enet", "eisatc_fusion", "mshcnn", "msctann", "ameegnet", "recommended")
    promised = {f"{network}_bciiv2b" for network in networks}
    promised |= {"msei_enet_physionet", "msei_enet_physionet_lr", "recommended_physionet_lr"}
    assert promised <= set(NAMES)
    assert sum(path.stat().st_size for path in pretrained.FOLDER.iterdir()) < 40e6


@pytest.mark.parametrize("name", NAMES)
def test_each_card_agrees_with_its_record_and_holds_its_test_trials_out(name):
    card = SHELF.card(name)
    record = Store(shipped.RESULTS).finished(card["record"])
    assert SHELF.content(name)
    assert (card["confusion"], card["settings"]) == (record.confusion, record.settings)
    assert card["settings"]["protocol"] == "stated"
    assert card["credit"]
    training, held_out = card["training"], card["held_out"]
    by = "ids" if "ids" in held_out else "sessions"
    assert not set(training[by]) & set(held_out[by])


@pytest.mark.parametrize("name", [name for name in NAMES if "_s" not in name or "_s1" in name])
def test_each_kind_loads_as_a_keras_model_and_predicts(name, eagerly):
    classifier = keras_mi.load_pretrained(name)
    trials = keras_mi.datasets.Simulated(channels=classifier.channels_).load(1)[:2]
    assert isinstance(classifier.model_, keras.Model)
    assert list(classifier.classes_) == classifier.card_["classes"]
    np.testing.assert_allclose(classifier.predict_proba(trials).sum(axis=1), 1, atol=1e-5)


@pytest.mark.parametrize(
    "command",
    [
        "msei_table7 --subjects 1-18,42",
        "ameegnet_table1 --datasets bciiv2b",
        "pretraining --datasets bciiv2b --models mshcnn,eisatc_fusion",
        "recommended --datasets physionet_lr",
    ],
)
def test_rescoring_gives_the_recorded_numbers(
    command, real_2b, real_physionet, in_process, tmp_path
):
    def accuracies(mode):
        assert main(f"reproduce {command} {mode} --folds 1 --offline --out out".split()) == 0
        rows = csv.DictReader((tmp_path / "out" / "table.csv").read_text().splitlines())
        rows = [r for r in rows if (r["metric"], r["protocol"]) == ("accuracy", "stated")]
        return {(r["model"], r["subject"]): float(r["measured"]) for r in rows if r["measured"]}

    scored, recorded = accuracies("--pretrained"), accuracies("--report")
    assert scored
    # Another processor's rounding may tip a trial that is on the edge.
    assert scored == pytest.approx({key: recorded[key] for key in scored}, abs=100 / 280 + 0.01)
