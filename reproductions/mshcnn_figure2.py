"""MSHCNN, Figure 2: the kernel of a single branch.

The text names some of the sizes; the rest are chosen. The plot by subject is panel a.
"""

from keras_mi.papers import mshcnn
from keras_mi.runs import Demo, Row, Table

BRANCHES = [
    Row(
        f"{kind}_{taps}",
        "mshcnn",
        f"{kind.upper()}CNN, {taps}",
        {"kernels_1d": (), "kernels_2d": (), f"kernels_{kind}": (taps,)},
        point=(f"{kind.upper()}CNN", taps),
    )
    for kind in ("1d", "2d")
    for taps in (10, 20, 30, 40, 45, 50, 60, 70, 80, 85, 90, 100)
]

TABLE = Table(
    "MSHCNN, Figure 2: the kernel of a single branch",
    data=[mshcnn.SET_A],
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
