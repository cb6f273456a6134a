"""EISATC-Fusion, Figure 4: trials and learning rate in transfer.

A group is one trial of each class. The text names only the corners of the grid; the values
between are chosen. A fold is pre-trained once, for all of its points.
"""

from keras_mi.datasets import BCIIV2a
from keras_mi.papers import eisatc
from keras_mi.runs import Demo, FineTuning, Row, Table

GRID = [
    Row(
        f"groups_{groups}_rate_{factor:g}",
        "eisatc_fusion",
        f"{groups} groups, rate x {factor:g}",
        eisatc.NO_BIAS,
        fine_tuning=FineTuning(groups, factor),
        point=(f"rate x {factor:g}", groups),
    )
    for factor in (1.0, 0.1, 0.01)
    for groups in (1, 3, 5, 7, 9, 11)
]

TABLE = Table(
    "EISATC-Fusion, Figure 4: trials and learning rate in transfer",
    data=[BCIIV2a()],
    split=eisatc.TRANSFER,
    pipeline=eisatc.PIPELINE,
    recipe=eisatc.ACROSS_SUBJECTS,
    models=[Row("pretrained", "eisatc_fusion", "Not fine-tuned", eisatc.NO_BIAS), *GRID],
    proposed="groups_9_rate_1",
    published=eisatc.figure(4),
    metrics=["accuracy"],
    axis="Groups of calibration trials",
    check=eisatc.check_parameters,
    quick_epochs=20,
    demo=Demo(trials_per_class=40, epochs=20),
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
