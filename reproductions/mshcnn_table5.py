"""MSHCNN, Table V: the online experiment.

Validation splits a subject's trials 5:1; the online test is a last session, days later.
The recordings are private, so --recordings runs this protocol on yours.
"""

from keras_mi.evaluation import SessionHoldOut, WithinSubjectKFold
from keras_mi.papers import mshcnn
from keras_mi.runs import Demo, Part, Row, Table

TABLE = Table(
    "MSHCNN, Table V: the online experiment",
    data=[
        Part(mshcnn.ONLINE, "validation", "Validation (private)"),
        Part(mshcnn.ONLINE, "online", "Online (private)", split=SessionHoldOut(last=1)),
    ],
    split=WithinSubjectKFold(folds=6),
    pipeline=mshcnn.CODED,
    recipe=mshcnn.RECIPE,
    models=[Row("eegnet", options=mshcnn.EEGNET), "mshcnn"],
    proposed="mshcnn",
    published=mshcnn.table(5),
    metrics=["accuracy"],
    demo=Demo(seconds=2, epochs=30, batch_size=8),
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
