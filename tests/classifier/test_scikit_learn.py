"""``MIClassifier`` inside other libraries' loops."""

from dataclasses import replace

import mne
import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from keras_mi import MIClassifier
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
