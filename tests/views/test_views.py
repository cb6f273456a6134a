from dataclasses import replace

import numpy as np
import pytest

from keras_mi import MIClassifier, views
from keras_mi.errors import SettingError
from keras_mi.signal import HeadToTail, SumDifference
from tests import small


@pytest.fixture(scope="module")
def trials():
    """Noise, in which the second class has a strong rhythm on C4 alone."""
    trials = small.DATA.load()
    data = np.random.default_rng(0).standard_normal(trials.data.shape)
    data[trials.labels == 1, 2] += 3 * np.sin(np.arange(72))
    return trials.with_data(data)


@pytest.fixture(scope="module")
def fitted(trials):
    recipe = replace(small.RECIPE, epochs=20, patience=None)
    options = {"pipeline": small.PIPELINE, "recipe": recipe, "model_options": small.OPTIONS}
    return MIClassifier("eegnet", random_state=0, **options).fit(trials)


def test_grad_cam_finds_the_planted_electrode(fitted, trials):
    c3, cz, c4 = views.grad_cam(fitted, trials[trials.labels == 1]).mean(axis=0)
    assert c4 > 2 * max(c3, cz)
    assert len(views.grad_cam_maps(fitted, trials[:20]).axes) == 2 * 2 + 1


@pytest.mark.parametrize("view", [views.grad_cam, views.confusion_matrix])
def test_a_class_that_the_classifier_lacks_is_named(view, fitted, trials):
    with pytest.raises(SettingError, match="'T1' is not among left_hand, right_hand"):
        view(fitted, replace(trials, class_names=("T1", "right_hand")))


def test_tsne_of_the_features_separates_the_classes(fitted, trials):
    first, second = (
        np.array(c.get_offsets())
        for c in views.tsne(fitted, trials, ["features"]).axes[0].collections
    )
    assert np.linalg.norm(first.mean(0) - second.mean(0)) > 2 * max(
        first.std(0).max(), second.std(0).max()
    )


def test_the_figures_show_the_models_own_numbers(fitted, trials):
    curve = views.learning_curves(fitted).axes[0].lines[0].get_ydata()
    np.testing.assert_array_equal(curve, fitted.history_.curves["loss"])
    kernel = views.temporal_kernels(fitted).axes[1].lines[-1].get_ydata()
    np.testing.assert_array_equal(
        kernel, fitted.model_.get_layer("front1_temporal").kernel[0, :, 0, 1]
    )
    counts = [int(text.get_text()) for text in views.confusion_matrix(fitted, trials).axes[0].texts]
    assert (counts[0] + counts[3]) / sum(counts) == fitted.score(trials)
    assert views.spatial_filter_maps(fitted, trials).axes[3].get_title().endswith("filter 4")


def test_a_wrong_layer_is_named(fitted, trials):
    with pytest.raises(SettingError, match="no layer 'encoder'"):
        views.tsne(fitted, trials, ["encoder"])
    with pytest.raises(SettingError, match="no such attention layer"):
        views.attention_maps(fitted, trials)


def test_the_pipeline_is_drawn_with_what_each_step_gives():
    trials = small.DATA.load(1)
    recorded, coded, rolled = views.pipeline([SumDifference(), HeadToTail(16)], trials).axes

    def drawn(axis):
        return [line.get_ydata() - line.get_ydata().mean() for line in axis.lines]

    c3, _, c4 = centred = trials.data[0] - trials.data[0].mean(axis=1, keepdims=True)
    np.testing.assert_allclose(drawn(recorded), centred, atol=1e-3)
    np.testing.assert_allclose(drawn(coded)[3:], [c3 - c4, c3 + c4], atol=1e-3)
    np.testing.assert_allclose(drawn(rolled)[:3], [np.roll(c3, -n) for n in (0, 16, 32)], atol=1e-3)
