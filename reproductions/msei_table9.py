"""MSEI-ENet, Table 9: seven networks on four-class motor imagery, all subjects pooled.

C3, Cz and C4 for 4 s after the cue. Each of five folds tests on a fifth of the trials; a fifth
of the rest decides when to stop. Only the remainder is augmented: each trial is stretched by a
spline and cut into five windows, each of which gets a noisy copy.
SMTransformer adds its own mirror step. The last row reads the paper as having no early stop.
docs/papers/msei-enet.md says what is exact and what is chosen.
"""

from keras_mi.papers import msei
from keras_mi.runs import Row, Table

TABLE = Table(
    "MSEI-ENet, Table 9: four classes, subjects pooled",
    data=[msei.BCI_IV_2A, msei.PHYSIONET],
    split=msei.POOLED,
    pipeline=msei.PIPELINE,
    recipe=msei.FOUR_CLASS,
    models=[
        "eegnet",
        "eeg_inception",
        "mmcnn",
        "smtransformer",
        "conformer",
        "deformer",
        Row("msei_enet", ships=True),
        Row(
            "msei_enet_longer",
            "msei_enet",
            "MSEI-ENet, 25 epochs",
            recipe=msei.LONGER,
            reading_of="msei_enet",
        ),
    ],
    proposed="msei_enet",
    published=msei.table(9),
    check=msei.check_parameters,
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
