"""Networks in the forms in which researchers publish them."""

import re
import sys

import cloudpickle
import keras
import numpy as np
import pandas as pd
import pytest
from keras import layers
from scipy.special import expit

import keras_mi
from keras_mi import models
from keras_mi.errors import SettingError
from keras_mi.models.own import resolve
from keras_mi.models.own.calling import Sizes, arguments
from keras_mi.runs import costs
from keras_mi.runs.executors import workers
from keras_mi.training.devices import Hardware
from tests import small
from tests.backends import elsewhere

X = np.random.default_rng(0).normal(size=(5, 3, 16)).astype("float32")


@pytest.mark.parametrize(
    ("signature", "expected"),
    [
        (
            "nb_classes, Chans=64, Samples=128, kernLength=64",
            {"nb_classes": 4, "Chans": 3, "Samples": 900},
        ),
        (
            "n_classes, in_chans=22, in_samples=1125, n_windows=5",
            {"n_classes": 4, "in_chans": 3, "in_samples": 900},
        ),
        (
            "n_timesteps, n_features, n_outputs",
            {"n_timesteps": 900, "n_features": 3, "n_outputs": 4},
        ),
        ("emb_size=40, depth=6, n_classes=2", {"n_classes": 4}),
        (
            "in_channels=1, num_electrodes=32, sampling_rate=128",
            {"num_electrodes": 3, "sampling_rate": 250},
        ),
        ("*, num_chan, num_time, num_classes", {"num_chan": 3, "num_time": 900, "num_classes": 4}),
        (
            "input_time=1000, fs=128, ncha=8",
            {"input_time": pytest.approx(3600), "fs": 250, "ncha": 3},
        ),
        ("c, t, k, width=8", {"c": 3, "t": 900, "k": 4}),
        ("*sizes", {"*": (3, 900, 4)}),
    ],
)
def test_a_builder_is_called_by_the_names_of_its_arguments(signature, expected):
    assert arguments("Net", eval(f"lambda {signature}: 0"), Sizes(3, 900, 4, 250), {}) == expected


@pytest.mark.parametrize("signature", ["inputs, width=8, outputs=2", "inputs, n_classes, length"])
def test_the_order_does_not_count_against_a_name_or_a_default(signature):
    with pytest.raises(SettingError, match=r"needs inputs, but would be called as Net\(\w+=4\)"):
        arguments("Net", eval(f"lambda {signature}: 0"), Sizes(3, 900, 4, 250), {})


def dense(*last):
    return keras.Sequential([keras.Input((3, 16)), layers.Flatten(), *last])


def test_a_sigmoid_is_not_squashed_twice_and_one_unit_stands_for_two_classes():
    pair, single, raw = (
        dense(layers.Dense(*head)) for head in ((2, "sigmoid"), (1, "sigmoid"), (1,))
    )
    odds = pair(X).numpy() / (1 - pair(X).numpy())
    expected = odds[:, 1] / odds.sum(axis=1), single(X)[:, 0], expit(raw(X)[:, 0])
    for network, second in zip((pair, single, raw), expected, strict=True):
        found = models.build(lambda *_, own=network: own, 3, 16, 2)(X)
        np.testing.assert_allclose(found[:, 1], second, atol=1e-4)


def test_scores_that_happen_to_lie_between_0_and_1_are_still_scores():
    own = dense(
        layers.Dense(
            2, kernel_initializer="zeros", bias_initializer=keras.initializers.Constant([0.2, 0.6])
        )
    )
    np.testing.assert_allclose(
        models.build(lambda *_: own, 3, 16, 2)(X)[:, 1], expit(0.4), atol=1e-5
    )


class Pair(keras.Model):
    def __init__(self, num_classes, padding="valid"):
        super().__init__()
        self.filters, self.head = layers.Conv1D(4, 9, padding=padding), layers.Dense(num_classes)

    def call(self, x):
        features = keras.ops.mean(self.filters(x), axis=1)
        return features, self.head(features)


def test_a_class_runs_if_only_one_order_of_the_axes_fits_and_is_never_guessed_at():
    assert models.build(Pair, 3, 16, 2).count_params() == 4 * 9 * 3 + 4 + 5 * 2
    with pytest.raises(SettingError, match="Pair has no input, and runs with its axes in several"):
        models.build(Pair, 3, 16, 2, padding="same")


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (lambda x: x + keras.random.normal(keras.ops.shape(x)), "change from call to call"),
        (lambda x: x - keras.ops.mean(x, axis=0), "other trials in its batch"),
    ],
)
def test_an_unsound_network_is_refused_before_any_row_trains(fault, cause, in_process, tmp_path):
    def Faulty(n_classes):
        shape = len(small.DATA.channels), 64
        steps = (
            layers.Lambda(fault, output_shape=shape),
            layers.Flatten(),
            layers.Dense(n_classes, kernel_initializer="zeros"),
        )
        return keras.Sequential([keras.Input(shape), *steps])

    with pytest.raises(keras_mi.KerasMIError, match=f"Faulty cannot be tested.*{cause}"):
        keras_mi.reproduce(small.TABLE, models=["eegnet", Faulty])
    assert not list(tmp_path.rglob("*.json"))


BUILDER = """import sys, keras
{}
HERE = sys.modules[__name__]
def Net(n_channels, n_times, n_classes):
    from late import DEPTH
    hidden = [keras.layers.Dense(HERE.WIDTH) for _ in range(DEPTH)]
    first = keras.Input((n_channels, n_times)), keras.layers.Flatten()
    return keras.Sequential([*first, *hidden, keras.layers.Dense(n_classes)])
"""


@pytest.mark.parametrize(
    "line", ["from sizes import WIDTH", "from nets.sizes import WIDTH", "from .sizes import WIDTH"]
)
def test_each_file_has_its_own_imports_also_on_a_worker(line, tmp_path):
    for width in (1, 2):
        (folder := tmp_path / f"repository{width}" / "nets").mkdir(parents=True)
        for name, text in {
            "net": BUILDER.format(line),
            "sizes": f"WIDTH = {width}",
            "late": f"DEPTH = {width}",
        }.items():
            (folder / f"{name}.py").write_text(text)
    found = [resolve(f"{tmp_path}/repository{width}/nets/net.py:Net") for width in (1, 2)]
    for some in (found, cloudpickle.loads(cloudpickle.dumps(found))):
        assert [models.build(m, 3, 16, 2).count_params() for m in some] == [49 + 4, 98 + 6 + 6]
    assert not {"nets", "sizes", "late"} & set(sys.modules)


@pytest.mark.parametrize(
    "line",
    [
        "from keras.layers.convolutional import Conv2D",
        "import tensorflow as tf; tf.square(keras.Input((2,)))",
        "keras.backend.square(1)",
    ],
)
def test_code_for_keras_2_is_told_what_to_change(line, tmp_path):
    (tmp_path / "old.py").write_text(f"import keras\n{line}")
    with pytest.raises(SettingError, match=r"old.py, line 2.*for Keras 2.*keras\.ops"):
        resolve(f"{tmp_path}/old.py:Net")


NET = """import keras
def EEGNet(nb_classes, Chans, Samples, hidden=(4, 4)):
    dense = [keras.layers.Dense(units) for units in (*hidden, nb_classes)]
    return keras.Sequential([keras.Input((Chans, Samples)), keras.layers.Flatten(), *dense])
"""


def test_an_ablation_is_one_command_and_stays_in_later_reports(in_process, eagerly, tmp_path):
    (tmp_path / "mine.py").write_text(NET)
    asked = "mine.py:EEGNet,mine.py:EEGNet(hidden=(2, 3)),EEGNet(dropout=0.3)"
    flags = {"folds": 1, "epochs": 1, "columns": "accuracy,kappa,parameters,macs,latency,effect"}
    result = keras_mi.reproduce(small.TABLE, models=asked, **flags)
    sizes = result.frame.query("metric == 'parameters'").set_index("model").measured
    assert list(sizes.index) == ["eegnet_own", "eegnet_own(hidden=(2, 3))", "eegnet(dropout=0.3)"]
    assert sizes.iloc[:2].tolist() == [193 * 4 + 5 * 4 + 5 * 2, 193 * 2 + 3 * 3 + 4 * 2]
    (ours,) = (r.settings for r in result.records if r.settings["model"] == "eegnet")
    assert (ours["options"]["dropout"], set(small.OPTIONS) <= set(ours["options"])) == (0.3, True)
    text = (result.out / "paper.tex").read_text()
    assert all(
        part in text for part in ("Kappa", f"{192 * 4 + 16 + 8}", "Latency (ms)", "95\\% interval")
    )
    later = keras_mi.reproduce(small.TABLE, report=True).frame
    assert set(later.query("metric == 'parameters'").model) == set(sizes.index)


def test_a_split_replaces_a_tables_own_and_its_published_figures():
    result = keras_mi.reproduce("ameegnet_table1", split="loso", datasets="bciiv2b", plan=True)
    fit = result.plan.estimates[0].cell.full[0]
    assert (len(fit.subjects), fit.tested, result.table.published) == (9, 1, {})


@pytest.mark.parametrize("flags", [{"threads": 2}, {"scheduler": "tcp://127.0.0.1:1"}, {}])
def test_the_latency_is_of_one_core_whatever_has_trained(flags, in_process, eagerly, monkeypatch):
    started = []

    def start(options, *_):
        started.append(((options.device, options.threads, options.scheduler), small.InProcess()))
        if "scheduler" in flags:
            started[-1][1].hardware = None
        elif not flags and options.device != "cpu":
            started[-1][1].hardware = Hardware("tensorflow", "a GPU")
        return started[-1][1]

    monkeypatch.setattr(workers, "start", start)
    keras_mi.reproduce(small.TABLE, folds=1, epochs=1, columns="latency", **flags)
    measuring = [
        where
        for where, executor in started
        if any(getattr(task, "function", None) is costs.measure for task in executor.ran)
    ]
    assert measuring == [("cpu", 1, None)]


@pytest.mark.slow
def test_a_report_measures_its_columns_before_it_has_a_folder(tmp_path):
    flags = {"models": "eegnet", "datasets": "physionet", "columns": "macs"}
    keras_mi.reproduce("msei_table9", report=True, out=tmp_path / "new", quiet=True, **flags)
    assert re.search(r"EEGNet & [\d,]{7}", (tmp_path / "new" / "paper.tex").read_text())


def test_a_pooled_table_has_a_column_for_each_subject(in_process):
    result = keras_mi.reproduce(small.TABLE, models="lda", columns="subjects")
    tested = pd.concat(pd.DataFrame(record.test) for record in result.records)
    hits = (tested.labels == tested.predictions).groupby(tested.subjects).mean()
    line = " & ".join(["Shrinkage LDA", *(f"{100 * share:.1f}" for share in hits)])
    assert len(hits) > 1
    assert line in (result.out / "paper.tex").read_text()


def test_the_multiply_adds_are_those_counted_by_hand():
    found = elsewhere.costs_of_a_small_network()
    assert found["macs"] == 720 + 288 + 2304 + 1728 + 192
    assert found["latency_ms"] > 0
