"""MSHCNN, Figure 5: ablations.

M1DCNN and M2DCNN keep the three branches of one kind; their D forms have those twice.
"""

from keras_mi.papers import mshcnn
from keras_mi.runs import Demo, Row, Table

FULL = {"kernels_1d": mshcnn.KERNELS_1D, "kernels_2d": mshcnn.KERNELS_2D}
ABLATIONS = [
    Row(title.lower(), "mshcnn", title, options)
    for title, options in mshcnn.ablations(FULL).items()
]

TABLE = Table(
    "MSHCNN, Figure 5: ablations",
    data=[mshcnn.SET_A],
    split=mshcnn.SPLIT,
    pipeline=mshcnn.UNCODED,
    recipe=mshcnn.RECIPE,
    models=[Row("eegnet", options=mshcnn.EEGNET), "deep_convnet", *ABLATIONS, "mshcnn"],
    published=mshcnn.figure(5),
    metrics=["accuracy"],
    against="mshcnn",
    test="wilcoxon-normal",
    demo=Demo(seconds=2, epochs=30, batch_size=8),
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
