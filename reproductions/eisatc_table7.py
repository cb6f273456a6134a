"""EISATC-Fusion, Table VII: transfer to a new subject.

Session 1 of eight subjects trains; nine trials of each class from the ninth's session 1 fine-tune
the decision module; their session 2 tests. EA-CSP-LDA aligns on all of that session 1.
"""

from keras_mi.datasets import BCIIV2a
from keras_mi.papers import eisatc
from keras_mi.runs import Demo, FineTuning, Row, Table, quoted

TABLE = Table(
    "EISATC-Fusion, Table VII: transfer to a new subject",
    data=[BCIIV2a()],
    split=eisatc.TRANSFER,
    pipeline=eisatc.PIPELINE,
    recipe=eisatc.ACROSS_SUBJECTS,
    models=[
        Row("eisatc_fusion", options=eisatc.NO_BIAS, fine_tuning=FineTuning(groups=9)),
        *quoted("JDAO-Mix", "DJDAN"),
        Row("ea_csp_lda", fine_tuning=FineTuning()),
        Row(
            "deep_convnet",
            options=eisatc.BASELINES["deep_convnet"],
            fine_tuning=FineTuning(groups=9),
        ),
        *quoted("MSFBCNN", "LSTM-MLP-T"),
    ],
    proposed="eisatc_fusion",
    published=eisatc.table(7),
    check=eisatc.check_parameters,
    quick_epochs=20,
    demo=Demo(trials_per_class=40, epochs=20),
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
