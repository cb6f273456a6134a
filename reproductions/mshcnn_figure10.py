"""MSHCNN, Figure 10: ablations on the laboratory recordings.

Also draws the learning curves of Figure 11.
The recordings are private, so --recordings runs this protocol on yours.
"""

from keras_mi import views
from keras_mi.papers import mshcnn
from keras_mi.runs import Demo, Part, Row, Table, View

TABLE = Table(
    "MSHCNN, Figure 10: ablations on the laboratory recordings",
    data=[Part(mshcnn.SET_C, "set_c", "Set C (private)")],
    split=mshcnn.SPLIT,
    pipeline=mshcnn.UNCODED,
    recipe=mshcnn.RECIPE,
    models=[
        Row("eegnet", options=mshcnn.EEGNET),
        "deep_convnet",
        *(
            Row(title.lower(), "mshcnn", title, options)
            for title, options in mshcnn.ablations(mshcnn.SET_C_OPTIONS).items()
        ),
        Row("mshcnn", options=mshcnn.SET_C_OPTIONS),
    ],
    metrics=["accuracy"],
    against="mshcnn",
    views=[View(f"learning_curves_s{n}", views.learning_curves, "mshcnn", n) for n in (1, 2, 4, 5)],
    demo=Demo(seconds=2, epochs=30, batch_size=8),
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
