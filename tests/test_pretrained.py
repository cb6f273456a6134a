"""The shipped weights themselves."""

import csv
import re

import numpy as np
import pytest

import keras_mi
from keras_mi import pretrained
from keras_mi._util.description import describe, restore
from keras_mi.classifier.weight_folder import WeightFolder
from keras_mi.cli import main
from keras_mi.errors import SettingError
from keras_mi.runs import shipped
from keras_mi.runs.records import Store
from keras_mi.training import Recipe
from tests.writers import spoiled
from tools import cards

SHIPPED = WeightFolder(pretrained.FOLDER)
NAMES = keras_mi.list_pretrained()


def test_the_promised_weights_are_there_and_small():
    networks = ("msei_enet", "eisatc_fusion", "mshcnn", "msctann", "ameegnet", "recommended")
    promised = {f"{network}_bciiv2b" for network in networks}
    promised |= {"msei_enet_physionet", "msei_enet_physionet_lr", "recommended_physionet_lr"}
    assert promised <= set(NAMES)
    assert sum(path.stat().st_size for path in pretrained.FOLDER.iterdir()) < 40e6


def test_the_card_of_recommended_hands_quotes_the_test_of_its_own_recipe():
    card, test = SHIPPED.card("recommended_hands"), keras_mi.reproduce("new_people", report=True)
    means = test.frame.query(
        "subject == 'all' and model == 'whole' and metric == 'accuracy'"
    ).set_index("dataset")["measured"]
    assert card["accuracy"] == pytest.approx(means["bciiv2b"], abs=0.006)
    assert card["other_data"]["accuracy"] == pytest.approx(means["physionet_from_2b"], abs=0.006)
    stored = keras_mi.load_pretrained("recommended_hands")
    tested = Store(shipped.RESULTS).finished(card["records"][0]).settings
    assert describe([stored.model, stored.pipeline_.steps]) == [tested["model"], tested["pipeline"]]
    assert stored.recipe == restore(tested["recipe"], Recipe)
    assert (card["training"]["count"], card["held_out"]["count"]) == (6520 + 900, 0)


def test_pooled_weights_say_what_they_read_and_warn_if_it_is_slow_waves(recwarn):
    pooled = {name: SHIPPED.card(name) for name in NAMES if not re.search(r"_s\d", name)}
    for card in pooled.values():
        assert set(card["accuracy_by_band"]) == {"above 5", "below 5"}
        assert (card["other_data"] is None) == (len(card["channels"]) > 3)
    for name in ("msei_enet_physionet_lr", "recommended_hands", "mshcnn_bciiv2b"):
        keras_mi.load_pretrained(name)
    (warning,) = (str(w.message) for w in recwarn if "slow waves" in str(w.message))
    assert warning.startswith("msei_enet_physionet_lr leans on slow waves")


@pytest.mark.slow
def test_a_cards_further_figures_can_be_measured_again(real_2b, real_physionet):
    card = SHIPPED.card("ameegnet_bciiv2b")
    found = cards.probed(card, keras_mi.load_pretrained("ameegnet_bciiv2b"))
    assert found["accuracy_by_band"] == pytest.approx(card["accuracy_by_band"], abs=0.3)
    assert found["other_data"]["accuracy"] == pytest.approx(card["other_data"]["accuracy"], abs=0.3)


@pytest.mark.parametrize("name", [name for name in NAMES if name != "recommended_hands"])
def test_each_card_agrees_with_its_record_and_holds_its_test_trials_out(name):
    card = SHIPPED.card(name)
    record = Store(shipped.RESULTS).finished(card["record"])
    assert SHIPPED.content(name)
    assert (card["confusion"], card["settings"]) == (record.confusion, record.settings)
    assert card["settings"]["protocol"] == "stated"
    assert card["credit"]
    training, held_out = card["training"], card["held_out"]
    by = "ids" if "ids" in held_out else "sessions"
    assert not set(training[by]) & set(held_out[by])


# The first class's probability for two simulated trials, as version 0.2.0 computed it.
RELEASED = {
    "ameegnet_bciiv2b": [1.0, 0.0],
    "eisatc_fusion_bciiv2b": [0.5968, 0.9991],
    "msctann_bciiv2b": [0.0014, 0.0057],
    "msei_enet_bciiv2b": [0.7706, 0.5863],
    "msei_enet_physionet": [0.2394, 0.3993],
    "msei_enet_physionet_lr": [0.4479, 0.403],
    "mshcnn_bciiv2b": [0.1169, 0.3614],
    "recommended_bciiv2b": [0.0055, 0.0681],
    "recommended_hands": [0.9719, 0.938],
    "recommended_physionet": [0.4168, 0.3909],
    "recommended_physionet_lr": [0.6981, 0.4185],
}


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in NAMES if "_s" not in name])
def test_each_kind_predicts_as_when_it_was_released(name):
    classifier = keras_mi.load_pretrained(name).set_params(clean=False)
    trials = keras_mi.datasets.Simulated(channels=classifier.channels_).load(1)[:2]
    assert list(classifier.classes_) == sorted(classifier.card_["classes"])
    found = classifier.predict_proba(trials, compiled=False)
    np.testing.assert_allclose(found[:, 0], RELEASED[name], atol=1e-3)


@pytest.mark.parametrize(
    ("name", "data", "seen"),
    [
        ("ameegnet_bciiv2b_s4", ("bciiv2b", [4]), 420),
        ("recommended_hands", ("bciiv2b", [4]), 740),
        ("recommended_hands", ("physionet", [1]), 45),
        ("recommended_physionet", ("physionet", [1]), 60),
    ],
)
def test_shipped_weights_give_no_score_on_their_training_trials(
    name, data, seen, real_2b, real_physionet
):
    with pytest.raises(SettingError, match=f"trained on {seen} of these"):
        keras_mi.load_pretrained(name).score(keras_mi.datasets.load(*data, offline=True))


@pytest.mark.parametrize(
    "name", ["ameegnet_bciiv2b", "ameegnet_bciiv2b_s4", "eisatc_fusion_bciiv2b"]
)
def test_offset_drift_and_hum_cost_the_2b_weights_next_to_nothing(name, real_2b):
    trials = keras_mi.datasets.load("bciiv2b", 4, offline=True)
    trials, classifier = trials[trials.sessions > 3], keras_mi.load_pretrained(name)
    clean = classifier.score(trials)
    for size in (1, 0.05, 1e-5):
        assert classifier.score(spoiled(trials, size).data, trials.y) >= clean - 0.015
    assert clean == pytest.approx(classifier.set_params(clean=False).score(trials), abs=0.02)


@pytest.mark.slow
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
