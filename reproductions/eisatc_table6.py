"""EISATC-Fusion, Table VI: IV 2a, leaving one subject out.

Both sessions of eight subjects train five models, which are tested on both of the ninth.
"""

from keras_mi.datasets import BCIIV2a
from keras_mi.evaluation import LeaveOneSubjectOut
from keras_mi.papers import eisatc
from keras_mi.runs import Demo, Row, Table, quoted

TABLE = Table(
    "EISATC-Fusion, Table VI: IV 2a, leaving one subject out",
    data=[BCIIV2a()],
    split=LeaveOneSubjectOut(folds=5),
    pipeline=eisatc.PIPELINE,
    recipe=eisatc.ACROSS_SUBJECTS,
    models=[
        Row("eegnet", options=eisatc.BASELINES["eegnet"]),
        Row("shallow_convnet", options=eisatc.BASELINES["shallow_convnet"]),
        *quoted("CRAM", "CCNN", "Multi-branch 3D CNN", "CMO-CNN", "3D DCSPNet"),
        Row("eisatc_fusion", options=eisatc.NO_BIAS),
    ],
    published=eisatc.table(6),
    against="eisatc_fusion",
    test="wilcoxon-normal",
    check=eisatc.check_parameters,
    quick_epochs=20,
    demo=Demo(trials_per_class=40, epochs=20),
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
