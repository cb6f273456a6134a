"""AMEEGNet, Table 3: fusion transmission and channel attention.

The protocol is Table 1's, whose fits of the whole network are reused. The plot by subject is
Figure 5.
"""

from keras_mi.evaluation import SessionHoldOut
from keras_mi.papers import ameegnet
from keras_mi.runs import Demo, Row, Table

TABLE = Table(
    "AMEEGNet, Table 3: fusion transmission and channel attention",
    data=[ameegnet.BCI_IV_2A],
    split=SessionHoldOut(),
    pipeline=[],
    recipe=ameegnet.RECIPE,
    models=[
        Row("parallel", "ameegnet", "Neither", {"fusion": False, "eca": False}),
        Row("fusion", "ameegnet", "Fusion only", {"eca": False}),
        Row("eca", "ameegnet", "ECA only", {"fusion": False}),
        "ameegnet",
    ],
    published=ameegnet.table(3),
    against="ameegnet",
    demo=Demo(subjects=2, trials_per_class=40, epochs=30, batch_size=16),
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
