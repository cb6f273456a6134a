"""MSEI-ENet, Figure 13: learning rate and dropout.

Every point is scored on the test folds, as in the paper. Nothing here is chosen from them.
"""

from dataclasses import replace

from keras_mi.papers import msei
from keras_mi.runs import Demo, Row, Table

GRID = [
    Row(
        f"rate_{rate}_dropout_{dropout}",
        "msei_enet",
        f"Rate {rate}, dropout {dropout}",
        {"dropout": dropout},
        recipe=replace(msei.FOUR_CLASS, learning_rate=rate),
        point=(f"rate {rate}", dropout),
    )
    for dropout in (percent / 100 for percent in range(10, 51, 5))
    for rate in (0.001, 0.0005, 0.0001)
]

TABLE = Table(
    "MSEI-ENet, Figure 13: learning rate and dropout",
    data=[msei.BCI_IV_2A],
    split=msei.POOLED,
    pipeline=msei.PIPELINE,
    recipe=msei.FOUR_CLASS,
    models=GRID,
    proposed="rate_0.0005_dropout_0.25",
    published=msei.figure(13),
    check=msei.check_parameters,
    metrics=["accuracy"],
    axis="Dropout outside the encoder",
    demo=Demo(subjects=2, seconds=1, epochs=5),
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
