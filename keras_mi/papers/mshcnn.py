"""MSHCNN (Tang et al. 2023): its data, recipe, published numbers and layers."""

from typing import Any

from keras_mi import models
from keras_mi.datasets import MOTOR, BCIIV2a, BCIIV2b
from keras_mi.datasets.private import Private
from keras_mi.evaluation import WithinSubjectKFold
from keras_mi.papers import sources
from keras_mi.papers.checks import Check, Comparison, compare_layer, count
from keras_mi.training import presets

UNCODED = presets.MSHCNN_UNCODED
CODED = presets.MSHCNN_PIPELINE
RECIPE = presets.MSHCNN_RECIPE
# The paper splits each subject 4:1 once; five folds give the same expectation with less noise.
SPLIT = WithinSubjectKFold(folds=5)

SET_A = BCIIV2b()
SET_B = BCIIV2a(channels=MOTOR, classes=("left_hand", "right_hand"))
SET_C = Private(
    channels=("F3", "F4", "FC5", "FC6", "T7", "T8"),
    subjects=(1, 2, 3, 4, 5, 6),
    window=(0, 1),
    sfreq=128,
)
ONLINE = Private(channels=MOTOR, subjects=(1, 2, 3))

KERNELS_1D, KERNELS_2D = (40, 70, 85), (45, 60, 90)
SET_C_OPTIONS = {
    "kernels_1d": (4, 12, 18),
    "kernels_2d": (6, 16, 24),
    "filters": (8, 16),
    "stride": 1,
}
EEGNET = {"pytorch": True}

table, figure = sources.readers("mshcnn")

_LAYERS = {
    "1DCNN Conv1": "1d1_conv1",
    "1DCNN Conv2": "1d1_conv2",
    "1DCNN MaxPool": "1d1_max_pool1",
    "2DCNN Conv1": "2d1_conv1",
    "2DCNN Conv2": "2d1_spatial_conv1",
    "2DCNN MaxPool": "2d1_max_pool1",
    "Concat": "joined",
    "AvgPool": "avg_pool1",
    "Flatten": "flatten1",
    "FC1": "dense1",
    "FC2": "classifier_dense1",
}


def ablations(options: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """The options of the networks that keep one kind of branch, once or twice, by their titles.

    Args:
        options: The options of the whole MSHCNN.

    Returns:
        For each title, the keywords for ``models.build``.
    """
    return {
        f"{prefix}M{kept.upper()}CNN": options
        | {f"kernels_{kept}": options[f"kernels_{kept}"] * times, f"kernels_{dropped}": ()}
        for prefix, times in (("", 1), ("D", 2))
        for kept, dropped in (("1d", "2d"), ("2d", "1d"))
    }


def check_layers() -> Check:
    """Every shape and count of Table I, for three channels.

    Returns:
        The paper's values beside those that were built. Its ``passed`` says whether they agree.
    """
    network = models.build("mshcnn", 3, 1000, 2)
    comparisons = [
        comparison
        for row in sources.rows("mshcnn_table1")
        for comparison in compare_layer(network, _LAYERS[row["layer"]], row["layer"], row)
    ]
    total = Comparison("All trainable", None, count(network, trainable_only=True), "not printed")
    return Check("MSHCNN's layers against its Table I", [*comparisons, total])
