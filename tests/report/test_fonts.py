import warnings
from itertools import combinations

import numpy as np
import pytest
from matplotlib.figure import Figure

from keras_mi._util.files import figure_files
from keras_mi.report.plots import figures, fonts

CHINESE = ["左手", "右手"]


def drawn(classes):
    figure = Figure(figures.confusion_size(classes), layout="constrained")
    axis = figure.add_subplot()
    figures.draw_confusion(axis, np.eye(len(classes), dtype=int), classes)
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # matplotlib warns of each box, and of a layout that fails
        figure_files(fonts.with_fonts(figure))
    figure.draw_without_rendering()
    for labels in (axis.get_xticklabels(), axis.get_yticklabels()):
        boxes = [label.get_window_extent() for label in labels]
        assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    return [label.get_text() for label in axis.get_xticklabels()], axis.get_xlabel()


@pytest.mark.parametrize(
    "classes",
    [
        ["left_hand", "right_hand"],
        ["WWWWWWWWWW", "MMMMMMMMMM"],
        ["left_hand", "right_hand", "both_hands", "feet"],
        [f"imagined_movement_{n}" for n in range(20)],
        ["_rest", "größer", "левая"],
    ],
)
def test_class_names_appear_as_typed_and_never_overlap(classes):
    assert drawn(classes)[0] == classes


def test_very_long_names_become_numbers_with_a_legend():
    labels, legend = drawn(["imagine closing the left hand slowly", "$rest$"])
    assert labels == ["1", "2"]
    assert r"2: \$rest\$" in legend


def test_chinese_takes_a_font_that_has_it():
    if fonts._font_with("左") is None:
        pytest.skip("needs a font with Chinese characters")
    assert drawn(CHINESE)[0] == CHINESE


def test_without_such_a_font_there_are_numbers_and_no_boxes(monkeypatch):
    monkeypatch.setattr(fonts, "_installed_fonts", list)
    monkeypatch.setattr(fonts, "_font_with", fonts._font_with.__wrapped__)
    labels, legend = drawn(CHINESE)
    assert (labels, "1: [U+5DE6][U+624B]" in legend) == (["1", "2"], True)
