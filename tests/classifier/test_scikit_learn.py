"""``MIClassifier`` inside other libraries' loops."""

from dataclasses import replace
from datetime import UTC, datetime

import mne
import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from keras_mi import MIClassifier, datasets, load_pretrained
from keras_mi.errors import SettingError
from tests import small

TRIALS = small.DATA.load()
X, Y = TRIALS.data, np.array(TRIALS.class_names, object)[TRIALS.labels]


def test_cross_validation_in_a_pipeline_is_the_same_in_parallel_workers():
    pipeline = make_pipeline(FunctionTransformer(np.negative), small.classifier())
    serial = cross_val_score(pipeline, X, Y, cv=2, scoring="roc_auc")
    assert serial.min() > 0.8
    parallel = cross_val_score(pipeline, X, Y, cv=2, scoring="roc_auc", n_jobs=2)
    np.testing.assert_allclose(parallel, serial, atol=0.01)


def test_a_grid_search_on_mne_epochs_finds_the_recipe_that_learns():
    info = mne.create_info(list(TRIALS.channel_names), 72, "eeg")
    epochs = mne.EpochsArray(X * 1e-6, info, verbose="error")
    frozen = replace(small.RECIPE, learning_rate=1e-9)
    search = GridSearchCV(small.classifier(), {"recipe": [frozen, small.RECIPE]}, cv=2)
    assert search.fit(epochs, Y).best_params_ == {"recipe": small.RECIPE}
    assert search.best_estimator_.channels_ == ("C3", "Cz", "C4")
    assert np.mean(search.predict(epochs) == Y) > 0.8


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


def test_y_gives_the_order_of_classes_that_scikit_learns_scores_assume():
    trials = replace(TRIALS, class_names=("right", "left"))
    own, safe = MIClassifier("lda").fit(trials), MIClassifier("lda").fit(trials, trials.y)
    assert (list(own.classes_), list(safe.classes_)) == (["right", "left"], ["left", "right"])
    assert roc_auc_score(trials.y, safe.predict_proba(trials)[:, 1]) > 0.8
    np.testing.assert_allclose(
        own.predict_proba(trials)[:, own.classes_.argsort()], safe.predict_proba(trials), atol=1e-6
    )


def epochs_at(tmin, session=None, run="0"):
    """With a session, as MOABB gives the Graz recordings."""
    info = mne.create_info(list(TRIALS.channel_names), 72, "eeg")
    info.set_meas_date(datetime(2008, 1, 1, tzinfo=UTC))
    epochs = mne.EpochsArray(X * 1e-6, info, tmin=tmin, verbose="error")
    if session:
        epochs.metadata = pd.DataFrame({"subject": 1, "session": [session] * len(X), "run": run})
    return epochs


@pytest.mark.filterwarnings("error:These epochs begin")
@pytest.mark.parametrize(
    ("arguments", "start"),
    [((3.5, "3test"), 0.5), ((2, "1test"), 0), ((2.5, "0train", "3"), 0.5), ((0.5, "3test"), 0.5)],
)
def test_moabbs_epochs_are_counted_from_the_cue(arguments, start):
    epochs = epochs_at(*arguments)
    for given in (epochs, [epochs[i] for i in range(len(epochs))]):
        assert MIClassifier("lda").fit(given, Y).window_[0] == start


def test_other_late_epochs_are_asked_about():
    with pytest.warns(UserWarning, match=r"begin at 3 s.*shift_time\(-3\)"):
        MIClassifier("lda").fit(epochs_at(3, "0", "0train"), Y)
    with pytest.raises(SettingError, match="cover 3 to .*shift_time"):
        MIClassifier("lda").fit(TRIALS.with_data(X[:, :, :36])).predict(epochs_at(3))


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
