"""MSHCNN, Table IV: leaving one subject out.

There is no validation set: the last epoch is tested. Only MSHCNN gets the coding.
"""

from keras_mi.evaluation import LeaveOneSubjectOut
from keras_mi.papers import mshcnn
from keras_mi.runs import Demo, Part, Row, Table

BASELINES = [Row("eegnet", options=mshcnn.EEGNET), Row("deep_convnet"), Row("msnn")]
SMALLER = Row("mshcnn", options=mshcnn.SET_C_OPTIONS, pipeline=mshcnn.CODED)

TABLE = Table(
    "MSHCNN, Table IV: leaving one subject out",
    data=[
        mshcnn.SET_A,
        mshcnn.SET_B,
        Part(mshcnn.SET_C, "set_c", "Set C (private)", models=[SMALLER, *BASELINES]),
    ],
    split=LeaveOneSubjectOut(validation=0),
    pipeline=mshcnn.UNCODED,
    recipe=mshcnn.RECIPE,
    models=[Row("mshcnn", pipeline=mshcnn.CODED), *BASELINES],
    proposed="mshcnn",
    published=mshcnn.table(4),
    metrics=["accuracy"],
    demo=Demo(seconds=2, epochs=30, batch_size=8),
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
