"""A user's own network or estimator, in the classifier and in a table."""

import io
import json
import sys
import zipfile
from dataclasses import dataclass, replace
from pathlib import Path

import cloudpickle
import keras
import numpy as np
import pytest
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from scipy.special import softmax
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import keras_mi
from keras_mi import MIClassifier, models
from keras_mi.errors import DataError, SettingError
from keras_mi.export import export
from keras_mi.models.own import resolve
from keras_mi.runs.options import Scope
from keras_mi.runs.plan import plan
from keras_mi.signal import Step
from keras_mi.training import Recipe
from tests import small

TRIALS = small.DATA.load([1, 2, 3])
SAMPLE = Path(__file__).parents[1] / "samples" / "own_network_v3.kmi"
MINE = """
import keras
from widths import FILTERS

@keras.saving.register_keras_serializable("mine")
class LogPower(keras.layers.Layer):
    def call(self, x):
        return keras.ops.log(keras.ops.mean(keras.ops.square(x), axis=(1, 2)) + 1e-6)

def MyNet(n_channels, n_times, n_classes):
    return keras.Sequential([
        keras.Input((n_channels, n_times, 1)),
        keras.layers.Conv2D(FILTERS, (n_channels, 8)),
        LogPower(),
        keras.layers.BatchNormalization(momentum=0.5),
        keras.layers.Dense(n_classes, activation="softmax"),
    ])
"""


def linear(n_channels, n_times, n_classes, **options):
    x = keras.Input((n_channels, n_times))
    hidden = keras.layers.Dropout(0.1)(keras.layers.Dense(4)(keras.layers.Flatten()(x)))
    return keras.Model(x, keras.layers.Dense(n_classes, **options)(hidden))


def fit(model=linear, seed=0, **options):
    recipe = Recipe(epochs=3, learning_rate=0.01)
    settings = {"pipeline": small.PIPELINE[:1], "recipe": recipe, "model_options": options}
    return clone(MIClassifier(model, random_state=seed, **settings)).fit(TRIALS)


@pytest.mark.parametrize("activation", [None, "softmax"])
@pytest.mark.parametrize("shape", [(3, 8), (3, 8, 1), (1, 3, 8), (8, 3), (8, 3, 1)])
def test_every_usual_input_and_output_gives_the_networks_own_probabilities(shape, activation):
    layers = [keras.Input(shape), keras.layers.Flatten(), keras.layers.Dense(2, activation)]
    own, x = keras.Sequential(layers), np.random.default_rng(0).normal(size=(5, 3, 8))
    expected = own((x.swapaxes(1, 2) if shape[0] == 8 else x).reshape(5, *shape))
    found = models.build(lambda channels, times, classes: own, 3, 8, 2)(x)
    np.testing.assert_allclose(found, expected if activation else softmax(expected, 1), atol=1e-5)


def test_the_seed_decides_and_regularisers_and_constraints_act():
    def last(seed=0, **options):
        return fit(seed=seed, **options).model_.get_weights()[-2]

    plain = last()
    np.testing.assert_array_equal(plain, last())
    assert not np.allclose(plain, last(seed=1))
    assert abs(last(kernel_regularizer=keras.regularizers.L2(100))).sum() < abs(plain).sum()
    assert not np.allclose(last(activity_regularizer=keras.regularizers.L2(100)), plain)
    assert (
        np.linalg.norm(last(kernel_constraint=keras.constraints.MaxNorm(0.1)), axis=0).max() < 0.11
    )


def test_it_is_saved_opened_tuned_and_exported_without_its_builder(tmp_path):
    fitted = fit(activation="softmax")
    opened = MIClassifier.load(fitted.to_bytes())
    np.testing.assert_allclose(
        opened.predict_proba(TRIALS), fitted.predict_proba(TRIALS), atol=1e-6
    )
    before, after = (
        fitted.model_.get_weights(),
        opened.fine_tune(TRIALS, epochs=1).model_.get_weights(),
    )
    assert list(map(np.array_equal, before, after)) == [True, True, False, False]
    export(MIClassifier.load(opened.to_bytes()), tmp_path / "model")
    assert (tmp_path / "model" / "saved_model.pb").is_file()


@pytest.mark.parametrize("stored", [False, True])
def test_its_batch_norm_adapts_to_the_mean_of_the_new_trials(stored):
    def normalised(n_channels, n_times, n_classes):
        x = keras.Input((n_channels, n_times))
        hidden = keras.layers.Flatten()(keras.layers.BatchNormalization(axis=1)(x))
        return keras.Model(x, keras.layers.Dense(n_classes)(keras.layers.Dropout(0.1)(hidden)))

    fitted = MIClassifier(
        normalised, pipeline=[], recipe=Recipe(epochs=1), random_state=0, clean=False
    )
    fitted.fit(TRIALS)
    fitted = MIClassifier.load(fitted.to_bytes()) if stored else fitted
    before, offsets = fitted.model_.get_weights(), np.array([20, -30, 40])
    shifted = TRIALS.with_data(TRIALS.data + offsets[:, None])
    after = fitted.adapt(shifted, batch_norm=True).model_.get_weights()
    assert list(map(np.array_equal, before, after)) == [True, True, False, False, True, True]
    np.testing.assert_allclose(after[2], shifted.data.mean(axis=(0, 2)), rtol=0.06)


@small.needs_the_keras_of_the_samples
def test_the_stored_sample_opens():
    stored = np.load(SAMPLE.with_suffix(".npz"))
    found = MIClassifier.load(SAMPLE).predict_proba(stored["x"])
    np.testing.assert_allclose(found, stored["y"], atol=1e-5)


@pytest.mark.parametrize(
    ("old", "new"),
    [('"class_name": "Dropout"', '"class_name": "Lambda"'), ('"keras.layers"', '"some_package"')],
)
def test_a_file_that_needs_other_code_is_refused(old, new):
    with zipfile.ZipFile(SAMPLE) as stored, zipfile.ZipFile(changed := io.BytesIO(), "w") as file:
        file.writestr("classifier.json", stored.read("classifier.json").decode().replace(old, new))
        file.writestr("arrays.npz", stored.read("arrays.npz"))
    with pytest.raises(DataError, match="without running code"):
        MIClassifier.load(changed.getvalue())


def test_a_stored_name_never_runs_a_python_file(tmp_path):
    (script := tmp_path / "mine.py").write_text("open(__file__ + '.ran', 'w').close()")
    with zipfile.ZipFile(io.BytesIO(small.fitted().to_bytes())) as stored:
        document = json.loads(stored.read("classifier.json")) | {"model": f"{script}:MyNet"}
        with zipfile.ZipFile(changed := io.BytesIO(), "w") as file:
            file.writestr("classifier.json", json.dumps(document))
            file.writestr("arrays.npz", stored.read("arrays.npz"))
    with pytest.raises(DataError, match="there is no model"):
        MIClassifier.load(changed.getvalue())
    assert list(tmp_path.iterdir()) == [script]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("    return keras.layers.Dens(2)", r"mine.py, line 3: AttributeError"),
        ("    return (", r"mine.py.*SyntaxError"),
        ("    return None", "must return a keras.Model"),
        ("    return keras.Sequential([keras.Input((c, t)), keras.layers.Flatten()])", "2 classes"),
    ],
)
def test_a_mistake_is_reported_with_the_users_line(tmp_path, body, message):
    (tmp_path / "mine.py").write_text(f"import keras\ndef MyNet(c, t, k):\n{body}\n")
    with pytest.raises(SettingError, match=message):
        as_a_worker_has_it = cloudpickle.loads(
            cloudpickle.dumps(resolve(f"{tmp_path}/mine.py:MyNet"))
        )
        models.build(as_a_worker_has_it, 3, 8, 2)


NET = """
import functools, json, pathlib
import keras

{}

def Net(c, t, k):
    class Gain(keras.layers.Layer):
        def call(self, x, training=False):
            return x * ({} if training else 1)

    layers = keras.Input((c, t)), Gain(), keras.layers.Flatten(), keras.layers.Dense(k)
    return keras.Sequential(list(layers))
"""
FROM_JSON = "json.loads(pathlib.Path(__file__).with_name('gain.json').read_text())"


@pytest.mark.parametrize(
    ("setting", "use"),
    [
        (
            "class Config:\n    def __init__(self): self.gain = GAIN\nCONFIG = Config()",
            "CONFIG.gain",
        ),
        ("class Config:\n    gain = property(lambda self: GAIN)", "Config().gain"),
        ("class Config:\n    _gain = GAIN", "Config._gain"),
        ("@functools.cache\ndef gain(): return GAIN", "gain()"),
        ("def gain():\n    from gains import VALUE\n    return VALUE", "gain()"),
        ("", FROM_JSON),
    ],
)
def test_any_edit_changes_the_name_in_records(setting, use, tmp_path, monkeypatch):
    def name(gain):
        monkeypatch.delitem(sys.modules, "gains", raising=False)
        (tmp_path / "mine.py").write_text(NET.format(setting.replace("GAIN", gain), use))
        (tmp_path / "gains.py").write_text(f"VALUE = {gain}" if "gains" in setting else "")
        (tmp_path / "gain.json").write_text(gain)
        return resolve(f"{tmp_path / 'mine.py'}:Net")

    assert name("2") == name("2") != name("30")


def test_an_edit_that_the_probe_cannot_see_still_counts(tmp_path):
    def name(text):
        (tmp_path / "helpers.py").write_text(text)
        rarely = "def rarely():\n    import helpers"
        (tmp_path / "mine.py").write_text(NET.format(rarely, 1))
        return resolve(f"{tmp_path / 'mine.py'}:Net")

    assert name("A = 1") != name("A = 2")


def test_what_cannot_be_probed_is_trained_again_and_an_estimator_goes_by_its_settings():
    def broken(c, t, k):
        raise ValueError

    assert resolve(broken) != resolve(broken)
    first, again, other = (
        resolve(make_pipeline(Covariances(), MDM(metric)))
        for metric in ("riemann", "riemann", "logeuclid")
    )
    assert first == again != other


def test_a_users_step_is_part_of_its_records_name():
    gain = [2]

    @dataclass(frozen=True)
    class Amplify(Step):
        def augment(self, trials, state, rng):
            return trials.with_data(gain[0] * trials.data)

    def key():
        (cell,) = plan(replace(small.TABLE, pipeline=[Amplify()]), Scope())
        return cell.full[0].key(""), cell.full[0].experiment()

    before, again, gain[0] = key(), key(), 3
    assert before == again
    assert not set(before) & set(key())


@pytest.mark.slow
def test_a_file_and_an_estimator_are_rows_that_run_in_workers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab" / "mine.py").write_text(MINE)
    (tmp_path / "lab" / "widths.py").write_text("FILTERS = 6")
    models.register("riemann", riemann := make_pipeline(Covariances("oas"), MDM()))
    flags = {"models": "lab/mine.py:MyNet,riemann", "folds": 1, "jobs": 1, "quiet": True}
    result = keras_mi.reproduce(small.TABLE, **flags)
    records = {record.settings["model"].partition("@")[0]: record for record in result.records}
    assert set(records) == {"MyNet", "riemann", "lda"}
    assert [record.error for record in records.values()] == [None] * 3
    assert "MyNet" in str(result)
    assert result.frame.query("metric == 'macs'").measured.item() == 6 * 3 * 8 * 57 + 6 * 2
    trials, test = small.DATA.load(), records["riemann"].test
    assert records["MyNet"].test["ids"] == test["ids"]
    assert np.mean(np.equal(records["MyNet"].test["predictions"], test["labels"])) > 0.65
    train = trials.with_ids(small.TABLE.split.split(trials, 0)[0].train)
    by_hand = riemann.fit(train.data.astype(float), train.labels)
    assert (
        list(by_hand.predict(trials.with_ids(test["ids"]).data.astype(float)))
        == test["predictions"]
    )
    (kept,) = tmp_path.rglob("*.kmi")
    assert MIClassifier.load(kept).model_.count_params() == records["MyNet"].parameters
    again = keras_mi.reproduce(small.TABLE, **flags)
    assert {r.finished for r in again.records} == {r.finished for r in result.records}


@pytest.mark.slow
def test_it_is_audited_on_a_dask_worker_that_cannot_see_its_file(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.chdir(tmp_path)
    monkeypatch.delitem(sys.modules, "widths", raising=False)
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab" / "mine.py").write_text(MINE)
    (tmp_path / "lab" / "widths.py").write_text("FILTERS = 6")
    model = resolve("lab/mine.py:MyNet")
    (tmp_path / "lab").rename(tmp_path / "gone")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=1, worker_dashboard_address="127.0.0.1:0", **options
    ) as cluster:
        flags = {"folds": 1, "audit": "select-on-test", "scheduler": cluster.scheduler_address}
        result = keras_mi.reproduce(replace(small.TABLE, models=[model]), quiet=True, **flags)
    (record,) = (r for r in result.records if r.settings["model"] == str(model))
    assert (record.error, bool(record.audit)) == (None, True)
    assert "mynet" in set(result.frame.model)
