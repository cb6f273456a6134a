"""Shrinkage LDA on the splits of the recorded tables.

A network far below it points to a bug; one that is level with it, to the limits of the data.
"""

from keras_mi.datasets import BCIIV2b
from keras_mi.evaluation import LeaveOneSubjectOut, SessionHoldOut
from keras_mi.papers import msei, mshcnn
from keras_mi.runs import Part, Table
from keras_mi.training import Recipe

TABLE = Table(
    "A linear baseline on the same splits",
    data=[
        Part(msei.PHYSIONET, title="PhysioNet, subjects pooled", split=msei.POOLED),
        Part(BCIIV2b(), title="BCI IV 2b, sessions 4-5"),
        Part(BCIIV2b(), "bciiv2b_folds", "BCI IV 2b, within subjects", split=mshcnn.SPLIT),
        Part(BCIIV2b(), "bciiv2b_loso", "BCI IV 2b, one left out", split=LeaveOneSubjectOut(0)),
    ],
    split=SessionHoldOut(),
    pipeline=[],
    recipe=Recipe(),
    models=["lda"],
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
