import subprocess
import sys
from pathlib import Path

import keras
import numpy as np
import pytest

from keras_mi import models
from keras_mi.acceleration.plan import RoutePlan
from keras_mi.errors import SettingError
from keras_mi.models.catalogue import NETWORKS
from keras_mi.papers import ameegnet, msei
from keras_mi.papers.checks import count
from keras_mi.training.compiled import CompiledModel, uncompiled_logits
from keras_mi.training.seeding import reseed
from tests import small
from tests.layers.compare import assert_same_network, noise, randomise

every_model = pytest.mark.parametrize("name", models.names())

# Trainable weights of the authors' own implementations: (name, size, rate, options, count).
REFERENCE_COUNTS = [
    ("eegnet", (22, 1000, 4), 250, {}, 3_444),
    ("eegnet", (22, 1000, 4), 250, {"filters": 16}, 7_396),
    ("eeg_inception", (8, 128, 2), 128, {}, 14_926),
    ("eeg_inception", (3, 640, 4), 160, {}, 18_032),
    ("mmcnn", (3, 1000, 2), 250, {}, 120_828),
    ("smtransformer", (3, 1125, 2), 250, {}, 75_242),
    ("conformer", (22, 1000, 4), 250, {}, 789_572),
    ("deformer", (30, 384, 2), 128, {}, 542_930),
    ("deformer", (3, 640, 4), 160, {}, 637_620),
    ("eisatc_fusion", (22, 1000, 4), 250, {}, 26_383),
    ("eisatc_fusion", (3, 1000, 2), 250, {}, 24_683),
    ("shallow_convnet", (22, 1000, 4), 250, {}, 46_084),
    ("shallow_convnet", (22, 1000, 4), 250, {"pytorch": True}, 46_044),
    ("deep_convnet", (22, 1000, 4), 250, {}, 282_879),
    ("deep_convnet", (22, 1000, 4), 250, {"pytorch": True}, 282_854),
    ("eeg_tcnet", (22, 1000, 4), 250, {}, 4_096),
    ("tcnet_fusion", (22, 1125, 4), 250, {}, 17_248),
    ("atcnet", (22, 1125, 4), 250, {}, 113_732),
    ("mbeegse", (22, 1125, 4), 250, {}, 10_170),
    ("mbeegnet", (22, 1125, 4), 250, {}, 8_908),
    ("eegnex", (22, 1000, 4), 250, {}, 64_188),
    ("eegnex", (22, 1125, 4), 250, {"release": 2022}, 63_626),
    ("fbcnet", (22, 1000, 4), 250, {}, 11_812),
    # These follow from the layer lists by arithmetic.
    ("msnn", (22, 1000, 4), 250, {}, 124_532),
    ("eisatc_fusion", (22, 1000, 4), 250, {"without": "cosat"}, 26_375),
    ("eisatc_fusion", (22, 1000, 4), 250, {"without": "decision_fusion"}, 24_458),
    ("eisatc_fusion", (22, 1000, 4), 250, {"without": "feature_fusion"}, 13_199),
    ("eisatc_fusion", (22, 1000, 4), 250, {"without": "fusion"}, 11_274),
    ("eisatc_fusion", (22, 1000, 4), 250, {"without": "cnncosmsa"}, 10_473),
    ("eisatc_fusion", (22, 1000, 4), 250, {"without": "tdscn"}, 12_047),
]


@pytest.mark.parametrize(("name", "size", "sfreq", "options", "expected"), REFERENCE_COUNTS)
def test_counts_equal_the_originals(name, size, sfreq, options, expected):
    assert count(models.build(name, *size, sfreq, **options), trainable_only=True) == expected


def test_msei_enet_meets_table_4_and_shows_the_erratum():
    check = msei.check_parameters()
    built = [comparison.built for comparison in check.comparisons]
    assert built == [90_764, 1_116, 456, 92_336, 345_750, 25_780, 463_866]
    assert check.passed
    assert "91,268" in check.remark
    assert "464,370" in check.remark


@pytest.mark.parametrize(
    ("variant", "kernels", "has_encoder"),
    [
        (1, [500, 250, 62], False),
        (2, [500, 250, 62, 125, 64, 32, 32, 16, 8], False),
        (3, [125, 64, 32, 500, 250, 125, 32, 16, 8], True),
        (4, [32, 16, 8, 125, 64, 32, 500, 250, 125], True),
    ],
)
def test_msei_enet_variants_follow_table_8(variant, kernels, has_encoder):
    model = models.MSEIENet(variant=variant)
    scales = ("main",) if variant == 1 else ("main", "aux1", "aux2")
    temporal = [model.get_layer(f"{s}_front{i}_temporal") for s in scales for i in (1, 2, 3)]
    assert [layer.kernel_size[1] for layer in temporal] == kernels
    assert (count(model, "encoder_") > 0) == has_encoder


def without_dropout(model):
    for layer in model._flatten_layers():
        if isinstance(layer, keras.layers.Dropout):
            layer.rate = 0.0
    return model


@pytest.mark.slow
@every_model
def test_fast_and_plain_are_one_function(name):
    fast, plain = (without_dropout(models.build(name, 4, 449, 3, fast=f)) for f in (True, False))
    reseed(plain, np.random.default_rng(0))
    assert [w.path for w in fast.weights] == [w.path for w in plain.weights]
    assert RoutePlan(fast).is_whole
    # A prediction is part of the step. The five papers' networks have it compiled by itself too.
    xla = bool(NETWORKS[name].main_table) or "training"
    assert_same_network(fast, plain, noise(4, 4, 449), xla, tolerance=1e-3, spread=0.1)


@pytest.mark.slow
def test_fast_and_plain_are_one_function_without_pools_too():
    literal = {"pools": (1, 1), "dropout": (0.0, 0.0, 0.0)}
    fast, plain = (models.build("ameegnet", 3, 128, 2, fast=f, **literal) for f in (True, False))
    reseed(plain, np.random.default_rng(0))
    assert_same_network(fast, plain, noise(4, 3, 128), "training", tolerance=1e-3, spread=0.1)


@pytest.mark.slow
@every_model
def test_a_seed_fixes_every_variable_and_builds_share_their_compiled_steps(name):
    first, second = (reseed(models.build(name, 3, 448, 2), np.random.default_rng(0)) for _ in "12")
    for one, other in zip(first.variables, second.variables, strict=True):
        np.testing.assert_array_equal(one.numpy(), other.numpy(), one.path)
    assert CompiledModel(first).architecture is CompiledModel(second).architecture


@pytest.mark.slow
def test_every_model_reloads_in_a_new_process_in_safe_mode(tmp_path):
    x, expected = noise(2, 3, 448).astype("float32"), {}
    for name in models.names():
        model = models.build(name, n_channels=3, n_times=448, n_classes=4)
        randomise(model, np.random.default_rng(0), spread=0.1)
        expected[name] = model(x).numpy()
        model.save(tmp_path / f"{name}.keras")
    np.save(tmp_path / "x.npy", x)
    script = (
        "import pathlib, keras_mi, keras, numpy\n"
        "for path in pathlib.Path().glob('*.keras'):\n"
        "    model = keras.saving.load_model(path, safe_mode=True)\n"
        "    numpy.save(path.stem, model(numpy.load('x.npy')))"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    for name, output in expected.items():
        np.testing.assert_allclose(np.load(tmp_path / f"{name}.npy"), output, atol=1e-5)


@small.needs_the_keras_of_the_samples
def test_a_model_file_of_the_first_release_still_opens():
    samples = Path(__file__).parents[1] / "samples"
    model = keras.saving.load_model(samples / "layers_v1.keras")
    kinds = {type(layer).__name__ for layer in model.layers}
    ours = {kind for kind in kinds if keras.saving.get_registered_object(f"keras_mi>{kind}")}
    assert len(ours) == 22  # every layer of that release
    stored = np.load(samples / "layers_v1.npz")
    np.testing.assert_allclose(model(stored["x"]), stored["y"], atol=1e-4)


def test_a_model_file_with_a_layer_added_since_still_opens():
    model = keras.saving.load_model(Path(__file__).parents[1] / "samples" / "permute_v1.keras")
    x = noise(2, 3, 5)
    assert keras.saving.get_registered_name(type(model.layers[-1])) == "keras_mi>Permute"
    np.testing.assert_allclose(model(x), x.swapaxes(1, 2), atol=1e-6)


@pytest.mark.slow
def test_keras_own_fit_trains_the_fast_layers():
    x, y = noise(10, 2, 64), np.arange(10) % 2
    x[y == 1, 0] *= 5
    model = reseed(models.build("eegnet", 2, 64, 2, dropout=0.1), np.random.default_rng(0))
    model.compile(keras.optimizers.Adam(0.02), "sparse_categorical_crossentropy")
    losses = model.fit(x, y, batch_size=6, epochs=15, verbose=0, shuffle=False).history["loss"]
    assert losses[-1] < 0.7 * losses[0]


def test_pytorch_ports_start_from_pytorchs_initial_weights():
    dense = models.Conformer().get_layer("dense1")
    limit = dense.kernel.shape[0] ** -0.5
    for weight in dense.get_weights():
        assert 0.9 * limit < np.abs(weight).max() <= limit * 1.0001
    assert models.Conformer().get_layer("norm1").epsilon == 1e-5


def test_the_catalogue_is_complete():
    files = {path.stem for path in Path(models.__file__).parent.glob("[a-z]*.py")}
    assert files - {"own", "catalogue"} == set(models.names())


@pytest.mark.parametrize(
    ("name", "size", "options", "message"),
    [
        ("eeg_net", (3, 640, 4), {}, "Unknown model 'eeg_net'"),
        ("conformer", (3, 64, 4), {}, "n_times to be a whole number of at least 99"),
        ("eegnet", (3, 640, 1), {}, "n_classes"),
        ("eegnet", (3, 640, 4), {"F1": 8}, "no option 'F1'"),
        ("eegnet", (3, 640, 4), {"include_top": False}, r"to_keras\(include_top=False\)"),
        ("msei_enet", (3, 640, 4), {"variant": 5}, "variant"),
    ],
)
def test_bad_arguments_are_named(name, size, options, message):
    with pytest.raises(SettingError, match=message):
        models.build(name, *size, **options)


@pytest.mark.parametrize(
    ("name", "layer", "kernel"),
    [
        ("msnn", "spatial_conv3", (3, 1, 64, 64)),
        ("shallow_convnet", "classifier_dense1", (61, 1, 40, 4)),
        ("deep_convnet", "classifier_dense1", (7, 1, 200, 4)),
    ],
)
def test_a_layer_that_stands_for_a_convolution_starts_as_that_would(name, layer, kernel):
    model = reseed(models.build(name, 3, 1000, 4), np.random.default_rng(0))
    ours = np.abs(model.get_layer(layer).kernel.numpy())
    stock = np.abs(keras.initializers.GlorotUniform(seed=0)(kernel))
    assert ours.size == stock.size
    assert ours.max() == pytest.approx(stock.max(), rel=2e-3)


def test_the_eegnet_beside_ameegnet_clips_each_spatial_weight():
    def limited(**options):
        kernel = models.build("eegnet", 8, 1125, 4, **options).get_layer("front1_spatial").kernel
        return np.asarray(kernel.constraint(np.full(kernel.shape, 3.0, "float32")))

    np.testing.assert_allclose(limited(**ameegnet.METHODS["eegnet"]), 1, rtol=1e-5)
    np.testing.assert_allclose(limited(), 8**-0.5, rtol=1e-5)


@pytest.mark.parametrize(("n_times", "later"), [(45, 1), (294, 6), (350, 7), (440, 9), (441, 10)])
def test_deep_convnet_shrinks_all_kernels_but_its_first(n_times, later):
    model = models.build("deep_convnet", 3, n_times, 2)
    assert model.get_layer("front1_temporal").kernel_size == (1, 10)
    assert model.get_layer("conv1").kernel_size == (later,)


def test_ameegnet_has_weight_limits_only_when_asked():
    def limited(**options):
        model = models.build("ameegnet", 3, 128, 2, **options)
        weights = [w for w in model.weights if w.constraint]
        return [np.asarray(w.constraint(np.full(w.shape, 3.0, "float32"))) for w in weights]

    *spatial, hidden, last = limited(limits=True)
    assert (limited(), len(spatial)) == ([], 3)
    for weight in spatial:
        np.testing.assert_allclose(weight, 1, rtol=1e-5)
    for weight in (hidden, last):
        np.testing.assert_allclose(np.linalg.norm(weight, axis=0), 0.25, rtol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*models.names(), "recommended"])
def test_weights_in_the_stored_order_give_the_outputs_of_version_0_2(name):
    model, rng = models.build(name, 3, 448, 3), np.random.default_rng(0)
    for weight in models.stored_order(model):
        value = rng.uniform(-1, 1, weight.shape) / np.sqrt(np.prod(weight.shape[:-1]))
        weight.assign(1 + value / 2 if weight.name in ("gamma", "moving_variance") else value)
    x = 10 * np.random.default_rng(0).normal(size=(2, 3, 448)).astype("float32")
    expected = np.load(Path(__file__).parents[1] / "samples" / "networks_v2.npz")[name]
    np.testing.assert_allclose(uncompiled_logits(model, x), expected, rtol=1e-3, atol=1e-4)


def test_a_saved_msei_enet_needs_only_keras_and_stays_frozen(tmp_path):
    model = models.MSEIENet(n_times=64)
    for layer in model.layers:
        layer.trainable = False
    model.save(tmp_path / "frozen.keras")
    assert all(type(layer).__module__.startswith("keras.") for layer in model.layers)
    assert "keras_mi" not in model.to_json()
    assert not keras.saving.load_model(tmp_path / "frozen.keras").trainable_weights


@small.needs_the_keras_of_the_samples
def test_an_older_file_stays_frozen_too(tmp_path):
    model = keras.saving.load_model(Path(__file__).parents[1] / "samples" / "layers_v1.keras")
    for layer in model.layers:
        layer.trainable = False
    model.save(tmp_path / "frozen.keras")
    assert not keras.saving.load_model(tmp_path / "frozen.keras").trainable_weights


def test_the_order_of_axes_that_keras_is_set_to_changes_no_network():
    names = "eegnet", "mshcnn", "msctann", "fbcnet"
    usual = [models.build(name, 3, 448, 2) for name in names]
    keras.config.set_image_data_format("channels_first")
    try:
        for name, expected in zip(names, usual, strict=True):
            model = models.build(name, 3, 448, 2)
            model.set_weights(expected.get_weights())
            np.testing.assert_allclose(
                model(noise(2, 3, 448)), expected(noise(2, 3, 448)), atol=1e-6
            )
        assert keras.config.image_data_format() == "channels_first"
    finally:
        keras.config.set_image_data_format("channels_last")


@pytest.mark.parametrize("name", ["eisatc_fusion", "atcnet"])
def test_features_are_all_that_the_classifiers_see(name):
    model = models.build(name, 3, 448, 2, fast=False)
    dense = [layer for layer in model.layers if "classifier_dense" in layer.name]
    seen = sum(layer.kernel.shape[0] for layer in dense)
    assert model.get_layer("features").output.shape == (None, seen)
