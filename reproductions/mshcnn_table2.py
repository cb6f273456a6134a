"""MSHCNN, Table II: within subjects.

Five folds over all of a subject's sessions; the last epoch is tested. The result without coding,
and the one on IV 2a, are from the text. Also draws the views of Figures 4, 7 and 8.
"""

from functools import partial

from keras_mi import views
from keras_mi.papers import mshcnn
from keras_mi.runs import Demo, Part, Row, Table, View, quoted

CODED = Row("mshcnn", pipeline=mshcnn.CODED)
UNCODED = Row("mshcnn_uncoded", "mshcnn", "MSHCNN, no coding")
LAYERS = ["eeg", *(f"{kind}{n}_conv1" for kind in ("1d", "2d") for n in (1, 2, 3)), "joined"]
SPATIAL = [f"2d{n}_spatial_conv1" for n in (1, 2, 3)]

TABLE = Table(
    "MSHCNN, Table II: within subjects",
    data=[mshcnn.SET_A, Part(mshcnn.SET_B, models=[CODED])],
    split=mshcnn.SPLIT,
    pipeline=mshcnn.UNCODED,
    recipe=mshcnn.RECIPE,
    models=[
        *quoted("FBCSP"),
        "msnn",
        "deep_convnet",
        *quoted("S3T", "MANN", "MSCNN", "MMCNN"),
        UNCODED,
        CODED,
    ],
    published=mshcnn.table(2),
    metrics=["accuracy"],
    against="mshcnn",
    test="wilcoxon-normal",
    views=[
        View("learning_curves", views.learning_curves, "mshcnn", subject=4),
        *(View(f"learning_curves_s{n}", views.learning_curves, "mshcnn", n) for n in (5, 6, 8)),
        View("tsne", partial(views.tsne, layers=LAYERS), "mshcnn", subject=4),
        View(
            "spatial_filters",
            partial(views.spatial_filter_maps, layers=SPATIAL),
            "mshcnn_uncoded",
            subject=4,
        ),
    ],
    demo=Demo(seconds=2, epochs=30, batch_size=8),
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
