"""MSHCNN, Table III: the laboratory recordings.

Six channels of a consumer headset, one second at 128 Hz, with a smaller network to suit.
The recordings are private, so --recordings runs this protocol on yours.
"""

from keras_mi.papers import mshcnn
from keras_mi.runs import Demo, Part, Row, Table, quoted

TABLE = Table(
    "MSHCNN, Table III: the laboratory recordings",
    data=[Part(mshcnn.SET_C, "set_c", "Set C (private)")],
    split=mshcnn.SPLIT,
    pipeline=mshcnn.UNCODED,
    recipe=mshcnn.RECIPE,
    models=[
        *quoted("MKELM", "LSTM", "k-SAE"),
        "deep_convnet",
        "msnn",
        Row("mshcnn", options=mshcnn.SET_C_OPTIONS, pipeline=mshcnn.CODED),
    ],
    published=mshcnn.table(3),
    metrics=["accuracy"],
    against="mshcnn",
    test="wilcoxon-normal",
    demo=Demo(seconds=2, epochs=30, batch_size=8),
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
