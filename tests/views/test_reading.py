from dataclasses import replace

import numpy as np
import pytest

from keras_mi import MIClassifier, Trials, views
from keras_mi._util.files import figure_files
from keras_mi.datasets import PhysioNet

SECONDS = np.arange(512) / 128


def planted(seed):
    """One class has a burst of 10 Hz, from 2 to 3 s."""
    rng, labels = np.random.default_rng(seed), np.arange(80) % 2
    data = rng.normal(size=(80, 2, 512))
    data[labels == 1, 0] += 2 * np.sin(2 * np.pi * 10 * SECONDS) * (np.abs(SECONDS - 2.5) < 0.5)
    return Trials.from_arrays(data, labels, 128, ["a", "b"])


def test_the_band_and_the_time_of_a_planted_burst_are_found():
    test = planted(1)
    classifier = MIClassifier("tangent_space", pipeline=[]).fit(planted(0))
    bands, times = (
        views.accuracy_by_band(classifier, test),
        views.accuracy_by_time(classifier, test),
    )
    assert min(bands["all"], bands["above 5"]) > 95
    assert bands["below 5"] < 65
    assert max(times, key=times.get) == 2.5
    assert times[0.5] < 65
    assert figure_files(views.band_and_time(classifier, test))


def test_the_class_difference_is_the_planted_one():
    trials = replace(planted(0), channel_names=("F7", "F8"))
    wave = 40 * np.sin(np.pi * SECONDS / 4)
    data = 0 * trials.data + 500
    data[trials.labels == 0, 0] += wave
    (axis,) = views.class_difference(trials.with_data(data), [("F7", "F8")]).axes
    np.testing.assert_allclose(axis.lines[0].get_ydata(), wave, atol=1e-3)


def test_the_class_difference_takes_two_classes_that_are_selected_from_more():
    two = replace(planted(0), channel_names=("F7", "F8"))
    selected = replace(two, class_names=("unused", *two.class_names), labels=two.labels + 1)
    figures = [views.class_difference(trials, [("F7", "F8")]) for trials in (two, selected)]
    np.testing.assert_array_equal(*(figure.axes[0].lines[0].get_ydata() for figure in figures))
    assert figures[0].get_suptitle() == figures[1].get_suptitle()


def test_physionets_classes_differ_most_beside_the_eyes(real_physionet):
    data = PhysioNet(classes=("left_hand", "right_hand"), window=(-0.5, 1))
    (axis,) = views.class_difference(data.load(1, offline=True)).axes
    eyes, motor = (np.abs(line.get_ydata()).max() for line in axis.lines[:2])
    assert eyes > 2 * motor
    assert axis.get_title() == "Subject 1"
    assert axis.lines[0].get_xdata()[0] == pytest.approx(-0.5)
