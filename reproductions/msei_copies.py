"""MSEI-ENet without each kind of copy. The paper relies on both, but does not measure them.

The protocol is Table 9's, whose fits of the whole method are reused.
"""

from keras_mi.papers import msei
from keras_mi.runs import Row, Table

SCALING, SPLINE, WINDOWS, NOISE = msei.PIPELINE

TABLE = Table(
    "MSEI-ENet: the gain from each kind of copy (no published figure)",
    data=[msei.PHYSIONET],
    split=msei.POOLED,
    pipeline=msei.PIPELINE,
    recipe=msei.FOUR_CLASS,
    models=[
        Row("no_spline", "msei_enet", "MSEI-ENet without windows", pipeline=[SCALING, NOISE]),
        Row(
            "no_noise", "msei_enet", "MSEI-ENet without noise", pipeline=[SCALING, SPLINE, WINDOWS]
        ),
        "msei_enet",
    ],
    against="msei_enet",
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
