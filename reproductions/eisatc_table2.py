"""EISATC-Fusion, Table II: IV 2b, sessions 1-3 to sessions 4-5.

A subject's result is the mean of five models, each stopped on another fifth of sessions 1-3.
"""

from keras_mi.datasets import BCIIV2b
from keras_mi.papers import eisatc
from keras_mi.runs import Demo, Row, Table, quoted

TABLE = Table(
    "EISATC-Fusion, Table II: IV 2b, sessions 1-3 to sessions 4-5",
    data=[BCIIV2b()],
    split=eisatc.SESSIONS,
    pipeline=eisatc.PIPELINE,
    recipe=eisatc.WITHIN_SUBJECT,
    models=[
        Row("eegnet", options=eisatc.BASELINES["eegnet"]),
        Row("deep_convnet", options=eisatc.BASELINES["deep_convnet"]),
        *quoted("Conformer", "TST-ICA", "MSHCNN", "TSFCNet", "CMO-CNN"),
        Row("eisatc_fusion", ships=True),
    ],
    published=eisatc.table(2),
    against="eisatc_fusion",
    test="wilcoxon-normal",
    check=eisatc.check_parameters,
    quick_epochs=20,
    demo=Demo(trials_per_class=40, epochs=20),
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
