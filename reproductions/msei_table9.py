"""MSEI-ENet, Table 9: seven networks on four-class motor imagery, all subjects pooled.

C3, Cz and C4 for 4 s after the cue. Each of five folds tests on a fifth of the trials; a fifth
of the rest decides when to stop, and only the remainder is augmented, tenfold.
SMTransformer adds its own mirror step. The last row reads the paper as having no early stop.
docs/papers/msei-enet.md says what is exact and what is chosen.
"""

from keras_mi.evaluation import PooledKFold
from keras_mi.papers import msei
from keras_mi.runs import Row, Table
from keras_mi.signal import GaussianCopy, SlidingWindows, Spline, ZScore

TABLE = Table(
    "MSEI-ENet, Table 9: four classes, subjects pooled",
    data=[msei.BCI_IV_2A, msei.PHYSIONET],
    split=PooledKFold(folds=5, validation=0.2),
    pipeline=[
        ZScore(),
        Spline(extra=50),
        SlidingWindows(count=5, stride=10),
        GaussianCopy(sd=0.005),
    ],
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
