import pickle
from dataclasses import replace

import mne
import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from keras_mi import MIClassifier, datasets
from keras_mi.classifier.estimator import _usable
from keras_mi.classifier.inputs import as_trials
from keras_mi.errors import DivergedError, KerasMIError, SettingError
from keras_mi.training import Recipe, presets
from tests import small
from tests.small import classifier


@pytest.fixture(scope="module")
def fitted():
    return small.fitted()


@pytest.fixture(scope="module")
def unseen():
    return small.DATA.load(4)


def test_it_learns_the_planted_classes(fitted, unseen):
    assert fitted.classes_.tolist() == ["left_hand", "right_hand"]
    assert fitted.score(unseen) > 0.8


def test_trials_epochs_and_arrays_get_the_same_answer(fitted, unseen):
    expected = fitted.predict_proba(unseen)
    info = mne.create_info(["C4", "C3", "Cz"], 72, "eeg")
    epochs = mne.EpochsArray(unseen.data[:, [2, 0, 1]] * 1e-6, info, verbose="error")
    np.testing.assert_allclose(fitted.predict_proba(epochs), expected, atol=1e-5)
    np.testing.assert_array_equal(fitted.predict_proba(unseen.data.astype(float)), expected)
    np.testing.assert_allclose(fitted.predict_proba(unseen.data[5]), expected[5:6], atol=1e-5)
    plain = fitted.model_(fitted.prepare(unseen).data)
    np.testing.assert_allclose(plain, expected, atol=1e-5)


def test_input_as_people_have_it_gets_the_answer_of_clean_input(fitted, unseen):
    expected, X = fitted.predict_proba(unseen), unseen.data
    names = ["EOG", "EEG C4-REF", "CZ", "C3..", "EEG:Pz"]
    untidy = np.concatenate([X[:, :1] * np.nan, X[:, ::-1], X[:, :1] * 0], axis=1)
    info = mne.create_info(["EEG-C3", "EEG:Cz", "c4"], 72, "eeg")
    longer = np.pad(X, [(0, 0), (0, 0), (72, 10)], "reflect")
    for answer in (
        fitted.predict_proba(untidy, channel_names=names),
        fitted.predict_proba(X * 1e-6),
        fitted.predict_proba(np.concatenate([X, X[:, :, :1]], axis=2)),
        fitted.predict_proba(X.tolist()),
        fitted.predict_proba(mne.EpochsArray(longer, info, tmin=-0.5, verbose="error")),
    ):
        np.testing.assert_allclose(answer, expected, atol=1e-5)
    faster = fitted.predict_proba(mne.filter.resample(X.astype(float), 256, 72), sfreq=256)
    np.testing.assert_allclose(faster, expected, atol=0.1)
    np.testing.assert_allclose(fitted.predict_proba(X + 20_000), expected, atol=1e-3)


def test_training_on_volts_with_an_extra_sample_is_training_on_clean_input(unseen):
    clean = classifier().fit(unseen.data, unseen.labels)
    untidy = classifier().fit(np.pad(unseen.data, [(0, 0), (0, 0), (0, 1)]) / 1e6, unseen.labels)
    np.testing.assert_allclose(*(c.predict_proba(unseen.data) for c in (clean, untidy)), atol=1e-3)


@pytest.mark.slow
def test_fine_tuning_learns_new_classes_and_keeps_the_rest(unseen):
    tuned, known = small.fitted(), small.fitted()
    names = np.array(["c", "a", "b"])[np.where(np.arange(len(unseen)) < 4, 2, unseen.labels)]
    tuned.fine_tune(unseen, names, epochs=20, recipe=replace(small.RECIPE, patience=None))
    assert tuned.classes_.tolist() == ["a", "b", "c"]
    assert tuned.score(unseen[4:], names[4:]) > 0.75
    before, after = (c.model_.get_layer("conv1").kernel for c in (known, tuned))
    np.testing.assert_array_equal(before, after)


def test_a_failed_fine_tuning_changes_nothing(unseen):
    tuned = small.fitted()
    with pytest.raises(DivergedError):
        tuned.fine_tune(unseen, layers="all", recipe=replace(small.RECIPE, learning_rate=1e38))
    assert tuned.to_bytes() == small.fitted().to_bytes()


def test_the_seed_decides(unseen):
    labels = np.array([7, 3])[unseen.labels]
    first = classifier().fit(unseen.data, labels)
    again, other = clone(first).fit(unseen.data, labels), classifier(1).fit(unseen.data, labels)
    assert set(first.predict(unseen.data)) <= {3, 7}
    np.testing.assert_array_equal(first.predict_proba(unseen), again.predict_proba(unseen))
    assert not np.allclose(first.predict_proba(unseen), other.predict_proba(unseen))


def test_it_travels_between_processes(fitted, unseen):
    copy = pickle.loads(pickle.dumps(fitted))
    np.testing.assert_array_equal(copy.predict_proba(unseen), fitted.predict_proba(unseen))


def test_bad_input_is_named(fitted, unseen):
    broken = unseen.data.copy()
    broken[2, 1, 9] = np.nan
    cases = {
        "axes look swapped": unseen.data.swapaxes(1, 2),
        "Trial 2 has NaN": broken,
        "No channel Cz": unseen.pick(["C3", "C4"]),
        "Channel C4 is flat": unseen.data * [[1], [1], [0]],
        "window is too short": unseen.data[:, :, :70],
        "or pass sfreq=": np.tile(unseen.data, 2),
        "takes 0.5 to 1.5 s after the cue, but the trials cover 1 to 3": replace(
            unseen, data=np.tile(unseen.data, 2), tmin=1
        ),
        "the trials cover -0.5 to 0.5": replace(unseen, tmin=-0.5),
        "too large": np.broadcast_to(unseen.data[0], (10**7, 3, 72)),
        "real numbers": unseen.data.astype(str),
    }
    for message, X in cases.items():
        with pytest.raises(SettingError, match=message):
            fitted.predict(X)
    with pytest.raises(SettingError, match="two classes"):
        classifier().fit(unseen[unseen.labels == 0])
    with pytest.raises(SettingError, match="needs y"):
        classifier().fit(unseen.data)
    with pytest.raises(NotFittedError):
        classifier().predict(unseen)


@pytest.mark.parametrize("name", ["csp_svm", "fbcsp", "ea_csp_lda"])
@pytest.mark.parametrize(
    "classes", [("left_hand", "right_hand"), ("feet", "left_hand", "right_hand")]
)
def test_the_classical_decoders_find_the_planted_rhythms(name, classes, capsys):
    trials = datasets.load("simulated", 1, classes=classes, trials_per_class=40)
    decoder = MIClassifier(name, random_state=0).fit(trials[trials.sessions == 1])
    assert decoder.score(trials[trials.sessions == 2]) > 0.9
    assert capsys.readouterr().out == ""


def test_a_step_that_needs_channel_names_is_left_out_aloud(unseen):
    with pytest.warns(UserWarning, match="without SumDifference"):
        steps = _usable(presets.default_pipeline("mshcnn"), as_trials(unseen.data, 250))
    assert len(steps) == 2


@pytest.mark.slow
@pytest.mark.parametrize("name", ["msei_enet", "eisatc_fusion", "mshcnn", "msctann", "ameegnet"])
def test_each_network_trains_on_physionets_21_channels(real_physionet, name, request):
    if name not in ("msei_enet", "msctann"):  # whose steps take longer than their compiling
        request.getfixturevalue("eagerly")
    trials = datasets.load(
        "physionet", 2, channels=datasets.SENSORIMOTOR, trials_per_class=2, offline=True
    )
    recipe = Recipe(learning_rate=3e-3, epochs=6, batch_size=40)
    fitted = MIClassifier(name, random_state=0, recipe=recipe).fit(trials)
    assert fitted.predict_proba(trials).shape == (8, 4)
    loss = fitted.history_.curves["loss"]
    assert np.mean(loss[-2:]) < 0.8 * loss[0]


def test_another_backend_or_precision_is_refused_with_what_to_set(monkeypatch, unseen):
    import keras

    fitted = small.fitted()
    with monkeypatch.context() as patched:
        patched.setattr(keras.backend, "backend", lambda: "openvino")
        for use in (small.classifier().fit, fitted.predict):
            with pytest.raises(SettingError, match="KERAS_BACKEND to one of tensorflow, jax"):
                use(unseen)
    keras.config.set_dtype_policy("mixed_float16")
    try:
        for use in (lambda: small.classifier().fit(unseen), small.fitted):
            with pytest.raises(KerasMIError, match=r'^keras_mi.*set_dtype_policy\("float32"\)'):
                use()
    finally:
        keras.config.set_dtype_policy("float32")
