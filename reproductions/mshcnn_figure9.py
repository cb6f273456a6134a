"""MSHCNN, Figure 9: the kernel of a single branch, on the laboratory recordings.

The text names the six sizes that it chose; the rest are chosen here.
The recordings are private, so --recordings runs this protocol on yours.
"""

from keras_mi.papers import mshcnn
from keras_mi.runs import Demo, Part, Row, Table

BRANCHES = [
    Row(
        f"{kind}_{taps}",
        "mshcnn",
        f"{kind.upper()}CNN, {taps}",
        mshcnn.SET_C_OPTIONS | {"kernels_1d": (), "kernels_2d": (), f"kernels_{kind}": (taps,)},
        point=(f"{kind.upper()}CNN", taps),
    )
    for kind in ("1d", "2d")
    for taps in (4, 6, 12, 16, 18, 24, 32, 40)
]

TABLE = Table(
    "MSHCNN, Figure 9: the kernel of a single branch, on the laboratory recordings",
    data=[Part(mshcnn.SET_C, "set_c", "Set C (private)")],
    split=mshcnn.SPLIT,
    pipeline=mshcnn.UNCODED,
    recipe=mshcnn.RECIPE,
    models=BRANCHES,
    metrics=["accuracy"],
    axis="Kernel, in samples",
    demo=Demo(seconds=2, epochs=30, batch_size=8),
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
