"""MSHCNN, Figure 6: sum and difference coding.

S appends C3 - C4 to the channels, A appends C3 + C4, and SA both.
"""

from keras_mi import models
from keras_mi.papers import mshcnn
from keras_mi.runs import Demo, Row, Table
from keras_mi.signal import SumDifference

CODINGS = {
    "": [],
    "S_": [SumDifference(sum=False)],
    "A_": [SumDifference(difference=False)],
    "SA_": [SumDifference()],
}
ROWS = [
    Row(
        prefix.lower() + model,
        model,
        prefix + models.title(model),
        options,
        pipeline=[*mshcnn.UNCODED, *coding],
    )
    for model, options in (("eegnet", mshcnn.EEGNET), ("mshcnn", {}))
    for prefix, coding in CODINGS.items()
]

TABLE = Table(
    "MSHCNN, Figure 6: sum and difference coding",
    data=[mshcnn.SET_A],
    split=mshcnn.SPLIT,
    pipeline=mshcnn.UNCODED,
    recipe=mshcnn.RECIPE,
    models=ROWS,
    published=mshcnn.figure(6),
    metrics=["accuracy"],
    against="sa_mshcnn",
    test="wilcoxon-normal",
    demo=Demo(seconds=2, epochs=30, batch_size=8),
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
