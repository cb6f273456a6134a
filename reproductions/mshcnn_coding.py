"""MSHCNN, from the text on Figure 11: the coding on the laboratory recordings.

S appends the differences of the left and the right electrodes, A their sums, and SA both.
The recordings are private, so --recordings runs this protocol on yours.
"""

from keras_mi.papers import mshcnn, sources
from keras_mi.runs import Demo, Part, Row, Table
from keras_mi.signal import SumDifference

CODINGS = {
    "S": SumDifference(sum=False),
    "A": SumDifference(difference=False),
    "SA": SumDifference(),
}
ROWS = [
    Row(
        f"{name.lower()}_mshcnn",
        "mshcnn",
        f"{name}_MSHCNN",
        mshcnn.SET_C_OPTIONS,
        [*mshcnn.UNCODED, coding],
    )
    for name, coding in CODINGS.items()
]

TABLE = Table(
    "MSHCNN: sum and difference coding on the laboratory recordings",
    data=[Part(mshcnn.SET_C, "set_c", "Set C (private)")],
    split=mshcnn.SPLIT,
    pipeline=mshcnn.UNCODED,
    recipe=mshcnn.RECIPE,
    models=ROWS,
    published=sources.results("mshcnn_coding"),
    metrics=["accuracy"],
    against="sa_mshcnn",
    demo=Demo(seconds=2, epochs=30, batch_size=8),
)

if __name__ == "__main__":
    from keras_mi.cli import reproduce

    raise SystemExit(reproduce(TABLE, __file__))
