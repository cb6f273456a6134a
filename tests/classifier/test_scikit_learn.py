"""``MIClassifier`` inside other libraries' loops."""

from dataclasses import replace
from datetime import UTC, datetime

import keras
import mne
import numpy as np
import pandas as pd
import pytest
import tensorflow as tf
from sklearn.metrics import get_scorer, roc_auc_score
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from keras_mi import MIClassifier, datasets, load_pretrained
from keras_mi.errors import SettingError
from keras_mi.export import export
from keras_mi.runs import shipped
from keras_mi.runs.records import Store
from tests import small

TRIALS = small.DATA.load()
X, Y = TRIALS.data, np.array(TRIALS.class_names, object)[TRIALS.labels]


@pytest.mark.slow
def test_cross_validation_in_a_pipeline_is_the_same_in_parallel_workers():
    pipeline = make_pipeline(FunctionTransformer(np.negative), small.classifier())
    serial = cross_val_score(pipeline, X, Y, cv=2, scoring="roc_auc")
    assert serial.min() > 0.8
    parallel = cross_val_score(pipeline, X, Y, cv=2, scoring="roc_auc", n_jobs=2)
    np.testing.assert_allclose(parallel, serial, atol=0.01)


@pytest.mark.slow
def test_a_grid_search_on_mne_epochs_finds_the_recipe_that_learns():
    info = mne.create_info(list(TRIALS.channel_names), 72, "eeg")
    epochs = mne.EpochsArray(X * 1e-6, info, verbose="error")
    frozen = replace(small.RECIPE, learning_rate=1e-9)
    search = GridSearchCV(small.classifier(), {"recipe": [frozen, small.RECIPE]}, cv=2)
    assert search.fit(epochs, Y).best_params_ == {"recipe": small.RECIPE}
    assert search.best_estimator_.channels_ == ("C3", "Cz", "C4")
    assert np.mean(search.predict(epochs) == Y) > 0.8


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_a_moabb_evaluation_on_real_2b(real_2b, tmp_path, monkeypatch):
    monkeypatch.setenv("MNE_DATASETS_BNCI_PATH", str(real_2b))
    from moabb.datasets import BNCI2014_004
    from moabb.evaluations import CrossSessionEvaluation
    from moabb.paradigms import LeftRightImagery

    monkeypatch.setenv("_MNE_FAKE_HOME_DIR", str(tmp_path))  # MOABB writes to MNE's settings
    dataset = BNCI2014_004()
    dataset.subject_list = [4]
    paradigm = LeftRightImagery(tmin=0.5, tmax=1.5, resample=72)
    evaluation = CrossSessionEvaluation(paradigm, [dataset], hdf5_path=str(tmp_path))
    pipelines = {
        "network": make_pipeline(small.classifier()),
        "linear": make_pipeline(MIClassifier("lda", sfreq=72)),
    }
    scores = evaluation.process(pipelines).groupby("pipeline")["score"]
    assert scores.count().tolist() == [5, 5]
    assert scores.mean().min() > 0.8


def test_trials_are_cross_validated_as_their_array_is():
    linear = MIClassifier("lda", sfreq=72)
    expected = cross_val_score(linear, X, Y, cv=3, scoring="neg_log_loss")
    found = cross_val_score(linear, TRIALS, TRIALS.y, cv=3, scoring="neg_log_loss")
    np.testing.assert_allclose(found, expected)


@pytest.mark.parametrize("network", [False, True])
def test_scikit_learns_auc_is_right_whatever_order_the_classes_were_trained_in(network, tmp_path):
    trials = replace(TRIALS, class_names=("right", "left"))
    fitted = (small.classifier() if network else MIClassifier("lda")).fit(trials)
    for one in (fitted, MIClassifier.load(fitted.to_bytes())):
        assert list(one.classes_) == ["left", "right"]
        assert get_scorer("roc_auc")(one, trials, trials.y) > 0.8
        assert one.score(trials) > 0.7
    if network:
        expected = fitted.predict_proba(trials)
        fitted.model_.save(tmp_path / "bare.keras")
        bare = keras.saving.load_model(tmp_path / "bare.keras")
        np.testing.assert_allclose(bare(fitted.prepare(trials).data), expected, atol=1e-5)
        export(fitted, tmp_path / "saved")
        exported = tf.saved_model.load(tmp_path / "saved")
        np.testing.assert_allclose(exported.serve(trials.data), expected, atol=1e-4)


@pytest.mark.slow
def test_shipped_weights_of_four_classes_have_their_recorded_auc(real_physionet):
    classifier = load_pretrained("msei_enet_physionet").set_params(clean=False)
    card = classifier.card_
    recorded = Store(shipped.RESULTS).finished(card["record"]).test
    trials = datasets.load("physionet", card["held_out"]["subjects"], channels=datasets.MOTOR)
    trials = trials.with_ids(recorded["ids"])
    expected = np.mean(
        [
            roc_auc_score(np.equal(recorded["labels"], label), column)
            for label, column in enumerate(np.transpose(recorded["probabilities"]))
        ]
    )
    found = get_scorer("roc_auc_ovr")(classifier, trials, trials.y)
    assert found == pytest.approx(expected, abs=0.005)


def epochs_at(tmin, session=None, run="0"):
    """With a session, as MOABB gives the Graz recordings."""
    info = mne.create_info(list(TRIALS.channel_names), 72, "eeg")
    info.set_meas_date(datetime(2008, 1, 1, tzinfo=UTC))
    epochs = mne.EpochsArray(X * 1e-6, info, tmin=tmin, verbose="error")
    if session:
        epochs.metadata = pd.DataFrame({"subject": 1, "session": [session] * len(X), "run": run})
    return epochs


@pytest.mark.parametrize(
    ("arguments", "start"),
    [((3.5, "3test"), 0.5), ((2, "1test"), 0), ((2.5, "0train", "3"), 0.5), ((0.5, "3test"), 0.5)],
)
def test_moabbs_epochs_are_counted_from_the_cue(arguments, start):
    epochs = epochs_at(*arguments)
    for given in (epochs, [epochs[i] for i in range(len(epochs))]):
        assert MIClassifier("lda").fit(given, Y).window_[0] == start


def test_a_classifier_of_moabbs_other_late_epochs_cuts_no_recording():
    epochs = epochs_at(3, "0", "0train")
    fitted = MIClassifier.load(MIClassifier("lda").fit(epochs, Y).to_bytes())
    assert fitted.score(epochs, Y) > 0.8
    with pytest.raises(SettingError, match=r"began at 3 s.*shift_time\(-3\)"):
        fitted.predict(replace(TRIALS, tmin=3))
    with pytest.raises(SettingError, match="cover 3 to .*shift_time"):
        MIClassifier("lda").fit(TRIALS.with_data(X[:, :, :36])).predict(epochs_at(3))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_the_2b_weights_take_moabbs_default_epochs(real_2b, monkeypatch):
    monkeypatch.setenv("MNE_DATASETS_BNCI_PATH", str(real_2b))
    from moabb.datasets import BNCI2014_004
    from moabb.paradigms import LeftRightImagery

    paradigm = LeftRightImagery(fmin=None, fmax=None)
    epochs, y, _ = paradigm.get_data(BNCI2014_004(), [4], return_epochs=True)
    classifier, trials = load_pretrained("ameegnet_bciiv2b"), datasets.load("bciiv2b", 4)
    np.testing.assert_allclose(
        classifier.predict_proba(epochs[-20:]), classifier.predict_proba(trials[-20:]), atol=1e-3
    )
    assert MIClassifier("lda").fit(epochs[:100], y[:100]).window_ == (0, 4.5)
